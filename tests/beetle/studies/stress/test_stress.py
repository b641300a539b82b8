"""The whole command: on made-up flights, and then on real ones."""

import json
import shlex
from dataclasses import asdict, replace
from math import hypot
from pathlib import Path
from random import Random

import pytest

from beetle.cli import stress as cli
from beetle.studies.campaign.flight import Outcome, fly, lost
from beetle.studies.campaign.workers import fly_here
from beetle.studies.margins.trial import Inputs
from beetle.studies.stress import session
from beetle.studies.stress.events import Event
from beetle.studies.stress.observation import Observation
from beetle.studies.stress.plan import make_stress_plan
from beetle.studies.stress.verdict import RULES, judge

STARTS = {"takeoff": 1, "scored": 8, "landing": 11}
CALM = Observation("completed", STARTS, ((0, 0, 0),), lift_off=0.5, touchdown=15)


class Robot:
    """Names every fault truly, but for what `change(job, event, observation)` makes of it."""

    def __init__(self):
        self.jobs, self.stops_at, self.change = [], None, lambda job, event, seen: seen

    def __call__(self, jobs):
        for job in reversed(jobs):
            if len(self.jobs) == self.stops_at:
                raise KeyboardInterrupt
            self.jobs.append(job)
            yield self.fly(job)

    def fly(self, job):
        seen, event = CALM, None
        if "undisturbed" not in job.scenario:
            event = json.loads(job.arguments[-1].partition("=")[2])[-1]
            speed = Random(job.command()).random()
            seen = replace(seen, onset=2, onset_place=(0, 0, 1), touchdown_speed=speed)
            if (rule := RULES.get(event.get("kind"))) and event["seconds"] > 2:
                seen = replace(seen, end=rule.name, alarm=rule.name, alarm_time=3)
        if not (seen := self.change(job, event, seen)):
            return lost(job, "worker_died", "killed by signal 9")
        return Outcome(job.scenario, job.seed, {}, job.command(), seen.end, observed=asdict(seen))


@pytest.fixture
def robot(monkeypatch):
    made_up = Robot()
    monkeypatch.setattr(cli, "choose_workers", lambda *_: made_up)
    monkeypatch.setattr("os.fsync", lambda _: None)
    return made_up


def summary(folder="o"):
    return json.loads(Path(folder, "summary.json").read_text())


def test_runs_are_spread_over_the_scenarios_and_searched_flights_counted_apart(command_line, robot):
    status, out, _ = command_line("stress", "--runs 50 --out o")
    found = summary()
    assert (status, found["format"], found["true_name_share"], found["bad"]) == (0, 1, 1, [])
    assert (found["drawn"]["flights"], found["searched"]["flights"], len(robot.jobs)) == (50, 5, 60)
    assert [tally["flights"] for tally in found["scenarios"].values()] == [10] * 5
    assert "All drawn 50 0 0 0 0" in " ".join(out.split())


def test_an_event_is_the_same_in_another_selection(command_line, robot):
    command_line("stress", "--runs 10 --search 0 --out o")
    (among,) = (job for job in robot.jobs if job.seed == 7)
    command_line("stress", f"{among.scenario} --runs 1 --seed 7 --out p")
    assert robot.jobs[-1].command() == among.command()


@pytest.mark.parametrize("stops_at", [0, 9, 41])
def test_it_resumes_to_the_same_summary_and_flies_nothing_twice(command_line, robot, stops_at):
    line = "level --runs 20 --search 40 --out"
    command_line("stress", f"{line} whole")
    whole, robot.jobs, robot.stops_at = robot.jobs, [], stops_at
    status, out, _ = command_line("stress", f"{line} o")
    assert status == 1 and "resumes" in out
    assert summary()["drawn"]["flights"] == min(max(stops_at - 1, 0), 20)
    robot.stops_at = None
    assert command_line("stress", f"{line} o")[0] == 0
    assert robot.jobs == whole and summary() == summary("whole")


def test_a_journal_that_was_edited_is_kept_or_named(command_line, robot):
    line, journal = "level --runs 2 --search 0 --out o", Path("o/flights.jsonl")
    command_line("stress", line)
    journal.write_bytes(journal.read_bytes().replace(b"\n", b"\r"))
    assert command_line("stress", line)[0] == 0 and len(robot.jobs) == 3
    journal.write_bytes(journal.read_bytes().replace(b'"starts"', b'"start"'))
    status, _, err = command_line("stress", line)
    assert status == 2 and "flights.jsonl: `observed` of level/undisturbed, seed 0" in err


def test_the_search_finds_a_crash_that_the_draws_only_came_near(command_line, robot):
    def change(job, event, seen):
        if not event or "force" not in event or event["seconds"] > 0.1:
            return replace(seen, touchdown_speed=0.1)
        impulse = hypot(*event["force"]) * event["seconds"]
        return replace(seen, touchdown_speed=impulse, end="crashed" if impulse > 1.19 else seen.end)

    robot.change = change
    assert command_line("stress", "inverted --runs 60 --search 0 --out o")[0] == 0
    assert command_line("stress", "inverted --runs 60 --search 48 --out o")[0] == 1
    assert summary()["drawn"]["crashes"] == 0 < summary()["searched"]["crashes"]


