"""Servos that all stick at once are no sign of lost commands while the rotors still answer."""

from types import SimpleNamespace

import numpy as np
import pytest
from controller.safety.checks.servos import Servos


@pytest.mark.parametrize(("late", "lost"), [(0, False), (2, False), (99, True)])
def test_rotors_may_answer_a_sudden_command_a_little_late(robot, late, lost):
    hover = np.full(robot.rotors, 7.5)
    actuators = SimpleNamespace(
        servo=0 * hover,
        thrust_ahead=hover,
        servo_lead_s=np.array([0.02]),
        dead=[],
        wrench_of=lambda *_: np.ones(6),
    )
    servos = Servos(robot, SimpleNamespace(actuators=actuators, innovation=np.zeros(6)))
    for tick in range(40):
        actuators.servo_silence = [tick] * robot.rotors
        actuators.heeded = np.full(robot.rotors, 0.002 * tick)
        actuators.expected_thrust = hover + (tick >= 30)
        actuators.thrust_reading = hover + (tick >= 30 + late)
        servos.update(True)
    assert servos.commands_lost == lost
