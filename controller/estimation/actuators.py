"""What the rotors and servos are doing, from their commands and from readings that may be stale."""

from collections.abc import Collection, Sequence
from math import hypot, inf

import numpy as np

from controller.native.kernel import Kernel
from controller.types.robot import Array, Robot
from controller.types.signals import Command, Quad, Sensors

FRESH = 4  # ticks: a board that reads at 50 Hz, or loses a frame, repeats itself for fewer
_MAX_RPM = 30_000
_MAX_SERVO = 7.0
_DITHER = 0.0034  # rad: two counts, over which an encoder may flicker or creep and yet stand still
_STICKING = 0.03  # rad that a servo whose reading stands still may really be off its model


class Actuators:
    """The arrays are views of the compiled estimator's memory, with a figure for each rotor.

    A reading that stands still is believed only so far: the board repeats an old one without
    saying so. `believe` takes the verdict of the health checks on which of the two it is.
    """

    def __init__(self, kernel: Kernel, robot: Robot) -> None:
        self._kernel, self._robot, self._track = kernel, robot, kernel.function("track_actuators")
        self._set_trust = kernel.setter("thrust_trusted", "servo_trusted", "has_servo", "airborne")
        self._set_leeway = kernel.setter("servo_leeway")
        self._set_command = kernel.setter("thrust_command", "servo_sent")
        self._trust: list[bool] = []
        self.rpm_time = self.servo_time = -inf  # of the last readings, stale or not
        self.rpm_silence, self._repeats = [FRESH] * robot.rotors, [FRESH] * robot.rotors
        self.servo_silence = [FRESH] * robot.rotors  # ticks in which it has at most flickered
        self._rpm: Quad = (inf,) * robot.rotors
        self._angles: Quad = (inf,) * robot.rotors
        self._steady = [inf] * robot.rotors  # the angles when each last really moved
        self._leeway = [_STICKING] * robot.rotors
        self.stuck: list[int] = []
        self.dead: list[int] = []

        self.thrust_reading, self.servo_reading = kernel["thrust_reading"], kernel["servo_reading"]
        self.expected_thrust = kernel["expected_thrust"]  # what the reading should be
        self.servo = kernel["servo"]  # now
        self.servo_seen = kernel["servo_seen"]  # the reading, as late as it is, if it is credible
        # As they will be when this tick's thrust command takes effect, `ahead_s` from now.
        self.ahead_s = kernel["thrust_dead_time"]
        self.thrust_ahead, self.servo_ahead = kernel["thrust_ahead"], kernel["servo_ahead"]
        # For `committed_s` more, earlier commands move the servos, as far as `servo_free`.
        self.committed_s, self.servo_free = kernel["committed_s"], kernel["servo_free"]
        # Where sound actuators would be when this tick's command reaches them.
        self.asked_thrust, self.asked_servo = kernel["asked_thrust"], kernel["asked_servo"]
        # How far a command must lead its actuator, for each unit of rate that it is to make.
        self.thrust_lead_s, self.servo_lead_s = kernel["thrust_lead_s"], kernel["servo_lead_s"]
        # The part of the last servo command that got past friction, the rest, and the most of that.
        self.heeded, self.slack = kernel["servo_command"], kernel["slack"]
        self.deadband = kernel["deadband"]

    def believe(self, stuck: list[int], frozen: Collection[int], dead: list[int]) -> None:
        """These servos really stand still, those only read so, and these rotors make no thrust."""
        self.stuck, self.dead, every = stuck, dead, range(self._robot.rotors)
        self._leeway = [inf if i in stuck else 0.0 if i in frozen else _STICKING for i in every]
        self._kernel["alive"][:] = [i not in dead for i in every]
        self._trust = []

    def update(self, sensors: Sensors, command: Command, airborne: bool) -> None:
        """`command` is that of the tick before."""
        rpm, angles, now = sensors.rpm, sensors.servo, sensors.time
        # Written so that a NaN fails each test.
        if rpm is None or not hypot(*rpm) < 2 * _MAX_RPM:
            rpm = self._rpm
        else:
            self.rpm_time, self.thrust_reading[:] = now, self._robot.thrusts(rpm)
        if angles is None or not hypot(*angles) < len(angles) ** 0.5 * _MAX_SERVO:
            angles = self._angles
        else:
            self.servo_time, self.servo_reading[:] = now, angles
        self.rpm_silence = _counted(self.rpm_silence, self._rpm, rpm)
        self._repeats = _counted(self._repeats, self._angles, angles)
        pairs = zip(self._steady, angles, strict=True)
        steady = [new if abs(new - old) > _DITHER else old for old, new in pairs]
        self.servo_silence = _counted(self.servo_silence, self._steady, steady)
        self._rpm, self._angles, self._steady = rpm, angles, steady
        trust = [ticks < FRESH for ticks in self.rpm_silence + self._repeats]
        trust += self.servo_time == now, airborne
        if trust != self._trust:
            self._trust, leeways = trust, zip(self._repeats, self._leeway, strict=True)
            self._set_trust(trust)
            self._set_leeway([inf if n < FRESH and leeway else leeway for n, leeway in leeways])
        self._set_command(command.thrust + command.servo)
        self._track()

    def wrench_of(self, rotor: int, angle: float) -> Array:
        """The body wrench of one newton of this rotor's thrust, at this servo angle."""
        sideways, upward = np.split(self._kernel["nominal_allocation"].T, self._robot.rotors)[rotor]
        return sideways * np.sin(angle) + upward * np.cos(angle)


def _counted(silences: list[int], before: Sequence[float], now: Sequence[float]) -> list[int]:
    """The ticks since each reading last changed."""
    return [0 if a != b else n + 1 for n, a, b in zip(silences, before, now, strict=True)]
