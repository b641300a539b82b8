"""The rotor, servo and accelerometer laws. Gazebo's systems and the embedded engine share them."""

from collections.abc import Sequence
from math import expm1, hypot

STEP = 0.0025  # of the physics, in both engines: it divides the IMU's 5 ms


class RotorLaw:
    """lag·df/dt = clamp(command, 0, max_thrust) - f, solved exactly. A rotor gives gain·f."""

    def __init__(self, lag: float, max_thrust: float, gains: Sequence[float]) -> None:
        self._lag, self._max_thrust, self._gains = lag, max_thrust, tuple(gains)
        self.lagged = [0.0] * len(self._gains)  # f, which the rotor's speed follows

    def step(self, commands: Sequence[float], dt: float) -> list[float]:
        """Advance by `dt`, and return each rotor's mean thrust over that time."""
        share = -expm1(-dt / self._lag)
        behind = share * self._lag / dt
        top, lagged, thrusts = self._max_thrust, self.lagged, []
        for index, command in enumerate(commands):
            target = top if command > top else command if command > 0.0 else 0.0
            gap = target - lagged[index]
            lagged[index] += share * gap
            thrusts.append(self._gains[index] * (target - behind * gap))
        return thrusts


class ServoLaw:
    """lag·dα/dt = clamp(command + zero, ±travel) - α, solved exactly, within ±max_rate."""

    def __init__(self, lag: float, max_rate: float, travel: float, zeros: Sequence[float]) -> None:
        self._lag, self._max_rate, self._travel, self._zeros = lag, max_rate, travel, tuple(zeros)

    def rates(self, commands: Sequence[float], angles: Sequence[float], dt: float) -> list[float]:
        """The joint velocities to hold for the next `dt`, from the true joint angles."""
        gain = -expm1(-dt / self._lag) / dt
        travel, top, rates = self._travel, self._max_rate, []
        for command, zero, angle in zip(commands, self._zeros, angles, strict=True):
            target = command + zero
            target = travel if target > travel else -travel if target < -travel else target
            rate = gain * (target - angle)
            rates.append(top if rate > top else -top if rate < -top else rate)
        return rates


def specific_force(
    velocity_before: Sequence[float],
    velocity_after: Sequence[float],
    orientation_before: Sequence[float],
    orientation_after: Sequence[float],
    dt: float,
    gravity: float,
) -> tuple[float, float, float]:
    """An accelerometer's mean reading over `dt`, in the body frame as it stood half-way.

    Velocities are those of the IMU's point in the world. Orientations are (w, x, y, z), of either
    sign. `gravity` is positive.
    """
    ax = (velocity_after[0] - velocity_before[0]) / dt
    ay = (velocity_after[1] - velocity_before[1]) / dt
    az = (velocity_after[2] - velocity_before[2]) / dt + gravity
    w0, x0, y0, z0 = orientation_before
    w1, x1, y1, z1 = orientation_after
    sign = 1.0 if w0 * w1 + x0 * x1 + y0 * y1 + z0 * z1 >= 0 else -1.0
    w, x, y, z = w0 + sign * w1, x0 + sign * x1, y0 + sign * y1, z0 + sign * z1
    k = 2 / hypot(w, x, y, z) ** 2
    tx, ty, tz = k * (z * ay - y * az), k * (x * az - z * ax), k * (y * ax - x * ay)
    return (
        ax + w * tx + z * ty - y * tz,
        ay + w * ty + x * tz - z * tx,
        az + w * tz + y * tx - x * ty,
    )
