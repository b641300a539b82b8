import sys
from dataclasses import replace
from math import nan, pi, radians, sin

import numpy as np
import pytest

from beetle.log.result import Result
from beetle.log.score import Score
from controller.types.reference import Compliance, Reference, Trajectory
from controller.types.rotation import from_rpy, multiply, scaled
from controller.types.signals import Command, Pose, Wrench
from hw_interface.world_state import Contact, WorldState


@pytest.fixture
def score(header):
    def run(ticks, ending="completed", **expect):
        scoring = Score(replace(header, scenario_values={"expect": expect}))
        for tick in ticks:
            scoring.add(tick)
        result = scoring.result(ending, 1.0)
        return result, {one.name: one for one in result.criteria}

    return run


def test_rmse_of_a_sine_and_of_an_offset_while_inverted(score, make_tick):
    inverted = from_rpy(pi, 0, 1)
    reference = Reference(Trajectory.hold(Pose((0, 0, 1), inverted)))
    turned = tuple(-part for part in multiply(inverted, from_rpy(0, radians(3), 0)))
    ticks = [make_tick(0, reference, scored=False)]  # a metre off, but not scored
    for n in range(1, 201):
        ticks.append(make_tick(n, reference, tool=Pose((0.1 * sin(pi * n / 50), 0, 1.03), turned)))
    result, criteria = score(ticks, position_rmse_m=0.075, attitude_rmse_deg=3.01)
    assert result.rmse.position_m == pytest.approx((0.1 / 2**0.5, 0, 0.03))
    assert result.rmse.attitude_deg == pytest.approx((0, 3, 0), abs=1e-9)
    assert not criteria["position_rmse_m"].passed  # each axis is inside; their norm is not
    assert criteria["attitude_rmse_deg"].passed
    assert not result.passed
    assert result.sim_seconds == 2.01
    assert Result.from_json(result.to_json()) == result


def test_a_path_of_the_centre_of_gravity_is_scored_there(score, make_tick):
    reference = Reference(Trajectory.hold(Pose((0, 0, -0.2))), frame="cog")
    assert score([make_tick(0, reference)])[0].rmse.position_m == pytest.approx((0, 0, 0.05))


def test_what_was_never_measured_fails(score, make_tick):
    limits = dict.fromkeys(("position_rmse_m", "max_position_error_m", "press_rmse_n"), 9)
    result, criteria = score([make_tick(0, scored=False)], min_object_travel=0, **limits)
    for name in (*limits, "min_object_travel"):
        assert (criteria[name].value, criteria[name].passed) == (None, False)
    assert b"NaN" not in result.to_json()


def test_the_ending_must_be_the_expected_one(score, make_tick):
    ticks = [make_tick(0)]
    assert score(ticks)[0].passed
    assert not score(ticks, "mocap_lost")[0].passed
    assert score(ticks, "mocap_lost", end="mocap_lost")[0].passed
    assert not score(ticks, end="mocap_lost")[0].passed


def test_a_servo_past_its_travel_fails_at_any_time(score, make_tick):
    far = (0, -3.93, 0, 0)
    assert not score([make_tick(0, scored=False, servo=far)])[0].passed
    assert not score([make_tick(0, command=Command(servo=far))])[0].passed
    assert score([make_tick(0, servo=(0, -3.92, 0, 0))])[0].passed


def test_the_window_counts_from_the_scored_parts_start(score, make_tick):
    ticks = [make_tick(700 + n, tool=Pose((n / 1000, 0, 0)), object=-n / 100) for n in range(400)]
    window = {"from": 1, "until": 2.5}
    _, criteria = score(ticks, max_position_error_m=0.3, min_object_travel=1.6, **window)
    assert criteria["max_position_error_m"].value == pytest.approx(0.25)
    assert criteria["min_object_travel"].value == pytest.approx(1.5)
    assert not criteria["min_object_travel"].passed


