"""A user's own world, object and metrics: what is refused, and what a flight gives."""

import json
import shutil
from pathlib import Path
from xml.etree import ElementTree

import jsonschema
import pytest
import yaml

import beetle
from beetle import log
from beetle.flight.preparation import prepare
from beetle.inputs.scenario.spec import json_schema
from beetle.log.junit import junit_xml
from beetle.log.score import result_of
from beetle.studies.campaign.flight import fly
from beetle.studies.campaign.plan import make_plan
from beetle.studies.campaign.report import write_report
from beetle.studies.campaign.summary import summarise
from beetle.studies.margins import trial
from beetle.studies.pool.job_files import JobFiles
from beetle.studies.tune import probe

EXAMPLE = Path(__file__).parents[3] / "examples" / "cabinet"
HOVER = "path:\n  - {t: 0, position: [0, 0, 0.7]}\n  - {t: 0.5}\n"
METRICS = "from math import dist\n\ndef height_m(ticks):\n    return ticks[-1].tool.position[2]\n"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("expect: {hieght_m: {min: 1}}", ":6: unknown key 'expect.hieght_m'; did you mean 'height"),
        ("expect: {dist: {min: 1}}", "unknown key 'expect.dist'"),
        ("expect: {height_m: 1}", "height_m: write {min: X}, {max: X} or both, not 1"),
        ("expect: {height_m: {mn: 1}}", "unknown key 'mn'; did you mean 'min'"),
        ("expect: {height_m: {min: 2, max: 1}}", ":6: expect.height_m: `min` is above `max`"),
        ("expect: {height_m: {min: true}}", "expect.height_m.min: expected a number"),
        ("expect: {height_m: {max: .nan}}", "finite"),
        ("expect: {height_m: {from: 3}}", "from 3 s, but its window ends at 0.5 s"),
        ("expect: {height_m: {of: valve}}", "height_m takes no `of`"),
        ("expect: {a: {metric: time}}", "no metric 'time'; did you mean 'time_s'"),
        ("expect: {time_s: {metric: height_m}}", "this name is taken"),
        ("expect: {force_band_share: {min: 1}}", "needs `band_n`"),
        ("expect: {final_position: {of: valve::wheel}}", "is no joint that can move"),
        ("expect: {final_distance_m: {of: valve::stand, to: [0, 0, 0]}}", "no link that can move"),
        ("expect: {clearance_m: {of: beetle}}", "no model or link with a collision shape"),
        ("expect: {peak_contact_force_n: {of: valv}}", "did you mean 'valve'"),
        ("object: valve::mount", ":6: 'valve::mount' is no joint or link that can move"),
    ],
)
def test_a_bad_entry_is_refused(write, keys, message):
    write("mine.py", METRICS)
    with pytest.raises(beetle.InputError) as refusal:
        prepare(write("a.yaml", f"{HOVER}world: valve\nmetrics: mine.py\n{keys}"))
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def time_s(ticks): ...", "mine.py:1: beetle uses the name time_s"),
        ("\ndef helper(a, b): ...", "mine.py:2: a metric takes one argument"),
        ("def _hidden(ticks): ...", "defines no metric"),
        ("def broken(:", "mine.py:1: "),
        ("\n1 / 0", "mine.py:2: ZeroDivisionError"),
    ],
)
def test_a_bad_metrics_file_is_refused(write, source, message):
    write("mine.py", source)
    with pytest.raises(beetle.InputError, match=message):
        prepare(write("a.yaml", f"{HOVER}metrics: mine.py"))


def test_the_object_is_named_or_else_a_doubtful_default_is_told():
    file, sets = EXAMPLE / "close_drawer.yaml", {"expect.min_object_travel": 0.1}
    jsonschema.validate(yaml.safe_load(file.read_text()), json_schema())
    assert prepare(file, set=sets | {"object": "can::can"}).header.object == "can::can"
    (warning,) = prepare(file, set=sets | {"object": None}).scenario.warnings
    assert "the object is cabinet::slide, the first of 2" in warning


