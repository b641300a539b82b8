"""Tells a servo that is stuck from one whose reading is frozen, and from commands that are lost.

All three look alike in the reading. So a servo that should have moved is wiggled. If its reading
answers, it was only sticking. If not, the IMU says whether the rotor tilted.
"""

from cmath import exp
from math import dist, hypot, pi, sin

from controller.estimation.actuators import FRESH
from controller.estimation.estimator import Estimator
from controller.types.layout import TORQUE, WRENCH, filled
from controller.types.robot import Robot
from controller.types.signals import TICK

# Ticks of silence, and the rad by which the command must have moved in them beyond friction.
_SUSPECT = ((12, 0.04), (20, 0.03), (80, 0.008), (400, 0.0))
_WIGGLE, _WIGGLE_RATE, _WIGGLE_TICKS = 0.15, 10 * pi, 30  # rad and rad/s
_ONSET = 10  # ticks before the slowest servo has begun; one whole period is left
_MISSED, _DOUBTFUL = 0.5, 0.6  # of the tilt: more is a stuck servo, but barely more may be noise
_PERIOD, _LONGEST = 20, 70  # ticks by which, and up to which, a doubtful wiggle goes on
_FELT_AFTER = 0.03  # s from a torque to its estimate
_LOST = 0.3  # s: a shorter loss of commands is flown through
_SETTLING = 3  # lags for which a servo moves on after its last command
_DEAF = 0.07  # of a hover's thrust, RMS: a change of the commands that the speeds cannot hide
_DEAF_TICKS = 4  # since a speed may follow a sudden command a little later than is expected
_FAR, _UNEXPLAINED = 0.25, 0.6  # rad from the model to the reading; a share of what that changes
_REFUTED = 5  # ticks


