"""`beetle reproduce` as a user calls it. The whole run is too long for the suite."""

import json
from functools import partial
from math import acos, degrees, hypot

import pytest

MASS, WEIGHT = 3.0386, 3.0386 * 9.798


@pytest.fixture
def reproduce(command_line):
    return partial(command_line, "reproduce")


def findings(text):
    parts = json.loads(text)["parts"].values()
    return {found["result"]: found for part in parts for found in part}


@pytest.mark.slow
def test_the_analyses_match_closed_forms_and_differ_where_the_paper_is_known_to(
    reproduce, tmp_path
):
    status, out, _ = reproduce("allocation airframe")
    found = findings((tmp_path / "runs/reproduce/reproduce.json").read_text())
    assert status == 0
    assert out.index("The airframe") < out.index("Allocation")
    for result, expected in {
        "Force along the body's z axis": 4 * 23,
        "Torque about the body's z axis": 4 * 23 * hypot(0.2755, 0.0165),
        "Thrust-to-weight limit": 4 * 23 / WEIGHT,
        "Best mounting angle for a level push, by search": degrees(acos(WEIGHT / (4 * 23))),
    }.items():
        assert found[result]["value"] == pytest.approx(expected, rel=4e-3)
        assert found[result]["verdict"] == "agrees"
    del found["The proposed method is much faster than PInv + QP"]  # timed
    differing = [each for each in found.values() if each["verdict"] == "differs"]
    assert [each["paper"] for each in differing] == ["yes", "yes", "±180°"]
    assert (tmp_path / "runs/reproduce/reproduce.html").read_text().count("<figure ") == 15


@pytest.mark.slow
@pytest.mark.thorough
def test_the_closed_loop_follows_the_formulas_and_only_the_baseline_winds_up(reproduce, tmp_path):
    status, out, _ = reproduce("integral frequency --workers 1 --out here --json")
    found = findings(out)
    assert status == 0
    assert {each["verdict"] for each in json.loads(out)["parts"]["integral"]} == {"agrees"}
    assert found["Estimator bandwidth"]["value"] == pytest.approx(2, rel=0.03)
    corner = found["Corner of the integral term, z"]
    assert corner["value"] == pytest.approx(500 * 0.01 * 0.1 / (2 * MASS), rel=0.05)
    assert corner["verdict"] == "differs"
    for name in json.loads(out)["flights"]:
        assert (tmp_path / "here/flights" / name / "flight.mcap").is_file()


@pytest.mark.slow
def test_an_experiment_is_flown_under_both_tunings(reproduce):
    status, out, _ = reproduce("whiteboard --workers 1 --seed 3 --json")
    flights = json.loads(out)["flights"]
    assert status == 0
    assert list(flights) == ["paper/push_board", "default/push_board"]
    assert {(flight["end"], flight["seed"]) for flight in flights.values()} == {("completed", 3)}
    slides = findings(out)["The board slides"]
    paper, default = (float(slides[key].removesuffix(" m")) for key in ("ours", "default"))
    assert paper > 0.1 and default > 0.1
    assert (slides["verdict"], slides["why"]) == ("agrees", "")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("cartweel", "did you mean 'cartwheel'"),
        ("--workers 0", "--workers"),
        ("--seed -1", "--seed"),
        ("--out taken", "cannot write to taken"),
    ],
)
def test_bad_input_is_refused_before_any_flight(reproduce, tmp_path, line, message):
    (tmp_path / "taken").touch()
    status, out, err = reproduce(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert [path.name for path in tmp_path.iterdir()] == ["taken"]
