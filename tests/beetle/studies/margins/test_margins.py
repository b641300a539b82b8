"""The search against plants whose limits are made up, and then against real flights."""

import json
import shlex
from functools import partial

import pytest

from beetle.studies.margins import search
from beetle.studies.margins.quantities import QUANTITIES, chosen
from beetle.studies.margins.trial import Inputs, Trial, fly

SHORT = "path: [{t: 0, position: [0, 0, 0.8]}, {t: 1}]\nexpect: {position_rmse_m: 0}\n"


@pytest.fixture
def margins(command_line):
    return partial(command_line, "margins")


@pytest.fixture
def made_up(monkeypatch):
    """Replaces each flight by `rule(scenario, plant)`: why it fails, or nothing."""

    def install(rule):
        def fake(inputs):
            setup = inputs.prepare()
            cause = rule(setup.header.scenario, setup.plant)
            errors = () if cause else (0.01, 1.0)
            return Trial(not cause, cause or "completed", cause or "", inputs.command(), *errors)

        monkeypatch.setattr(search, "fly", fake)
        monkeypatch.setattr(search, "in_own_process", lambda function, stop: function())

    return install


def test_bisection_finds_every_boundary_in_six_flights_and_an_open_end_in_one():
    for count in range(33):
        for boundary in range(count + 1):
            tried = []
            found = search.bisect(count, lambda n, t=tried, b=boundary: t.append(n) or n < b)
            assert found == boundary
            assert len(tried) <= (1 if boundary == count else 6)
    assert max(count for quantity in QUANTITIES for _, count in quantity.reaches) <= 32


