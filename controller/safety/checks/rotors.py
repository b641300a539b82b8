"""Whether the rotors follow their commands, and whether their speeds are still being read."""

from math import pi

from controller.estimation.actuators import FRESH
from controller.estimation.estimator import Estimator
from controller.types.layout import TORQUE
from controller.types.robot import Robot

_WRONG_TICKS = 30
_STALE_TICKS = 25
# Shares of one rotor's thrust in a hover.
_TOLERANCE = 0.11  # with 35 % of the thrust asked
_TELLING = 0.008  # a change that a speed cannot hide: two of its steps
_TELLING_ALONE = 0.1
_WORKING = 0.4  # a weaker rotor is not missed when it stops
_FELT = 0.12  # of the thrust asked
_DYING = 0.25  # of the thrust asked; a rotor that keeps more is only weak


class Rotors:
    def __init__(self, robot: Robot, estimator: Estimator) -> None:
        self._estimator, self._actuators = estimator, estimator.actuators
        self._hover = robot.mass * robot.gravity / robot.rotors
        self._wrong = [0] * robot.rotors
        self._asked_then = [0.0] * robot.rotors  # when each speed last changed
        self._moved = [0.0] * robot.rotors  # and the furthest that the request has been from that
        self.stale = False
        self.dead: list[int] = []

    def update(self, airborne: bool) -> None:
        actuators, hover = self._actuators, self._hover
        silences = actuators.rpm_silence
        pairs = zip(
            actuators.expected_thrust.tolist(), actuators.thrust_reading.tolist(), strict=True
        )
        for i, (asked, made) in enumerate(pairs):
            wrong = abs(asked - made) > _TOLERANCE * hover + 0.35 * asked
            self._wrong[i] = self._wrong[i] + 1 if wrong else 0
            if not silences[i]:
                self._asked_then[i], self._moved[i] = asked, 0.0
            elif made and (moved := abs(asked - self._asked_then[i])) > self._moved[i]:
                self._moved[i] = moved
            failing = wrong and made < _DYING * asked and asked > _WORKING * hover
            if failing and airborne and i not in self.dead and self._is_missed(i, asked):
                self.dead = [*self.dead, i]
        self.stale = airborne and max(silences) >= _STALE_TICKS and self._is_stale()

    def _is_stale(self) -> bool:
        silences, hover = self._actuators.rpm_silence, self._hover
        if min(silences) >= FRESH and sorted(silences)[1] >= _STALE_TICKS:
            return max(self._moved) > _TELLING * hover  # a garbage frame may have changed one
        watched = zip(silences, self._moved, strict=True)
        return any(n >= 2 * _STALE_TICKS and moved > _TELLING_ALONE * hover for n, moved in watched)

    def _is_missed(self, rotor: int, thrust: float) -> bool:
        """A speed alone may be garbage: the IMU must feel that rotor's torque go."""
        torque = self._actuators.wrench_of(rotor, self._actuators.servo[rotor] + pi)[TORQUE]
        return (
            float(self._estimator.innovation[TORQUE] @ torque / (torque @ torque)) > _FELT * thrust
        )

    def fault(self) -> tuple[str, str] | None:
        if self.dead:
            return "rotor_stuck", f"rotor {self.dead[0] + 1} has stopped"
        if (ticks := max(self._wrong)) < _WRONG_TICKS:
            return None
        return "rotor_stuck", f"rotor {self._wrong.index(ticks) + 1} is far off its speed"
