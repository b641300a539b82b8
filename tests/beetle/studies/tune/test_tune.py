"""`beetle tune` on made-up robots, whose best gains and whose limits are known."""

import json
from dataclasses import replace
from math import exp, log
from pathlib import Path
from random import Random

import pytest

from beetle import load_tuning
from beetle.cli import tune as command
from beetle.studies.campaign.flight import Outcome, lost
from beetle.studies.tune import evaluator
from beetle.studies.tune.cases import margins
from beetle.studies.tune.verdict import compare
from hw_interface.model.plant import PLANTS

START = load_tuning().nmpc.weights
TUNE = "hover --plant measured --out t.yaml"


class Robot:
    """Its error is least at `best` times the starting position weight. Each seed has its luck."""

    def __init__(self):
        self.best, self.stiffest, self.quietest, self.toughest = 4.0, 100.0, 100.0, 100.0
        self.jobs, self.fails_at, self.error = [], None, None

    def __call__(self, jobs):
        for job in jobs:
            if len(self.jobs) == self.fails_at:
                raise KeyboardInterrupt
            self.jobs.append(job)
            yield self.fly(job)

    def fly(self, job):
        sets = dict(word.split("=") for word in job.arguments if "=" in word)
        weight = sets.get("tuning.nmpc.weights.position")
        factor = json.loads(weight)[0] / START.position[0] if weight else 1.0
        luck = Random(job.seed).gauss(0, 0.5) + Random(job.command()).gauss(0, 0.02)
        error = exp(luck) * (1 + log(factor / self.best) ** 2)
        error = self.error(job, factor, error) if self.error else error
        flown = Outcome(job.scenario, job.seed, job.draws, job.command(), "completed", passed=True)
        if job.draws.get("rotor_lag") == 0.12 and factor > self.stiffest:
            return replace(flown, end="oscillates", passed=False, failed_criteria=("end",))
        if "pushes" in sets and factor > self.toughest:
            return replace(flown, end="crashed", passed=False, failed_criteria=("end",))
        change = 6 * factor / self.quietest
        return replace(
            flown, position_rmse_m=error / 100, attitude_rmse_deg=error, thrust_change_n_s=change
        )


@pytest.fixture
def robot(monkeypatch):
    made_up = Robot()
    monkeypatch.setattr(command, "choose_workers", lambda *_: made_up)
    monkeypatch.setattr("os.fsync", lambda _: None)
    return made_up


def factor():
    return load_tuning("t.yaml").nmpc.weights.position[0] / START.position[0]


def result():
    (file,) = Path("runs").glob("*/tune.json")
    return json.loads(file.read_text())


def test_it_finds_the_best_gain_and_judges_it_on_unsearched_seeds(command_line, robot):
    status, out, _ = command_line("tune", f"{TUNE} --flights 250")
    assert status == 0 and "Better" in out and 2.8 < factor() < 5.6
    assert len(robot.jobs) == result()["flights"] <= 250
    assert result()["ratio"] == pytest.approx(1 / (1 + log(4) ** 2), rel=0.15)
    for seed in result()["unseen_seeds"]:  # flown by the start and by the result, and by no other
        assert len([job for job in robot.jobs if job.seed == seed]) == 2
    tuned, start = load_tuning("t.yaml"), load_tuning()
    assert replace(tuned.nmpc, weights=START) == start.nmpc and tuned.tuned_for == start.tuned_for


@pytest.mark.parametrize("limit", ["stiffest", "quietest", "toughest"])
def test_it_stops_short_of_an_oscillation_loud_commands_or_a_lost_knock(command_line, robot, limit):
    setattr(robot, limit, 2.0)
    assert command_line("tune", f"{TUNE} --flights 250")[0] == 0
    assert 1.3 < factor() <= 2.0


def test_a_gain_that_holds_only_on_the_searched_seeds_is_not_returned(command_line, robot):
    robot.error = lambda job, factor, error: factor if job.seed <= 8 else error
    status, out, _ = command_line("tune", f"{TUNE} --flights 100")
    assert status == 0 and "starting tuning is kept" in out
    assert load_tuning("t.yaml") == load_tuning() and result()["before"] == result()["after"]


def test_a_margin_that_the_start_lacks_is_warned_of(command_line, robot):
    robot.stiffest = 0.01
    _, out, _ = command_line("tune", f"{TUNE} --flights 100")
    assert "WARNING" in out and "a rotor lag of 120 ms" in out and factor() > 1


def test_it_resumes_to_the_same_tuning_and_flies_nothing_twice(command_line, robot):
    robot.fails_at = 40
    assert command_line("tune", f"{TUNE} --flights 100")[0] == 130
    assert not Path("t.yaml").exists()
    robot.fails_at = None
    command_line("tune", f"{TUNE} --flights 100")
    assert len({job.command() for job in robot.jobs}) == len(robot.jobs)
    resumed, flown = Path("t.yaml").read_text(), len(robot.jobs)
    Path("runs").rename("elsewhere")
    command_line("tune", f"{TUNE} --flights 100")
    assert Path("t.yaml").read_text() == resumed and len(robot.jobs) == 2 * flown
    _, out, _ = command_line("tune", f"{TUNE} --flights 124")  # goes on, and keeps the old file
    assert len(robot.jobs) <= 2 * flown + 24 + 16 and "replaced-1.yaml" in out
    assert next(Path("runs").glob("*/replaced-1.yaml")).read_text() == resumed


