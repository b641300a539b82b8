from dataclasses import replace
from math import pi, radians, sin

import pytest

from beetle.log.result import Result
from beetle.log.score import Score
from controller.types.reference import Compliance, Reference, Trajectory
from controller.types.rotation import from_rpy, multiply, scaled
from controller.types.signals import Command, Pose, Wrench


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
