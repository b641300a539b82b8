"""Verdicts and measurements, on signals and flights whose answers are known."""

from dataclasses import replace
from math import nan

import numpy as np
import pytest
from scipy import signal

from beetle.flight.preparation import prepare
from beetle.log.result import Result, Rmse, TickTimes
from beetle.studies.reproduce import disturbance, free_flight, frequency, integral, pokes
from beetle.studies.reproduce.findings import Verdict, claim, near, same_size
from beetle.studies.reproduce.flights import Record
from beetle.studies.reproduce.parts import PARTS, chosen
from beetle.studies.reproduce.report import Reproduction

TIME = np.arange(2000) * 0.01
RAMP = np.clip(TIME - 4, 0, 10) * (TIME < 16)


def made_up(plan, end="completed", rmse=((0.06, 0.16, 0.1), (5, 7, 2)), **arrays):
    """A robot that stays where it should, while a force along x rises by 1 N a second."""
    result = Result(
        *("made_up", "embedded", plan.tuning, plan.plant, 0, end == "completed", end),
        *(Rmse(*rmse), (), TickTimes(1, 1, 1), 20, 1),
    )
    three, four, six = (np.zeros((len(TIME), width)) for width in (3, 4, 6))
    force = np.outer(RAMP, np.eye(6)[0])
    record = Record(
        result, TIME, three, three, three, force, force, six, four, four, TIME >= 0, 0 * TIME
    )
    return replace(record, **arrays)


def judged(experiment, **paper):
    """The findings by name, with the paper tuning's flights changed."""
    records = {
        plan.name: made_up(plan, **(paper if plan.tuning == "paper" else {}))
        for plan in experiment.plans
    }
    return {found.result: found for found in experiment.section(records).findings}


@pytest.mark.parametrize(
    ("found", "verdict"),
    [
        (near("", 90, 94.4, "N", 5), Verdict.AGREES),
        (near("", 90, 85.4, "N", 5), Verdict.DIFFERS),
        (same_size("", 1, 0.51, ""), Verdict.AGREES),
        (same_size("", 1, 0.49, ""), Verdict.DIFFERS),
        (same_size("", 1, 2.01, ""), Verdict.DIFFERS),
        (same_size("", 1, nan, ""), Verdict.MISSING),
    ],
)
def test_a_verdict_follows_its_rule(found, verdict):
    assert found.verdict is verdict


def test_only_a_disagreement_has_a_reason_and_an_unknown_one_is_admitted():
    assert claim("", "", "", True, why="Because.").why == ""
    assert claim("", "", "", False).why == "The cause is not known."


def test_a_pulse_gives_the_response_of_a_known_filter():
    b, a = signal.butter(2, 2.0, fs=100)
    pulse, omega = ((TIME > 1) & (TIME < 1.08)) * 1.0, np.geomspace(0.3, 60, 20)
    found = frequency.response(TIME, pulse, signal.lfilter(b, a, pulse), omega)
    np.testing.assert_allclose(found, signal.freqz(b, a, omega * 0.01)[1], atol=1e-9)
    assert frequency.decay_rate(TIME, -3 * np.exp(-0.08 * TIME)) == pytest.approx(0.08)


def test_settling_time_of_an_exponential():
    def settling(time_constant):
        error = np.outer(np.exp(-np.maximum(TIME - 2, 0) / time_constant), (0, 0, 1))
        return integral.settling_time(made_up(integral.PLANS[0], position_error=error))

    assert settling(1.5) == pytest.approx(1.5 * np.log(1 / 0.02), abs=0.011)
    assert settling(100) == np.inf


def test_the_paper_tuning_is_judged_and_the_default_only_shown():
    found = judged(free_flight.CARTWHEEL, rmse=((0.03, 0, 0.04), (5, 7, 2)))
    position = found["Position RMSE, norm of the axes"]
    assert (position.verdict, position.value) == (Verdict.DIFFERS, pytest.approx(0.05))
    assert (position.paper, position.default) == ("0.2027 m", "0.198 m")
    assert found["Attitude RMSE, norm of the axes"].verdict is Verdict.AGREES


