"""The second promise: what users stored with d2be16a opens whole."""

import csv
import json
import shlex
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
from mcap.reader import make_reader
from test_stored_files import assert_holds, written

from beetle import log
from beetle.cli import main
from beetle.flight.preparation import prepare
from beetle.inputs import plant_file, site_file, tuning_file
from beetle.log import codec
from beetle.log.result import Result
from beetle.studies.campaign.plan import make_plan
from beetle.studies.campaign.ranges import load_ranges
from beetle.studies.tune.intervals import load_intervals

pytestmark = pytest.mark.usefixtures("stored")


def lines(name):
    return [json.loads(line) for line in Path(name).read_text().splitlines()]


def keys(value, where=""):
    """The path to every key, with a list's items taken together."""
    if isinstance(value, list):
        return set().union(*(keys(item, where) for item in value))
    if isinstance(value, dict):
        return {where}.union(*(keys(item, f"{where}.{key}") for key, item in value.items()))
    return {where}


@pytest.mark.parametrize(
    "name", ["whole_default.yaml", "whole_paper.yaml", "agile.yaml", "tuned.yaml"]
)
def test_a_tuning_keeps_every_figure(name):
    assert_holds(asdict(tuning_file.load(name)), written(name))


def test_a_fitted_plant_keeps_every_figure_and_interval():
    plant, figures = plant_file.load("plant.yaml"), written("plant.yaml")
    intervals = figures.pop("intervals")
    assert_holds(asdict(plant), figures)
    loaded = load_intervals("plant.yaml", plant, ())
    assert loaded.keys() == intervals.keys()
    for key, ends in intervals.items():
        assert np.ravel(loaded[key]).tolist() == np.ravel(ends).tolist(), key


def test_a_scenario_keeps_every_key_and_its_trajectory_file():
    setup = prepare("short.yaml")
    assert_holds(setup.header.scenario_values, written("short.yaml"))
    path = setup.scenario.route.trajectory
    assert path.end_time == pytest.approx(1)
    assert path.pose(0.5).position == pytest.approx((0.01, 0, 0.8), abs=1e-3)


def test_a_generated_robot_has_the_figures_that_it_had(shell):
    status, out, _ = shell("robot check mine --json")
    assert status == 0
    assert_holds(json.loads(out), written("robot.json"), tolerance=1e-6)


def test_a_site_ranges_and_a_result():
    assert_holds(asdict(site_file.find("site.yaml")), written("site.yaml"))
    assert_holds(load_ranges("ranges.yaml"), written("ranges.yaml")["plant"])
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


def test_a_log_exports_as_it_did(shell):
    status, out, _ = shell("export flight.mcap --csv -")
    rows = list(csv.DictReader(out.splitlines()))
    ends = list(csv.DictReader(Path("export_ends.csv").read_text().splitlines()))
    assert status == 0
    assert_holds([rows[0], rows[-1]], ends)


@pytest.mark.slow
def test_a_log_is_reported_filmed_and_replayed(shell):
    assert shell("report flight.mcap --out old.html")[0] == 0
    assert "whole_default.yaml" in Path("old.html").read_text()
    assert shell("video flight.mcap --out old.mp4 --fps 1 --size 96x64")[0] == 0
    # Wide enough for any command: that every tick can be fed in is the promise.
    status, out, _ = shell("replay flight.mcap --tolerance 100")
    assert status == 0 and f"all {len(list(log.read('flight.mcap').ticks()))} ticks" in out


@pytest.mark.slow
@pytest.mark.parametrize("tuning", ["whole_default.yaml", "whole_paper.yaml"])
def test_a_stored_scenario_flies_with_its_robot_tool_and_plant(shell, tuning):
    status, out, _ = shell(f"run short.yaml --tuning {tuning} --seed 4 --no-report")
    assert status == 0, out
    assert keys(written("runs/short/result.json")) >= keys(written("result.json"))


@pytest.mark.slow
def test_a_campaign_is_reported_once_its_digests_are_todays(shell):
    plan = make_plan(["low.yaml"], 2, load_ranges("ranges.yaml"), tuning="whole_default.yaml")
    settings, summary = Path("campaign/campaign.json"), written("campaign/summary.json")
    digests = {key: plan.settings[key] for key in ("source_code", "input_files")}
    settings.write_text(json.dumps(json.loads(settings.read_text()) | digests))
    for job, line in zip(plan.jobs, lines("campaign/flights.jsonl"), strict=True):
        assert_holds(job.draws, line["plant"])
    Path("campaign/summary.json").unlink()
    line = "campaign low.yaml --runs 2 --ranges ranges.yaml --tuning whole_default.yaml"
    status, _, err = shell(f"{line} --out campaign")
    assert status == 0 and "2 already flown" in err
    assert_holds(written("campaign/summary.json"), summary, tolerance=1e-12)


@pytest.mark.slow
def test_the_commands_that_margins_and_tune_recorded_are_accepted(capsys):
    searches = written("margins.json")["scenarios"]["low"]["margins"]
    flights = [flight for search in searches for flight in search["flights"]]
    flights += lines("tune/flights.jsonl")
    assert len(flights) > 24
    for flight in flights:
        with pytest.raises(SystemExit) as stop:
            main([*shlex.split(flight["command"])[1:], "--check"])
        assert stop.value.code == 0, capsys.readouterr().err


@pytest.mark.slow
def test_margins_still_writes_the_stored_keys(shell):
    status, out, _ = shell(
        "margins low.yaml --plant plant.yaml --only rotor_lag --workers 1 --json"
    )
    assert status == 0 and keys(json.loads(out)) >= keys(written("margins.json"))


@pytest.mark.slow
@pytest.mark.thorough
def test_tune_still_writes_the_stored_keys(shell):
    options = "--flights 40 --population 4 --runs 2 --out new.yaml"
    assert shell(f"tune low.yaml --plant plant.yaml --tuning whole_default.yaml {options}")[0] == 0
    (folder,) = Path("runs").glob("tune-*")
    assert keys(written(f"{folder}/tune.json")) >= keys(written("tune/tune.json"))
    assert keys(lines(folder / "flights.jsonl")) >= keys(lines("tune/flights.jsonl"))
