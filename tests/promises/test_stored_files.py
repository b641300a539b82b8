"""The second promise: what users stored with the release opens whole."""

import csv
import json
from dataclasses import asdict
from pathlib import Path

import pytest
import yaml
from mcap.reader import make_reader

from beetle import log
from beetle.flight.preparation import prepare
from beetle.inputs import site_file, tuning_file
from beetle.log import codec
from beetle.log.result import Result
from beetle.operator.teleop.hand_file import read_hand_file
from beetle.studies.campaign.plan import make_plan
from beetle.studies.campaign.ranges import load_ranges

pytestmark = pytest.mark.usefixtures("stored")

CAMPAIGN = "campaign short.yaml --ranges ranges.yaml --tuning whole_default.yaml --out campaign"


def assert_holds(new, old, where="", tolerance=0.0):
    """Every value of `old` is in `new`, in its place. `new` may have more keys."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert key in new, f"{where}.{key} is lost"
            assert_holds(new[key], value, f"{where}.{key}", tolerance)
    elif isinstance(old, list):
        assert len(new) == len(old), where
        for index, value in enumerate(old):
            assert_holds(new[index], value, f"{where}.{index}", tolerance)
    elif isinstance(old, float):
        assert new == pytest.approx(old, rel=tolerance, abs=tolerance), where
    else:
        assert new == old, where


def written(name):
    """The file's values by a reader that is not ours, less the keys that are about the file."""
    text = Path(name).read_text()
    values = json.loads(text) if name.endswith(".json") else yaml.safe_load(text)
    return {key: value for key, value in values.items() if key not in ("format", "base")}


@pytest.mark.parametrize("name", ["whole_default.yaml", "whole_paper.yaml"])
def test_a_whole_tuning_needs_no_base_and_keeps_every_figure(name):
    assert "base:" not in Path(name).read_text()
    assert_holds(asdict(tuning_file.load(name)), written(name))


def test_a_tuning_on_a_stored_base():
    expected = written("whole_default.yaml")
    expected["nmpc"]["limits"]["velocity"] = 2.0
    assert_holds(asdict(tuning_file.load("based.yaml")), expected)


@pytest.mark.parametrize("name", ["short.yaml", "scripted.yaml"])
def test_a_scenario_keeps_every_key_and_its_plant(name):
    header = prepare(name).header
    assert_holds(header.scenario_values, written(name))
    assert header.plant == "realistic"


def test_the_labs_csv_and_a_recorded_hand():
    path = prepare("lab.csv").scenario.route.trajectory
    assert (path.end_time, path.pose(2).position) == (4, pytest.approx((0.25, 0, 1.2)))
    rows = read_hand_file(Path("hand.csv"))
    assert (len(rows), rows[0].hand.pose.position) == (10, (0, 0, 1.21))


def test_a_site_and_ranges():
    assert_holds(asdict(site_file.find("site.yaml")), written("site.yaml"))
    assert_holds(load_ranges("ranges.yaml"), written("ranges.yaml")["plant"])


def test_a_result():
    again = Result.from_json(Path("result.json").read_bytes()).to_json()
    assert_holds(json.loads(again), written("result.json"))


def test_a_log_gives_back_all_that_the_official_reader_finds():
    opened = log.read("flight.mcap")
    with Path("flight.mcap").open("rb") as file:
        reader = make_reader(file)
        ticks = [json.loads(message.data) for *_, message in reader.iter_messages("/tick")]
        notes = {record.name: record.metadata for record in reader.iter_metadata()}
    assert ticks[-1]["status"]["phase"] == "takeoff"
    assert_holds([json.loads(codec.encode_tick(tick)) for tick in opened.ticks()], ticks)
    for name, today in ("header", codec.encode(opened.header)), ("result", opened.result.to_json()):
        old = json.loads(notes[f"beetle.{name}"]["json"])
        del old["format"]
        assert_holds(json.loads(today), old, name)
    tuning = tuning_file.from_values(opened.header.tuning_values)
    assert_holds(asdict(tuning), written("whole_default.yaml"))


def test_a_log_exports_as_it_did(shell):
    status, out, _ = shell("export flight.mcap --csv -")
    rows = list(csv.DictReader(out.splitlines()))
    ends = list(csv.DictReader(Path("export_ends.csv").read_text().splitlines()))
    assert status == 0
    assert_holds([rows[0], rows[-1]], ends)


@pytest.mark.slow
def test_a_log_is_reported_and_replayed(shell):
    assert shell("report flight.mcap --out old.html")[0] == 0
    assert "whole_default.yaml" in Path("old.html").read_text()
    # Wide enough for any command: that every tick can be fed in is the promise.
    status, out, _ = shell("replay flight.mcap --tolerance 100")
    assert status == 0 and f"all {len(list(log.read('flight.mcap').ticks()))} ticks" in out


@pytest.mark.slow
@pytest.mark.parametrize("tuning", ["whole_default.yaml", "whole_paper.yaml"])
def test_a_stored_scenario_flies_under_a_stored_tuning(shell, tuning):
    status, out, _ = shell(f"run short.yaml --tuning {tuning} --seed 4 --no-report")
    assert status == 0, out
    assert written("runs/short/result.json").keys() >= written("result.json").keys()


def test_a_campaign_of_other_source_code_is_refused_and_left_as_it_was(shell, stored):
    """As in the release: flights of two versions never mix."""
    before = {path: path.read_bytes() for path in (stored / "campaign").iterdir()}
    status, _, err = shell(f"{CAMPAIGN} --runs 3")
    assert status == 2 and "source code" in err
    assert {path: path.read_bytes() for path in (stored / "campaign").iterdir()} == before


@pytest.mark.slow
def test_a_campaign_is_reported_and_resumed_once_its_digests_are_todays(shell):
    plan = make_plan(["short.yaml"], 2, load_ranges("ranges.yaml"), tuning="whole_default.yaml")
    settings, flights = Path("campaign/campaign.json"), Path("campaign/flights.jsonl")
    digests = {key: plan.settings[key] for key in ("source_code", "input_files")}
    settings.write_text(json.dumps(json.loads(settings.read_text()) | digests))
    summary, lines = written("campaign/summary.json"), flights.read_text()
    for job, line in zip(plan.jobs, map(json.loads, lines.splitlines()), strict=True):
        assert_holds(job.draws, line["plant"])
    Path("campaign/summary.json").unlink()

    assert shell(f"{CAMPAIGN} --runs 2")[0] == 0
    assert_holds(written("campaign/summary.json"), summary, tolerance=1e-12)
    assert "2 of 2" in Path("campaign/report.html").read_text()

    assert "3 flights, 2 already flown" in shell(f"{CAMPAIGN} --runs 3")[2]
    added = json.loads(flights.read_text().removeprefix(lines))
    assert (added["seed"], added["lost"]) == (2, False)


def test_design_still_writes_the_stored_figures(shell):
    topics = "propellers mount hover body world push"
    status, out, _ = shell(f"design {topics} --step-deg 45 --method pinv --json")
    assert status == 0
    assert_holds(json.loads(out), written("design.json"), tolerance=1e-6)


@pytest.mark.slow
def test_reproduce_still_writes_the_stored_findings_and_keys(shell):
    status, out, _ = shell("reproduce allocation --json")
    new, old = json.loads(out), written("reproduce.json")
    found = {finding["result"]: finding for finding in new["parts"]["allocation"]}
    assert status == 0 and new.keys() >= old.keys()
    for finding in old["parts"]["allocation"]:
        assert found[finding["result"]].keys() >= finding.keys()