class Servos:
    def __init__(self, robot: Robot, estimator: Estimator) -> None:
        self._estimator, self._actuators, self._count = estimator, estimator.actuators, robot.rotors
        self._hover = robot.mass * robot.gravity / robot.rotors
        self._low, self._high = [0.0] * robot.rotors, [0.0] * robot.rotors  # commands, in silence
        self._thrusts_then: tuple[list[float], list[float]] = [], []  # asked and read
        self._deaf = 0  # ticks
        self._wiggle: _Wiggle | None = None
        self._sides, self._refuted = [-1] * robot.rotors, [0] * robot.rotors
        arm = max(hypot(*position) for position in robot.rotor_positions)
        self._as_force = filled(WRENCH, force=1, torque=1 / arm)
        self.stuck: list[int] = []
        self.frozen: list[int] = []
        self.commands_lost = False

    @property
    def wiggled(self) -> list[int]:
        return [self._wiggle.servo] if self._wiggle else []

    @property
    def wiggle(self) -> float:
        """The angle to add to the command of the servo that is `wiggled`."""
        return self._wiggle.angle if self._wiggle else 0.0

    def update(self, watch: bool) -> None:
        silences, low, high = self._actuators.servo_silence, self._low, self._high
        for i, command in enumerate(self._actuators.heeded.tolist()):
            if silences[i] < FRESH or not watch:
                low[i] = high[i] = command
            else:
                low[i], high[i] = min(low[i], command), max(high[i], command)
        if self.stuck or self.frozen:  # the landing goes on, but may use them again
            self.stuck = [i for i in self.stuck if silences[i]]
            self.frozen = [i for i in self.frozen if silences[i]]
            self._reconsider()
        if min(silences) == FRESH:
            self._thrusts_then = self._thrusts()
        self._deaf = self._deaf + 1 if min(silences) > FRESH and self._rotors_are_deaf() else 0
        if self._wiggle and not (watch and silences[self._wiggle.servo]):
            self._wiggle = None
        if watch and max(silences) >= _SUSPECT[0][0]:
            self._examine(silences)

    def _examine(self, silences: list[int]) -> None:
        spans = [high - low for low, high in zip(self._low, self._high, strict=True)]
        silent = [i for i, ticks in enumerate(silences) if ticks >= _SUSPECT[0][0]]
        suspects = [
            i
            for i in silent
            if i not in self.stuck + self.frozen + self._actuators.dead
            and any(silences[i] >= ticks and spans[i] >= span for ticks, span in _SUSPECT)
        ]
        unheard = min(silences) * TICK + _SETTLING * self._actuators.servo_lead_s.item()
        deaf = self._deaf >= _DEAF_TICKS
        if suspects and len(silent) == self._count and unheard >= _LOST and deaf:
            self.commands_lost, self.stuck, self._wiggle = True, silent, None
        elif self._wiggle is None:
            if suspects:
                thrusts = self._actuators.thrust_ahead
                servo = max(suspects, key=lambda i: thrusts[i] * (spans[i] + 0.01))
                self._sides[servo] *= -1  # most end in their first swing, which must not add up
                self._wiggle = _Wiggle(servo, self._sides[servo] * _WIGGLE)
        elif (moved := self._wiggle.update(self._estimator)) is not None:
            if moved and not self._is_left_behind(self._wiggle.servo):
                self.frozen = [i for i in silent if i not in self.stuck]
            else:
                self.commands_lost |= len(suspects) >= self._count - 1
                self.stuck = sorted([*self.stuck, self._wiggle.servo])
            self._wiggle = None

    def _reconsider(self) -> None:
        """A stuck servo that passes for a moving one turns the robot over, so look again."""
        for i in self.frozen:
            self._refuted[i] = self._refuted[i] + 1 if self._is_left_behind(i) else 0
            if self._refuted[i] >= _REFUTED:
                self.stuck = sorted([*self.stuck, i])
                self.frozen = [other for other in self.frozen if other != i]

    def _is_left_behind(self, servo: int) -> bool:
        """Its model is far from its reading, and the IMU feels the wrench of the reading's angle.

        The law then pushes that servo so hard that a wiggle is lost in it.
        """
        actuators = self._actuators
        modelled, read = actuators.servo.item(servo), actuators.servo_reading.item(servo)
        if abs(modelled - read) < _FAR:
            return False
        lacking = actuators.wrench_of(servo, read) - actuators.wrench_of(servo, modelled)
        lacking *= actuators.thrust_ahead[servo] * self._as_force
        felt = self._estimator.innovation * self._as_force
        return dist(felt, lacking) < _UNEXPLAINED * hypot(*lacking)

    def _thrusts(self) -> tuple[list[float], list[float]]:
        return self._actuators.expected_thrust.tolist(), self._actuators.thrust_reading.tolist()

    def _rotors_are_deaf(self) -> bool:
        """Rotors that follow their commands show that commands arrive."""
        (asked, read), (asked_then, read_then) = self._thrusts(), self._thrusts_then
        if not asked_then:
            return False
        change = dist(asked, asked_then)
        return (
            change > _DEAF * self._hover * self._count**0.5 and dist(read, read_then) < change / 2
        )

    def fault(self) -> tuple[str, str] | None:
        if self.commands_lost:
            return "commands_lost", "the servos do not answer: commands are not arriving"
        if self.frozen:
            return "telemetry_lost", f"servo {self.frozen[0] + 1} moves, but its reading does not"
        if self.stuck:
            return "servo_stuck", f"servo {self.stuck[0] + 1} does not follow its command"
        return None


class _Wiggle:
    """Compares, at its own frequency, the tilt that the model expects with the tilt that is missed.

    Both are differenced first, so that a slow push or a steady error does not count.
    """

    def __init__(self, servo: int, size: float) -> None:
        self.servo, self.angle, self._size, self._ticks = servo, 0.0, size, 0
        self._end = _WIGGLE_TICKS
        self._expected = self._missed = 0j
        self._last = 0.0, 0.0

    def update(self, estimator: Estimator) -> bool | None:
        """Whether the rotor tilted, once that is known."""
        self._ticks += 1
        phase, actuators = _WIGGLE_RATE * self._ticks * TICK, estimator.actuators
        self.angle = self._size * sin(phase) if self._ticks < self._end else 0.0
        angle = float(actuators.servo[self.servo])
        thrust = max(actuators.thrust_ahead[self.servo], 0.1)
        per_rad = thrust * actuators.wrench_of(self.servo, angle + pi / 2)[TORQUE]
        missed = -float(estimator.innovation[TORQUE] @ per_rad / (per_rad @ per_rad))
        (last_angle, last_missed), self._last = self._last, (angle, missed)
        if self._ticks > _ONSET:
            self._expected += (angle - last_angle) * exp(-1j * (phase + _WIGGLE_RATE * _FELT_AFTER))
            self._missed += (missed - last_missed) * exp(-1j * phase)
        if self._ticks < self._end:
            return None
        lacking, whole = (self._missed * self._expected.conjugate()).real, abs(self._expected) ** 2
        if _MISSED * whole <= lacking < _DOUBTFUL * whole and self._end < _LONGEST:
            self._end += _PERIOD
            return None
        return lacking < _MISSED * whole