@pytest.mark.slow
@pytest.mark.parametrize("plant", ["measured", "ideal", "mine.yaml"])
def test_each_far_end_is_a_plant_with_that_value(plant, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.yaml").write_text("base: realistic\nrotor_lag_scale: 0.5\n")
    sets = ("plant.servo_lag_scale=2", "plant.cog_offset=[0.08,0,0]", "plant.command_delay=1")
    (case,) = search.plan([Inputs("hover", plant=plant, sets=sets)], QUANTITIES)
    found = {(each.quantity.name, each.direction): each for each in case.searches}
    assert not found.pop(("command_delay", "up")).rungs
    assert max(found.pop(("knock", "up")).rungs) == pytest.approx(6.4)  # no key of a plant
    assert max(found["cog_x", "up"].rungs) == pytest.approx(0.1)
    lags = {"measured": (0.02, 0.04), "ideal": (0.096, 0.0942), "mine.yaml": (0.096, 0.0471)}
    own = found["servo_lag", "up"].own, found["rotor_lag", "up"].own
    assert own == pytest.approx(lags[plant], rel=0.01)
    for each in found.values():
        value, inputs = list(each.rungs.items())[-1]
        setup = inputs.prepare()
        assert each.quantity.value(setup.plant, setup.scene.robot) == pytest.approx(value)
        assert (value > each.own) == (each.direction == "up")


def test_known_limits_are_bracketed_and_the_least_of_two_scenarios_named(
    margins, made_up, tmp_path
):
    def rule(scenario, plant):
        if plant.servo_dead_time > {"hover": 0.05, "cartwheel": 0.03}[scenario]:
            return "oscillates"
        return "crashed" if plant.mass_scale > 1.03 else None

    made_up(rule)
    status, out, err = margins("hover cartwheel --plant measured --only mass,servo_delay --out o")
    rows = [" ".join(line.split()) for line in out.partition("The least")[2].splitlines()]
    assert status == 0
    assert rows[2:5] == [
        "servo_delay up 12 ms 27 ms +15 ms 32 ms cartwheel: oscillates",
        "mass up 102 % 102 % none 107 % hover: crashed",
        "mass down 102 % 42 % -60 % or more - no failure; the search ends here",
    ]
    assert "hover, servo_delay 172 ms: oscillates" in err
    found = json.loads((tmp_path / "o/margins.json").read_text())["scenarios"]["hover"]["margins"]
    keys = ("holds_to", "fails_at", "margin", "end")
    assert [[each[key] for key in keys] for each in found] == [
        [0.047, 0.052, 0.035, "oscillates"],
        [1.02, 1.07, 0, "crashed"],
        [0.42, None, 0.6, None],
    ]
    assert (tmp_path / "o/margins.html").read_text().count("<figure ") == 2


def test_a_plant_that_fails_unchanged_is_not_searched(margins, made_up, tmp_path):
    (tmp_path / "<b>.yaml").write_text(SHORT)
    made_up(lambda scenario, _: "crashed" if scenario == "<b>" else None)
    status, out, err = margins("hover <b>.yaml --only servo_delay --out o")
    assert status == 1
    assert "already fails" in out and "beetle run '<b>.yaml'" in out and "The least" not in out
    assert "<b>, servo_delay" not in err and "hover, servo_delay" in err
    assert "<h2>&lt;b&gt;: " in (tmp_path / "o/margins.html").read_text()


def test_an_interruption_keeps_the_finished_searches_and_gives_no_other(margins, made_up, tmp_path):
    def rule(_, plant):
        if plant.mass_scale != 1:
            raise KeyboardInterrupt

    made_up(rule)
    status, out, _ = margins("hover --plant ideal --only servo_delay,mass --workers 1 --json")
    found = json.loads(out)
    assert (status, found["complete"]) == (1, False)
    assert [each["quantity"] for each in found["scenarios"]["hover"]["margins"]] == ["servo_delay"]
    assert next(tmp_path.glob("runs/margins-hover-default-*/margins.json")).read_text() == out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("hover --only servo_dealy", "did you mean 'servo_delay'"),
        ("hover hover --only servo_delay", "two scenarios"),
        ("hover --workers 0", "--workers"),
        ("hover --seed -1", "seed"),
        ("hover --plant nowhere.yaml", "no plant"),
        ("hover --set plant.mass_scale=0", "mass_scale"),
        ("hover --only servo_delay --out taken", "cannot write to taken"),
    ],
)
def test_bad_input_is_refused_before_any_flight(margins, tmp_path, line, message):
    (tmp_path / "taken").touch()
    status, out, err = margins(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert [path.name for path in tmp_path.iterdir()] == ["taken"]


@pytest.mark.parametrize(("rpy", "force"), [("0,0,0", (50, 0, 0)), ("0,90,0", (0, 50, 0))])
def test_a_knock_is_across_the_tool_and_leaves_the_scenarios_own_pushes(rpy, force):
    sets = (f"path.0.rpy_deg=[{rpy}]", "pushes=[{t: 3, seconds: 1, force: [0, 0, 2]}]")
    (case,) = search.plan([Inputs("hover", sets=sets)], chosen(["knock"]))
    own, knock = case.searches[0].rungs[1.0].prepare().scenario.spec.pushes
    assert (own.t, own.force, knock.seconds) == (3, (0, 0, 2), 0.02)
    assert knock.force == pytest.approx(force, abs=0.1)  # the tool is 0.2 mm off the axis


@pytest.mark.slow
def test_the_knock_margin_is_bracketed_by_flights_that_its_commands_repeat(
    margins, command, tmp_path
):
    (tmp_path / "short.yaml").write_text("path: [{t: 0, position: [0, 0, 1.2]}, {t: 4}]\n")
    status, out, _ = margins("short.yaml --plant measured --only knock --json")
    (found,) = json.loads(out)["scenarios"]["short"]["margins"]
    assert (status, found["unit"]) == (0, "N·s") and found["holds_to"] > 0
    assert found["fails_at"] == pytest.approx(found["holds_to"] + 0.2)
    flights = {flight["value"]: flight for flight in found["flights"]}
    for value, expected in ((found["holds_to"], 0), (found["fails_at"], 1)):
        assert command(*shlex.split(flights[value]["command"])[1:], "--no-report")[0] == expected


def test_quantities_may_be_listed_or_repeated():
    assert [each.name for each in chosen(["mass, cog_z", "mass"])] == ["mass", "cog_z"]


@pytest.mark.slow
def test_a_real_failure_is_repeated_by_its_command_and_accuracy_is_not_judged(
    margins, command_line, tmp_path
):
    (tmp_path / "short.yaml").write_text(SHORT)
    status, out, _ = margins("short.yaml --plant ideal --only command_delay --json")
    (found,) = json.loads(out)["scenarios"]["short"]["margins"]
    assert status == 0
    assert found["fails_at"] == pytest.approx(found["holds_to"] + 0.005)
    far = found["flights"][0]
    assert (far["value"], far["holds"]) == (0.16, False)
    _, said, _ = command_line("run", " ".join([*shlex.split(far["command"])[2:], "--no-report"]))
    assert far["end"] in said


@pytest.mark.slow
def test_a_scenario_that_expects_a_failsafe_holds_only_if_it_ends_so(tmp_path):
    file = tmp_path / "blind.yaml"
    file.write_text("path: [{t: 0, position: [0, 0, 0.5]}, {t: 3}]\nexpect: {end: battery_low}\n")
    sag = "faults=[{t: 0, seconds: 9, kind: battery_sag, volts: 20}]"
    assert fly(Inputs(str(file), plant="ideal", sets=(sag,))).holds
    assert fly(Inputs(str(file), plant="ideal")).cause == "completed, and not battery_low"
