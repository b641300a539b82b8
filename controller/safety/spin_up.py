"""The test of rotors and servos on the ground, between arming and take-off."""

from itertools import combinations
from math import pi, sin

import numpy as np

from controller.estimation.estimate import ActuatorEstimate
from controller.safety.actuator_checks import Fault
from controller.types.robot import Robot
from controller.types.signals import TICK, Command, Quad
from controller.types.thresholds import Thresholds

# The test's signals.
SECONDS = 1.5
_RAMP, _SLOT, _SLOTS, _DIP = 0.3, 0.2, 5, 0.55  # s, s, how many, and the share of thrust in a dip
_HZ = 2.0  # of the servos' swing, for a second
_DELAY = 0.07  # s that a usual servo is behind


class SpinUp:
    """Too little thrust to move the robot, and a swing of the servos whose forces mostly cancel.

    Each rotor dips in two time slots, and no two rotors in the same two, so a speed shows whose it
    is. The dips and the swing also show the estimator how fast the actuators are.
    """

    def __init__(self, robot: Robot) -> None:
        self._limits = Thresholds.of(robot)
        self._signs = robot.alternation
        apart = [pair for pair in combinations(range(_SLOTS), 2) if pair[1] - pair[0] > 1]
        self._dips = [*apart, (0, 1), (2, 3)][: robot.rotors]
        self._followed = np.zeros(robot.rotors)
        self._asked: list[Quad] = []
        self._made: list[Quad] = []

    def command(self, time: float) -> Command:
        # With a step on top: one sine alone cannot tell a lag from a delay.
        swing = sin(2 * pi * _HZ * min(time, 1.0)) + 0.5 * (0.25 < time < 0.75)
        servo = self._limits.spin_up_swing * swing * self._signs
        return Command(tuple(self._thrusts(time)), tuple(servo.tolist()))

    def watch(self, actuators: ActuatorEstimate, time: float) -> None:
        """A servo that follows gives a positive sum against its command, whatever its offset."""
        swing = sin(2 * pi * _HZ * min(max(time - _DELAY, 0.0), 1.0))
        self._followed += np.array(actuators.servo_reading) * swing * self._signs * TICK
        if time > _RAMP:
            self._asked.append(actuators.expected_thrust)
            self._made.append(actuators.thrust_reading)

    def fault(self, actuators: ActuatorEstimate) -> Fault | None:
        swing, asked, made = self._limits.spin_up_swing, np.array(self._asked), np.array(self._made)
        for i, angle in enumerate(actuators.servo_reading):
            if self._followed[i] < 0.1 * swing / 2 or abs(angle) > swing / 3:
                return "servo_stuck", f"servo {i + 1} did not follow the test swing"
        shares = made.mean(axis=0) / asked.mean(axis=0)
        # Row i says how far speed i rose and fell with each rotor's command.
        # What all have in common, such as a slow start, says nothing of which is which.
        asked, made = (each - each.mean(axis=1, keepdims=True) for each in (asked, made))
        asked -= asked.mean(axis=0)
        answers = made.T @ asked / (asked**2).sum(axis=0)
        if answers.max() < self._limits.answer_share:
            return "telemetry_lost", "no rotor's speed follows its command"
        for i, (share, answer) in enumerate(zip(shares, answers, strict=True)):
            if not self._limits.weak_efficiency < share < 1 / self._limits.weak_efficiency:
                return "rotor_stuck", f"rotor {i + 1} makes {share:.0%} of its thrust, by its speed"
            if answer.max() < self._limits.answer_share * share:
                return "telemetry_lost", f"the speed of rotor {i + 1} does not follow its command"
            if (other := int(answer.argmax())) != i:
                return "telemetry_lost", f"ESC {i + 1} reports the speed of rotor {other + 1}"
        return None

    def _thrusts(self, time: float) -> list[float]:
        thrust, slot = self._limits.spin_up_thrust * min(time / _RAMP, 1), (time - _RAMP) // _SLOT
        return [thrust * (_DIP if slot in dips else 1) for dips in self._dips]