@pytest.mark.parametrize(("wrong", "status"), [(1, 0), (3, 1)])
def test_98_percent_of_names_must_be_true(command_line, robot, wrong, status):
    left = iter(range(wrong - 1, -999, -1))
    robot.change = lambda job, event, seen: (
        replace(seen, alarm="other") if seen.alarm and next(left) >= 0 else seen
    )
    assert command_line("stress", "level --runs 150 --search 0 --out o")[0] == status
    assert summary()["drawn"]["wrong_names"] == len(list(Path("o/bad").iterdir())) == wrong


def test_a_flight_with_no_result_fails_and_is_tried_again(command_line, robot):
    usual, robot.change = robot.change, lambda job, event, seen: None if job.seed == 2 else seen
    status, out, _ = command_line("stress", "level --runs 4 --out o")
    assert status == 1 and "signal 9" in out
    robot.change = usual
    assert command_line("stress", "level --runs 4 --out o")[0] == 0 and len(robot.jobs) == 6


def test_a_scenario_that_fails_undisturbed_is_named_and_not_tested(command_line, robot):
    robot.change = lambda job, event, seen: (
        replace(seen, end="imu_lost") if "inverted" in job.scenario else seen
    )
    status, out, _ = command_line("stress", "level inverted --runs 4 --out o")
    assert status == 1 and "inverted fails with no event" in out
    assert summary()["scenarios"]["inverted"]["flights"] == 0


@pytest.mark.slow
def test_what_three_rotors_cannot_fly_is_left_out_unless_it_is_named(command_line, robot):
    assert command_line("robot", "new --rotors 3 --arm-length 0.3 --mass 2 --out three")[0] == 0
    status, _, err = command_line("stress", "--runs 4 --robot three --out o")
    assert status == 0 and "sideways is left out" in err and summary()["drawn"]["flights"] == 4
    assert command_line("stress", "sideways --runs 4 --robot three --out p")[0] == 2


def test_a_campaign_does_not_take_its_folder(command_line, robot):
    command_line("stress", "hover --runs 1 --out o")
    status, _, err = command_line("campaign", "hover --runs 1 --out o")
    assert status == 2 and "choose another --out" in err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--runs 0", "--runs"),
        ("--runs 1 --search -1", "--search"),
        ("--runs 1 --seed -1", "--seed"),
        ("--runs 1 --workers 0", "--workers"),
        ("--runs 1 --timeout 0", "--timeout"),
        ("--runs 1 --plant nowhere", "plant"),
        ("--runs 1 --robot nowhere", "robot"),
        ("hovr --runs 1", "did you mean 'hover'"),
        ("level level --runs 1", "two scenarios"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(command_line, line, message):
    status, out, err = command_line("stress", line)
    assert (status, out, err.count("\n")) == (2, "", 1) and message in err
    assert not list(Path().iterdir())


@pytest.mark.slow
def test_the_written_scenario_repeats_the_flight_exactly(command, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(session, "judge", lambda *args: replace(judge(*args), crash="made up"))
    Path("lab").mkdir()
    Path("lab/path.csv").write_text("t,x,y,z\n0,0,0,1\n2,0.5,0,1\n")
    Path("lab/plant.yaml").write_text("base: measured\nmass_scale: 1.05\n")
    file = Path("lab/it's #1.yaml")
    file.write_text(
        "description: '1e3'\ncsv: path.csv\nplant: plant.yaml\n"
        "pushes: [{t: 0, seconds: 1, force: [1, 0, 0]}]\n"
        "faults: [{t: 0, seconds: 1, kind: wind, velocity: [0, 2, 0]}]\n"
    )
    sets = ["--set", "time_scale=1.5", "--set", "plant.rotor_lag=0.05"]
    command("stress", file, "--runs", 2, "--seed", 3, *sets, "--workers", 1, "--out", "o u t")
    rows = map(json.loads, Path("o u t/flights.jsonl").read_text().splitlines())
    flown = {row["seed"]: row for row in rows}
    assert len(summary("o u t")["bad"]) == 2
    for bad in summary("o u t")["bad"]:
        command(*shlex.split(bad["command"])[1:], "--no-report", "--out", bad["seed"])
        result = json.loads(next(Path(str(bad["seed"])).glob("*/result.json")).read_text())
        first = flown[bad["seed"]]
        assert (result["end"], result["shaft_energy_j"]) == (first["end"], first["shaft_energy_j"])
        assert first["shaft_energy_j"] and first["observed"]["onset"]


@pytest.mark.slow
def test_a_shared_take_off_gives_the_flight_of_a_process_of_its_own():
    plan = make_stress_plan(["level"], Inputs, runs=1, seed=0, searches=0, timeout=600)
    (case,) = plan.cases
    lost_poses = {"kind": "mocap_off", "phase": "scored", "t": 0.0, "seconds": 60}
    knock = {"phase": "landing", "t": 0.5, "seconds": 0.05, "force": [9, 0, 0]}
    first = case.job("first", 5, Event("knock", knock))
    second = case.job("second", 10, Event("mocap_off", lost_poses))
    assert "takeoff_seed=0" in first.arguments and "takeoff_seed=0" in second.arguments
    _, shared = fly_here([first, second], workers=1)
    assert shared == fly(second) and shared.end == "mocap_lost"


@pytest.mark.slow
def test_a_short_seeded_run_has_no_bad_ending(command_line):
    status, out, _ = command_line("stress", "--runs 12 --seed 0 --workers 1 --out o")
    assert status == 0 and summary()["drawn"]["flights"] == 12, out
