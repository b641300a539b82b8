"""The take-off by the IMU alone, which shows whether the poses are this robot's."""

from math import hypot

from controller.types.rotation import (
    IDENTITY,
    ZERO,
    Quat,
    Vec3,
    add,
    arc,
    from_rotation_vector,
    multiply,
    rotate,
)
from controller.types.signals import IMU_PERIOD, ImuSample

_SETTLING = 3.0  # s over which the accelerometer's reading at rest is averaged
_TRUSTED = 5.0  # s from the rest; after that the gyro's drift could pass for a tilt
_LEAST_TILT = 0.05  # rad of tilt, by each sensor
_ALIGNED = 0.7  # the cosine between the two tilts


class DeadReckoning:
    """`attitude`, `velocity` and `moved` are in the world frame, and count from `start`."""

    def __init__(self) -> None:
        self.climb = 0.0  # m/s before lift-off; it leaks, so that it never drifts far
        self.tilts_disagree = False  # both sensors see the robot tip, but to different sides
        self.attitude = self._rested = IDENTITY
        self.velocity = self.moved = self._gyro_bias = self._gravity = ZERO
        self._standing, self._stood = ZERO, 0.0  # the mean reading on the ground, and for how long
        self._left = 0.0  # s

    def start(self, attitude: Quat, gyro_bias: Vec3) -> None:
        self.attitude = self._rested = attitude
        self._gyro_bias, self._gravity = gyro_bias, rotate(attitude, self._standing)
        self.climb, self._left = 0.0, _TRUSTED

    def add_imu(self, sample: ImuSample, airborne: bool) -> None:
        if not airborne:
            self._stood = min(self._stood + IMU_PERIOD, _SETTLING)
            excess = add(sample.acc, self._standing, -1.0)
            if self.climb < 0.1:
                self._standing = add(self._standing, excess, IMU_PERIOD / self._stood)
            self.climb += (excess[2] - self.climb / _SETTLING) * IMU_PERIOD
        if self._left > 0:
            self._left -= IMU_PERIOD
            turn = add(ZERO, add(sample.gyro, self._gyro_bias, -1.0), IMU_PERIOD)
            self.attitude = multiply(self.attitude, from_rotation_vector(turn))
            acceleration = add(rotate(self.attitude, sample.acc), self._gravity, -1.0)
            self.velocity = add(self.velocity, acceleration, IMU_PERIOD)
            self.moved = add(self.moved, self.velocity, IMU_PERIOD)

    def compare(self, seen: Quat) -> None:
        """A rigid body with a wrong heading shows once the robot tips, and not before."""
        if self._left <= 0 or self.tilts_disagree:
            return
        (ax, ay, _), (bx, by, _) = arc(self._rested, self.attitude), arc(self._rested, seen)
        less, more = sorted((hypot(ax, ay), hypot(bx, by)))
        if less > _LEAST_TILT and more < 2 * less:
            self.tilts_disagree = ax * bx + ay * by < _ALIGNED * less * more
            if not self.tilts_disagree:
                self._left = 0.0

    def interrupt(self) -> None:
        """Samples are missing, so it can tell nothing more."""
        self._left = 0.0