def test_pressing_is_scored_along_its_axis_at_full_force_only(score, make_tick):
    toward_x = Trajectory.hold(Pose((0, 0, 0), from_rpy(0, pi / 2, 0)))

    def press(n, wanted, felt):
        compliance = Compliance((None, None, 0), scaled((0, 0, 1), wanted))
        on_robot = Wrench((-felt, 3, 0))  # friction is across the axis
        return make_tick(n, Reference(toward_x, compliance=compliance), external=on_robot)

    forces = [(2, 0), (6, 0), (10, 9), (10, 12), (4, 0), (0, 5)]
    _, criteria = score([press(n, *pair) for n, pair in enumerate(forces)], press_rmse_n=1)
    assert criteria["press_rmse_n"].value == pytest.approx(2.5**0.5)


def test_tick_times(score, make_tick):
    times = score([make_tick(n, step_ms=n / 100) for n in range(1, 1001)])[0].tick_ms
    assert (times.median, times.p99, times.max) == pytest.approx((5, 9.9, 10), rel=0.002)


def test_wind_is_no_press(score, make_tick):
    reference = Reference(
        Trajectory.hold(Pose((0, 0, 0))), compliance=Compliance((None, None, 0), (0, 0, 6))
    )
    tick = make_tick(0, reference, external=Wrench((0, 0, -6)), contact_wrench=Wrench())
    assert score([tick], press_rmse_n=2)[1]["press_rmse_n"].value == 6


def test_the_built_in_metrics_of_a_ramp(score, make_tick):
    def ramp(n):
        """The tool presses with n/10 N, a foot drags with 1 N, and a box weighs on the floor."""
        contacts = (
            Contact("beetle::base_link", "floor::l", (0, 0, 0), (1, 0, 0)),
            Contact("beetle::tool", "door::leaf", (0, 0, 0), (0, n / 10, 0)),
            Contact("box::l", "floor::l", (0, 0, 0), (0, 0, 99)),
        )
        world = WorldState({"box::l": Pose((n, 4, 7))}, {"door::hinge": -n / 100}, contacts)
        return make_tick(500 + n, world=world, contact_wrench=Wrench((1, n / 10, 0)))

    result, criteria = score(
        [ramp(n) for n in range(100)],
        peak_contact_force_n={"min": 9, "max": 9.9},
        on_floor_n={"metric": "peak_contact_force_n", "of": "floor"},
        force_band_share={"band_n": [2, 5.95], "of": "beetle::tool", "min": 0.4},
        final_position={"of": "door::hinge", "until": 0.5, "max": -0.6},
        final_distance_m={"of": "box::l", "to": [96, 0, None]},
        time_s={"max": 1},
    )
    assert result.metrics == pytest.approx(
        {
            "peak_contact_force_n": (1 + 9.9**2) ** 0.5,
            "on_floor_n": 1,
            "force_band_share": 0.4,
            "final_position": -0.5,
            "final_distance_m": 5,
            "time_s": 0.99,
        }
    )
    assert [str(one) for one in criteria.values() if not one.passed] == [
        "peak_contact_force_n: 9.95, expected 9 to 9.9",
        "final_position: -0.5, expected <= -0.6",
    ]
    assert list(result.unjudged) == ["on_floor_n", "final_distance_m"]
    assert Result.from_json(result.to_json()) == result


@pytest.mark.parametrize(
    ("function", "said"),
    [
        (lambda ticks: 1 / 0, "ZeroDivisionError"),
        (lambda ticks: sys.exit(3), "SystemExit: 3"),
        (lambda ticks: ticks.clear(), "it returned None"),
        (lambda ticks: nan, "it returned nan"),
        (lambda ticks: "3", "it returned '3'"),
        (lambda ticks: np.ones(1), "it returned array"),
        (lambda ticks: 10**400, "OverflowError"),
    ],
)
def test_a_function_that_gives_no_number_is_named_and_harms_no_other(
    header, make_tick, function, said
):
    expect = {"late": {"from": 0.02, "min": 1}}
    for judged in (expect, expect | {"bad": {"max": 1}}):
        scoring = Score(replace(header, scenario_values={"expect": judged}), keep_ticks=True)
        for n in range(5):
            scoring.add(make_tick(n, scored=n > 0))
        functions = {"bad": function, "count": lambda ticks: np.int64(len(ticks)), "late": len}
        result = scoring.result("completed", 1.0, functions=functions)
        assert result.metrics == {"bad": None, "count": 4, "late": 2}
        (note,) = result.notes
        assert note.startswith("the metric bad has no value: ") and said in note
        assert result.passed == ("bad" not in judged)
