"""The test of rotors and servos on the ground, between arming and take-off."""

from collections.abc import Sequence
from math import pi, sin

from controller.types.robot import Robot
from controller.types.signals import TICK, Command

SECONDS = 1.5
_THRUST = 0.45  # of the weight
_DIP, _DIPS = 0.55, ((0.5, 0.7), (0.9, 1.1))  # of that, between these times
_SWING, _HZ = 0.3, 2.0  # rad, for a second
_STEP = 0.15  # rad, on top: one sine alone cannot tell a lag from a delay
_DELAY = 0.07  # s that a usual servo is behind


class SpinUp:
    """Too little thrust to move the robot, and a swing of the servos whose forces mostly cancel.

    The steps and the swing also show the estimator how fast the actuators are.
    """

    def __init__(self, robot: Robot) -> None:
        self._thrust = _THRUST * robot.mass * robot.gravity / robot.rotors
        self._signs = robot.alternation.tolist()
        self._followed = [0.0] * robot.rotors

    def command(self, time: float) -> Command:
        share = min(time / 0.3, 1) * (_DIP if any(a < time < b for a, b in _DIPS) else 1)
        swing = _SWING * sin(2 * pi * _HZ * min(time, 1.0)) + _STEP * (0.25 < time < 0.75)
        return Command(
            (self._thrust * share,) * len(self._signs), tuple(swing * s for s in self._signs)
        )

    def watch(self, time: float, angles: Sequence[float]) -> None:
        """A servo that follows gives a positive sum against its command, whatever its offset."""
        swing = sin(2 * pi * _HZ * min(max(time - _DELAY, 0.0), 1.0))
        for i, angle in enumerate(angles):
            self._followed[i] += angle * swing * self._signs[i] * TICK

    def fault(self, angles: Sequence[float]) -> tuple[str, str] | None:
        for index, (angle, followed) in enumerate(zip(angles, self._followed, strict=True)):
            if followed < 0.1 * _SWING / 2 or abs(angle) > _SWING / 3:
                return "servo_stuck", f"servo {index + 1} did not follow the test swing"
        return None