@pytest.mark.slow
def test_the_example_passes_and_a_snapshot_restores_its_world_and_metrics():
    with beetle.Simulation(EXAMPLE / "close_drawer.yaml") as simulation:
        start = tick = simulation.reset()
        while tick.truth.object < 0.15:
            tick = simulation.step()
        saved = simulation.snapshot()
        first = [simulation.step().truth for _ in range(20)]
        simulation.restore(saved)
        ticks = [simulation.step() for _ in range(20)]
        assert [tick.truth for tick in ticks] == first
        while (tick := simulation.step()).scored:
            ticks.append(tick)
        result = simulation.finish()
    assert result.passed and not result.notes, result
    assert (result.object, list(result.scatter)) == ("cabinet::slide", ["cabinet"])
    can = [one.truth.bodies["can::can"].position[0] for one in (start, ticks[-1])]
    assert can[1] - can[0] == pytest.approx(0.2, abs=0.005)
    # The drawer's 4 N of friction, and its damping at about 6 cm/s.
    pushes = [-c.force[0] for truth in first for c in truth.contacts if c.first == "beetle::tool"]
    assert sum(pushes) / 20 == pytest.approx(4.3, abs=0.5)
    assert 2 < result.metrics["touching_s"] < ticks[-1].time - start.time


@pytest.mark.slow
def test_a_metric_that_raises_costs_no_file_and_no_log_runs_it(write):
    source = "open('ran', 'a').write('x')\ndef depth_m(ticks):\n    return ticks[0].depth\n"
    write("mine.py", source + METRICS)
    expect = "expect: {depth_m: {min: 1}, '<b>&': {metric: height_m, min: 0.65, max: 0.75}}"
    result = beetle.run(write("a.yaml", f"{HOVER}metrics: mine.py\n{expect}"))
    assert (result.end, result.passed, result.metrics["depth_m"]) == ("completed", False, None)
    assert "the metric depth_m has no value: mine.py:3: AttributeError" in result.notes[0]
    stored = json.loads((result.folder / "result.json").read_text())
    assert (
        stored["metrics"]["height_m"] == stored["metrics"]["<b>&"] == pytest.approx(0.7, abs=0.03)
    )
    assert "<td>&lt;b&gt;&amp;</td>" in (result.folder / "report.html").read_text()
    case = ElementTree.fromstring(junit_xml([result])).find(".//testcase")
    assert case.find("failure").get("type") == "depth_m"
    assert [one.get("name") for one in case.iter("property")] == ["depth_m", "<b>&", "height_m"]

    whole = (result.folder / "flight.mcap").read_bytes()
    cut = result_of(log.read(write("cut.mcap", whole[: len(whole) * 3 // 4])))
    assert (cut.end, cut.metrics) == ("cut_short", {"depth_m": None, "<b>&": None})
    assert Path("ran").read_text() == "x"


@pytest.mark.slow
def test_a_crash_names_what_was_hit(write):
    push = "pushes: [{t: 0, seconds: 1, force: [0, 0, -200]}]"
    result = beetle.run(write("a.yaml", HOVER + push), out=None)
    assert result.end == "crashed"
    assert result.notes[-1].endswith(": beetle::base_link hit ground::ground")


@pytest.mark.slow
def test_a_campaigns_job_carries_the_metrics_file_and_what_it_imports(write, tmp_path):
    write("task/campaign_units.py", "MM = 1000")
    write("task/mine.py", f"from campaign_units import MM\n{METRICS[:-1]} * -MM")
    file = write("task/a.yaml", HOVER + "metrics: mine.py\nexpect: {height_m: {min: 0}}")
    plan = make_plan([file], 1, {})
    files = JobFiles.pack(plan.jobs[0].files)
    shutil.rmtree("task")  # as on a cluster's worker
    outcome = fly(plan.jobs[0], None, files)
    assert outcome.metrics == {"height_m": pytest.approx(-700, abs=30)}, outcome.note
    summary = summarise([outcome], 1)
    assert summary.total.metrics["height_m"].min == outcome.metrics["height_m"]
    assert summary.total.failed_criteria == {"height_m": 1}
    write_report(tmp_path / "report.html", summary, [outcome], plan.settings)
    assert "<h2>a: height_m</h2>" in (tmp_path / "report.html").read_text()


@pytest.mark.slow
def test_margins_and_tune_judge_own_criteria(write):
    write("mine.py", METRICS)
    file = write("a.yaml", HOVER + "metrics: mine.py\nexpect: {height_m: {min: 1}}")
    flown = trial.fly(trial.Inputs(file, criteria=True))
    assert (flown.holds, flown.end, flown.failed_criteria) == (False, "criteria", ("height_m",))
    probe.main(["run", file, "--seed", "0", "--out", "out"])
    result = beetle.Result.from_json(Path("out/probe/result.json").read_bytes())
    assert (result.end, result.passed, result.metrics) == ("completed", False, flown.metrics)
