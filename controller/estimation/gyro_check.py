"""Whether the poses contradict the gyro. Both measure the turn, and no model is asked."""

from collections import deque
from math import hypot

from controller.types.rotation import ZERO, Quat, Vec3, add, arc, scaled
from controller.types.signals import IMU_PERIOD
from controller.types.thresholds import Thresholds

_MEMORY, _RATE_MEMORY = 1.0, 0.03  # s


class GyroCheck:
    """Poses fail by stopping or jumping. So if they move on smoothly, and the gyro's turn differs
    from theirs, the gyro is wrong. `rate` is the poses' own, in the body frame.
    """

    def __init__(self, thresholds: Thresholds) -> None:
        self._limits = thresholds
        kept = round(thresholds.odometry_age_s / IMU_PERIOD) + 2
        self._sums = deque([ZERO] * kept, kept)  # of the gyro's turn, newest first
        self._last: tuple[float, Quat, Vec3] | None = None  # a pose's time, itself, and that sum
        self._by_poses = self._difference = self.rate = ZERO
        self.contradicted = False

    def add_gyro(self, gyro: Vec3) -> None:
        self._sums.appendleft(add(self._sums[0], gyro, IMU_PERIOD))

    def interrupt(self) -> None:
        """A sample is missing, or a pose was not believed."""
        self._last = None

    def add_pose(self, time: float, age: float, attitude: Quat, longest: float) -> None:
        """It is compared with the pose before, if that is less than `longest` seconds older."""
        by_gyro = self._sums[min(max(round(age / IMU_PERIOD), 0), len(self._sums) - 1)]
        last, self._last = self._last, (time, attitude, by_gyro)
        if last is None or not 0 < (dt := time - last[0]) < longest:
            return
        turn, keep = arc(last[1], attitude), 1 - dt / _MEMORY
        self._by_poses = add(turn, self._by_poses, keep)
        self._difference = add(add(add(by_gyro, last[2], -1.0), turn, -1.0), self._difference, keep)
        self.rate = add(
            scaled(turn, 1 / (_RATE_MEMORY + dt)), self.rate, 1 / (1 + dt / _RATE_MEMORY)
        )
        allowed = self._limits.gyro_parting + self._limits.gyro_error * hypot(*self._by_poses)
        if self.contradicted:
            allowed = self._limits.gyro_parting / 2
        self.contradicted = hypot(*self._difference) > allowed
