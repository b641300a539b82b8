"""Ranges of the tuning and of `params`, and the logs that a campaign keeps."""

import shlex
from pathlib import Path

import pytest

from beetle.studies.campaign import session
from beetle.studies.campaign.flight import Outcome, OutcomeWithFiles
from beetle.studies.campaign.journal import open_journal
from beetle.studies.campaign.plan import make_plan
from beetle.studies.campaign.ranges import load_ranges
from beetle.studies.margins.trial import parse_run

WEIGHTS = "tuning.nmpc.weights"


def jobs(*vary, runs=1, ranges=None):
    return make_plan(["lemniscate"], runs, load_ranges(ranges, vary)).jobs


def test_the_repeat_command_sets_what_was_drawn_and_the_plant_stays_the_same(write):
    file = write(
        "r.yaml", "plant: {mass_scale: [0.9, 1.1]}\ntuning: {nmpc: {weights.servo: [1, 3]}}"
    )
    vary = f"{WEIGHTS}.rate=10,30", f"{WEIGHTS}.rate.2=5,5", "params.period=20.0,30"
    (job,), (plain,) = jobs(*vary, ranges=file), jobs("plant.mass_scale=0.9,1.1")
    assert job.draws == plain.draws
    setup = parse_run([*shlex.split(job.command())[1:], "--out", "."])[0].prepare()
    weights, period = setup.tuning.nmpc.weights, setup.scenario.spec.params["period"]
    assert 1 < weights.servo == job.varied[f"{WEIGHTS}.servo"] < 3
    x, y, z = weights.rate
    assert 10 < x < 30 and 10 < y < 30 and x != y and z == 5
    assert 20 < period == job.varied["params.period"] < 30 and period % 1


def test_one_part_of_a_plants_list_has_its_own_range(write):
    (job,) = jobs("plant.wind.0=3,6", ranges=write("r.yaml", "plant: {wind.1: [-2, -1]}"))
    x, y, z = parse_run([*job.run_arguments(), "--out", "."])[0].prepare().plant.wind
    assert 3 < x < 6 and x % 1 and -2 < y < -1 and z == 0


def test_a_whole_number_is_drawn_evenly_from_whole_ends():
    drawn = [job.varied["params.period"] for job in jobs("params.period=20,22", runs=900)]
    assert [drawn.count(value) for value in (20, 21, 22)] == pytest.approx([300] * 3, abs=50)
    assert {type(value) for value in drawn} == {int}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (f"--vary {WEIGHTS}.sevro=1,2", "did you mean 'servo'"),
        ("--vary plant.wind.3=1,2", "no such key"),
        ("--vary plant.wind.0=1,99", "an end of the range of plant.wind.0 is refused"),
        ("--vary params.perod=1,2", "did you mean 'period'"),
        (f"--vary {WEIGHTS}=1,2", "only a number or a list of numbers"),
        ("--vary tuning.learning.enabled=0,1", "only a number or a list of numbers"),
        (f"--vary {WEIGHTS}.servo=2,1", "above the high"),
        (f"--vary {WEIGHTS}.servo=1,.inf", "finite"),
        (f"--vary {WEIGHTS}.servo=-1,1", f"an end of the range of {WEIGHTS}.servo is refused"),
        (f"--vary {WEIGHTS}.rate=1,2 --set {WEIGHTS}.rate.0=3", "also drawn"),
        ("--keep-logs some", "--keep-logs"),
    ],
)
def test_a_bad_range_is_refused(command_line, words, message):
    status, _, error = command_line("campaign", f"lemniscate --runs 1 {words}")
    assert status == 2 and message in error
    assert not list(Path().iterdir())


def test_tune_refuses_a_range_that_it_would_not_draw(command_line):
    Path("r.yaml").write_text("params: {period: [20, 30]}")
    status, _, error = command_line("tune", "lemniscate --ranges r.yaml --out tuned.yaml")
    assert status == 2 and "only the plant's keys" in error


def test_only_flights_whose_log_is_wanted_and_missing_are_flown_again(tmp_path):
    def workers(jobs):
        for job in jobs:
            flown.append(job.seed)
            outcome = Outcome(job.scenario, job.seed, {}, "", "completed", passed=job.seed != 1)
            kept = OutcomeWithFiles(**vars(outcome), files={"flight.mcap": b"log"})
            yield kept if job.keeps_log(outcome.passed) else outcome

    for keep, again, logs in [
        ("none", [0, 1, 2], []),
        ("failed", [1], ["1"]),
        ("failed", [], ["1"]),
        ("all", [0, 2], ["0", "1", "2"]),
        ("none", [], ["0", "1", "2"]),
    ]:
        plan, flown = make_plan(["hover"], 3, {}, keep_logs=keep), []
        with open_journal(tmp_path, plan.settings) as journal:
            session.fly_rest(plan, journal, workers, lambda _: None)
        assert flown == again
        assert sorted(path.parent.name for path in tmp_path.glob("logs/hover/*/*.mcap")) == logs
    assert journal.outcomes["hover", 1].log == "logs/hover/1"
