from math import exp

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from plugins_py.laws import STEP, RotorLaw, ServoLaw, specific_force

vectors = st.tuples(*[st.floats(-1.5, 1.5)] * 3)


@pytest.mark.parametrize("steps", [1, 7, 80])
def test_rotor_gives_the_impulse_of_a_first_order_lag_at_any_step(steps):
    law, dt = RotorLaw(0.1, 23, [1.0, 0.5, 1.0, 1.0]), 0.2 / steps
    impulse = dt * np.sum([law.step([10, 10, 99, -5], dt) for _ in range(steps)], axis=0)
    assert law.lagged == pytest.approx(np.array([10, 10, 23, 0]) * (1 - exp(-2)))
    assert impulse == pytest.approx(np.array([10, 5, 23, 0]) * (0.2 - 0.1 * (1 - exp(-2))))


def servo_angles(command, zero, steps):
    law, angles = ServoLaw(0.05, 10.9, 3.927, [zero]), [0.0]
    for _ in range(steps):
        angles.append(angles[-1] + STEP * law.rates([command], angles[-1:], STEP)[0])
    return np.array(angles)


def test_servo_covers_63_percent_of_a_small_step_in_one_lag():
    assert servo_angles(0.3, 0.02, 20)[-1] == pytest.approx(0.32 * (1 - exp(-1)))


@pytest.mark.parametrize("sign", [1, -1])
def test_servo_keeps_its_rate_and_travel(sign):
    angles = sign * servo_angles(sign * 50.0, 0.0, 600)
    assert np.diff(angles).max() == pytest.approx(10.9 * STEP)
    assert 3.926 < angles.max() <= 3.927


@given(vectors, vectors, vectors, st.sampled_from([1, -1]))
def test_specific_force_agrees_with_scipy(attitude, turn, change, sign):
    start = Rotation.from_rotvec(attitude)
    half = Rotation.from_rotvec(np.array(turn) / 2)
    q0, q1 = (r.as_quat(scalar_first=True) for r in (start, start * half * half))
    expected = (start * half).inv().apply(np.array(change) / 0.005 + [0, 0, 9.8])
    force = specific_force((0, 0, 0), change, q0, sign * q1, 0.005, 9.8)
    assert force == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("steps", [1, 40])
@pytest.mark.parametrize(("start", "command", "lag"), [(1.0, 12.0, 0.04), (12.0, 0.0, 0.02)])
def test_a_lag_in_speed_is_solved_exactly_up_and_down(steps, start, command, lag):
    law, dt = RotorLaw(0.04, 23, [1.0], braking=0.5, idle=0.36), 0.05 / steps
    law.lagged = [start]
    impulse = dt * sum(law.step([command], dt)[0] for _ in range(steps))
    time, (first, last) = np.linspace(0, 0.05, 5001), np.sqrt([start + 0.36, command + 0.36])
    thrust = (last + (first - last) * np.exp(-time / lag)) ** 2 - 0.36
    assert (law.lagged[0], impulse) == pytest.approx((thrust[-1], np.trapezoid(thrust, time)))


def test_a_servo_that_cannot_brake_in_time_stops_at_its_travel():
    law, angles = ServoLaw(0.01, 10.9, 3.927, [0.0], max_acceleration=50), [0.0]
    for _ in range(300):
        angles.append(angles[-1] + STEP * law.rates([9.0], angles[-1:], STEP)[0])
    assert angles[40] == pytest.approx(50 * 0.1**2 / 2, rel=0.03)
    assert max(angles) == pytest.approx(3.927)


@pytest.mark.parametrize("idle", [None, 0.36])
def test_several_steps_of_a_rotor_at_once_are_those_steps_one_by_one(idle):
    at_once, one_by_one = (RotorLaw(0.04, 23, [1.0, 0.9], 0.5, idle) for _ in range(2))
    for commands in ([9.0, 30.0], [2.0, -1.0]):
        expected = [pytest.approx(one_by_one.step(commands, STEP)) for _ in range(4)]
        assert at_once.steps(commands, STEP, 4) == expected
        assert at_once.lagged == pytest.approx(one_by_one.lagged)
