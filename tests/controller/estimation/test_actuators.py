"""The estimator is fed actuators whose timing is known, and must find it."""

from collections import deque
from math import exp, sin, sqrt

import pytest

from controller.estimation.estimator import Estimator
from controller.types.signals import TICK, Command, Sensors


def feed(robot, tuning, lag, late, band=0.0, frozen_from=9999):
    """Servos and rotors alike follow steps, `late` ticks behind. Gives the true last angle too."""
    estimator, queue = Estimator(robot, tuning), deque([(4.0, 0.0)] * late)
    thrust, angle, heeded, read = 4.0, 0.0, 0.0, 0.0
    for tick in range(700):
        asked = 5 + 2 * (tick // 37 % 2), 0.3 * (tick // 53 % 2) + 0.05 * sin(tick / 20)
        queue.append(asked)
        new_thrust, new_angle = queue.popleft()
        heeded = min(max(heeded, new_angle - band), new_angle + band)
        thrust += (1 - exp(-TICK / lag)) * (new_thrust - thrust)
        angle += min(max((1 - exp(-TICK / lag)) * (heeded - angle), -0.109), 0.109)
        read = angle if tick < frozen_from else read
        rpm = 1000 * sqrt((thrust - robot.thrust_offset) / robot.thrust_per_krpm2)
        sensors = Sensors(tick * TICK, servo=(read,) * 4, rpm=(rpm,) * 4)
        command = Command((asked[0],) * 4, (asked[1],) * 4)
        estimate = estimator.update(sensors, command, False, False, False)
    return estimator, estimate, angle


@pytest.mark.parametrize(("lag", "late"), [(0.032, 1), (0.05, 6), (0.075, 3)])
def test_the_lag_and_the_delay_are_found(robot, default, lag, late):
    kernel = feed(robot, default, lag, late)[0]._kernel
    for kind in ("thrust", "servo"):
        assert kernel[f"{kind}_found_lag"].item() == pytest.approx(lag, rel=0.15)
        assert kernel[f"{kind}_delay"].item() == pytest.approx(late * TICK, abs=0.004)


@pytest.mark.parametrize("band", [0.0, 0.025])
def test_the_deadband_is_found(robot, default, band):
    _, estimate, _ = feed(robot, default, 0.02, 3, band)
    assert estimate.actuators.deadband == pytest.approx([band] * 4, abs=0.005)


def test_a_frozen_reading_is_not_believed(robot, default):
    _, estimate, angle = feed(robot, default, 0.02, 1, frozen_from=660)
    assert abs(estimate.actuators.servo_reading[0] - angle) > 0.2
    assert estimate.actuators.servo[0] == pytest.approx(angle, abs=0.05)


def test_an_estimate_is_immutable_and_outlives_later_updates(robot, default):
    estimator, estimate, _ = feed(robot, default, 0.02, 1)
    before = hash(estimate)  # which no list or array has
    later = estimator.update(Sensors(7.0, servo=(0.5,) * 4), Command(), False, False, False)
    assert hash(estimate) == before != hash(later)
