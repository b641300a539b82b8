"""What the rotors and servos are doing, from their commands and from readings that may be stale."""

from collections.abc import Sequence
from math import dist, hypot, inf, sqrt

from controller.estimation.estimate import ActuatorEstimate
from controller.native.kernel import Kernel
from controller.types.robot import Robot
from controller.types.signals import Command, Quad, Sensors

FRESH = 4  # ticks: a board that reads at 50 Hz, or loses a frame, repeats itself for fewer
_MAX_SERVO = 7.0
_DITHER = 0.0034  # rad: two counts, over which an encoder may flicker or creep and yet stand still


class Actuators:
    """The board repeats an old reading, or passes on a wrong one, without saying so.

    `equations/evidence.py` has the test that tells such a reading from an actuator that has failed.
    """

    def __init__(self, kernel: Kernel, robot: Robot) -> None:
        self._robot, self._track = robot, kernel.function("track_actuators")
        # As a norm over the rotors: all at twice the speed of their ceiling.
        self._most_rpm = 2000 * sqrt(robot.rotors * robot.max_thrust / robot.thrust_per_krpm2)
        self._set_tick = kernel.writer(
            *("thrust_command", "servo_sent", "thrust_trusted", "servo_trusted"),
            *("has_servo", "airborne", "some_servo_moves"),
        )
        self.rpm_time = self.servo_time = -inf  # of the last readings, stale or not
        self.rpm_silence, self._repeats = (FRESH,) * robot.rotors, (FRESH,) * robot.rotors
        self.servo_silence = (FRESH,) * robot.rotors  # ticks in which it has at most flickered
        self._zeros = (0.0,) * robot.rotors
        self._rpm: Quad = (inf,) * robot.rotors
        self._angles: Quad = (inf,) * robot.rotors
        self._steady = [inf] * robot.rotors  # the angles when each last really moved

        self._set_thrusts = kernel.writer("thrust_reading")
        self._set_angles = kernel.writer("servo_reading")
        self._get = kernel.reader(*ActuatorEstimate._fields)

    def estimate(self) -> ActuatorEstimate:
        return ActuatorEstimate._make(self._get())

    def update(self, sensors: Sensors, command: Command, airborne: bool) -> None:
        """`command` is that of the tick before."""
        rpm, angles, now = sensors.rpm, sensors.servo, sensors.time
        # Written so that a NaN fails each test.
        if rpm is None or not hypot(*rpm) < self._most_rpm:
            rpm = self._rpm
        else:
            self.rpm_time = now
            self._set_thrusts(*self._robot.thrusts(rpm))
        # An endless servo may be at any angle, but not far from its command.
        middle = command.servo if self._robot.endless_servos else self._zeros
        if angles is None or not dist(angles, middle) < len(angles) ** 0.5 * _MAX_SERVO:
            angles = self._angles
        else:
            self.servo_time = now
            self._set_angles(*angles)
        self.rpm_silence = _counted(self.rpm_silence, self._rpm, rpm)
        self._repeats = _counted(self._repeats, self._angles, angles)
        pairs = zip(self._steady, angles, strict=True)
        steady = [new if abs(new - old) > _DITHER else old for old, new in pairs]
        self.servo_silence = _counted(self.servo_silence, self._steady, steady)
        self._rpm, self._angles, self._steady = rpm, angles, steady
        trust = [ticks < FRESH for ticks in self.rpm_silence + self._repeats]
        trust += self.servo_time == now, airborne, min(self.servo_silence) < FRESH
        self._set_tick(*command.thrust, *command.servo, *trust)
        self._track()


def _counted(
    silences: Sequence[int], before: Sequence[float], now: Sequence[float]
) -> tuple[int, ...]:
    """The ticks since each reading last changed."""
    return tuple([0 if a != b else n + 1 for n, a, b in zip(silences, before, now, strict=True)])