def test_part_of_a_flight_never_passes_for_the_whole():
    ends, *figures = judged(free_flight.CARTWHEEL, end="crashed").values()
    assert (ends.verdict, ends.ours, ends.default) == (Verdict.DIFFERS, "0 of 1", "1 of 1")
    assert "crashed" in ends.why
    assert {(found.verdict, found.ours) for found in figures} == {(Verdict.MISSING, "none")}


def test_the_force_at_which_the_robot_tips_over_is_a_result():
    tilt = np.outer(RAMP * 45 / 7, (0, 1, 0))
    found = judged(disturbance.PUSH, end="lost_control", attitude_error_deg=tilt)
    assert found["Push withstood, uncompensated"].verdict is Verdict.DIFFERS
    plain = found["The same force at one point, uncompensated"]
    assert (plain.verdict, plain.ours) == (Verdict.CONTEXT, "tips over at 7 N")
    assert plain.default == "10 N, moved by 0.000 m"


def test_a_push_is_withstood_if_it_is_held_upright_and_a_knock_does_not_count():
    def verdicts(force, **more):
        found = judged(disturbance.PUSH, external=np.outer(-force, np.eye(6)[0]), **more)
        return [found[f"Push withstood, {k}compensated"].verdict.value for k in ("un", "")]

    assert verdicts(3 * RAMP) == ["agrees", "agrees"]
    assert verdicts(1.4 * RAMP + 100 * (TIME == 5)) == ["agrees", "differs"]
    assert verdicts(3 * RAMP, attitude_error_deg=np.outer(5 * RAMP, (0, 1, 0))) == ["differs"] * 2


def test_an_offset_before_the_pokes_is_no_error_of_the_estimate():
    found = judged(pokes.POKES, estimate=np.outer(RAMP, np.eye(6)[0]) + 2)
    assert found["Force estimate's RMSE, norm of the axes"].value == pytest.approx(0)


def test_a_stopped_estimator_counts_against_the_estimate():
    found = judged(pokes.POKES, estimate=np.zeros((len(TIME), 6)), estimating=TIME < 5)
    force = found["Force estimate's RMSE, norm of the axes"]
    assert force.value == pytest.approx(np.sqrt(np.mean(RAMP**2)))
    assert "stopped for 75%" in force.why


def reproduction(parts, make):
    records = {plan.name: make(plan) for part in parts for plan in part.plans}
    return Reproduction(0, [(part, part.section(records)) for part in parts], records)


def test_every_experiment_is_labelled_as_simulated_beside_the_real_flight():
    experiments = PARTS[5:]
    found = reproduction(experiments, made_up)
    heads = "<th>paper, real flight</th><th>paper tuning, simulated</th><th>default tuning, simul"
    assert found.complete
    assert "".join(found.blocks()).count(heads) == len(experiments)


def test_flights_that_never_began_make_an_incomplete_report():
    def grounded(plan):
        record = made_up(plan, "<refused>", ((nan,) * 3,) * 2)
        return Record(record.result, *(rows[:0] for rows in list(vars(record).values())[1:]))

    found = reproduction([part for part in PARTS if part.plans], grounded)
    page = "".join(found.blocks())
    assert not found.complete
    assert "agrees" not in found.tally()
    assert "&lt;refused&gt;" in page and "<refused>" not in page


def test_a_failed_flight_of_the_default_tuning_makes_it_incomplete():
    def make(plan):
        return made_up(plan, "crashed" if plan.tuning == "default" else "completed")

    assert not reproduction(chosen(["cartwheel"]), make).complete


@pytest.mark.slow
def test_every_plan_can_be_flown_and_has_a_folder_of_its_own():
    plans = [plan for part in PARTS for plan in part.plans]
    assert len({plan.name for plan in plans}) == len(plans)
    for plan in plans:
        setup = prepare(plan.scenario, tuning=plan.tuning, plant=plan.plant, set=plan.settings)
        assert plan.name == f"{plan.variant}/{setup.scenario.name}"