def test_minutes_count_over_all_sittings(command_line, robot, monkeypatch):
    monkeypatch.setattr(evaluator, "monotonic", lambda: 3.0 * len(robot.jobs))
    robot.fails_at = 50
    command_line("tune", f"{TUNE} --minutes 5")
    robot.fails_at = None
    command_line("tune", f"{TUNE} --minutes 5")
    flown, first = len(robot.jobs), result()
    assert 80 < flown <= 100
    command_line("tune", f"{TUNE} --minutes 5")
    assert (len(robot.jobs), result()) == (flown, first)


def test_a_budget_with_no_room_for_a_search_says_so(command_line, robot, monkeypatch):
    monkeypatch.setattr(evaluator, "monotonic", lambda: 24.0 * len(robot.jobs))
    status, out, _ = command_line("tune", f"{TUNE} --minutes 10")
    assert (status, len(robot.jobs)) == (0, 16) and "more --minutes" in out


def test_a_dead_flight_is_flown_again_and_never_scored(command_line, robot):
    robot.fly = lambda job: lost(job, "worker_died", "killed by signal 9")
    status, _, err = command_line("tune", TUNE)
    assert status == 2 and "signal 9" in err and len(robot.jobs) == 2 * 8


def test_a_generation_meets_one_plant_from_the_ranges(command_line, robot):
    command_line("tune", f"{TUNE} --flights 70 --ranges unmeasured --tuning paper")
    plants = [[job.draws for job in robot.jobs if job.seed == seed][:8] for seed in (9, 10)]
    assert all(draws == [draws[0]] * 8 for draws in plants) and plants[0] != plants[1]
    assert 0.008 <= plants[0][0]["servo_dead_time"] <= 0.042
    assert "integral.force_gain" in result()["before"]["gains"]


FITTED = """base: measured
rotor_lag: 0.05
mass_scale: 1.2
gyro_noise: 0.004
cog_offset: [0.001, 0.01, 0]
intervals:
  rotor_lag: [0.045, 0.055]
  mass_scale: [1, 1.1]
  gyro_noise: [0.003, 0.005]
  cog_offset: [[0, 0.002], [0.009, 0.011], [0, 0]]
"""


def test_plants_are_drawn_from_a_fit_less_what_the_user_has_set(command_line, robot):
    Path("p.yaml").write_text(FITTED)
    command_line("tune", f"{TUNE} --plant p.yaml --flights 60 --set plant.gyro_noise=0.0045")
    drawn = [dict(job.draws) for job in robot.jobs if 1 <= job.seed <= 8]
    assert len({draws["rotor_lag"] for draws in drawn}) == 8
    for draws in drawn:
        (x, y, z), lag = draws.pop("cog_offset"), draws.pop("rotor_lag")
        assert 0 <= x <= 0.002 and 0.009 <= y <= 0.011 and z == 0 and 0.045 <= lag <= 0.055
        assert not draws  # the mass was changed after the fit, and its interval is of no account


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("rotor_lags: [0, 1]", "unknown key"),
        ("servo_lag: [0.02, 0.01]", "low end"),
        ("servo_lag: [0.01, 5]", "servo_lag must"),
        ("servo_lag: [0, 0.02]", "switches it off"),
        ("servo_counts: [0, 5000]", "whole"),
        ("gyro_gains: [[0.9, 1.1]]", "3 intervals"),
    ],
)
def test_a_bad_interval_is_named_by_its_line(command_line, robot, line, cause):
    Path("p.yaml").write_text(f"{FITTED}  {line}\n")
    status, _, err = command_line("tune", f"{TUNE} --plant p.yaml")
    assert status == 2 and "p.yaml:11" in err and cause in err


def test_the_margins_are_never_milder_than_the_plant():
    measured = margins(PLANTS["measured"])
    assert measured["30 ms more servo delay"] == {"servo_dead_time": 0.042}
    assert [measured[f"30 % {way} inertia"]["inertia_scale"] for way in ("less", "more")] == [
        0.7,
        1.43,
    ]
    late = margins(replace(PLANTS["measured"], servo_reading_delay=0.05))["late readings at 50 Hz"]
    assert list(late.values()) == [0.05, 50, 0.02, 50]


def flights(positions, attitude=1.0, **rest):
    blank = Outcome("s", 0, {}, "", "completed", attitude_rmse_deg=attitude, **rest)
    return [replace(blank, position_rmse_m=position) for position in positions]


@pytest.mark.parametrize(
    ("after", "better"),
    [
        (flights([0.9, 0.91, 0.89]), True),
        (flights([0.6, 1.3, 1.0]), False),  # luck
        (flights([0.5] * 3, attitude=1.2), False),
        (flights([0.5] * 3, thrust_change_n_s=6.5), False),
        (flights([0.5] * 2) + flights([0.1], failed_criteria=("end",)), False),
        (flights([0.5] * 2) + flights([0.5], failed_criteria=("depth_m",)), False),
        (flights([1.0] * 3), False),
    ],
)
def test_better_means_better_in_every_way(after, better):
    assert compare(flights([1.0] * 3), after).better == better


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--flights 20", "need at least 52"),
        ("--minutes nan", "--minutes"),
        ("--runs 1", "--runs"),
        ("--population 2", "--population"),
        ("--out flight.mcap", "ends in .yaml"),
        ("--plant t.yaml", "reads that file"),
        ("--out s.yaml", "is a scenario"),
        ("--ranges nowhere", "no such file"),
    ],
)
def test_bad_input_is_refused_before_any_flight(command_line, robot, words, cause):
    Path("t.yaml").write_text("base: measured\n")
    Path("s.yaml").write_text("script: mine.py\n")
    status, _, err = command_line("tune", f"{TUNE} {words}")
    assert (status, robot.jobs) == (2, []) and cause in err
