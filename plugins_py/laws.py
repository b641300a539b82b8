"""The rotor, servo, jaw and accelerometer laws, which Gazebo and the embedded engine share."""

from collections.abc import Sequence
from math import expm1, hypot, sqrt

STEP = 0.0025  # of the physics, in both engines: it divides the IMU's 5 ms
BRAKING = 1.6  # friction and back-EMF oppose a servo's start, and help it to stop
JAW_LAG = 2 * STEP
QUICKEST_STROKE_S = 0.1


class RotorLaw:
    """lag·dx/dt = x(clamp(command, 0, max_thrust)) - x, solved exactly. A rotor gives gain·f.

    x is the thrust f or, given `idle`, the speed √(f + idle), where `idle` is what the thrust law
    takes off in newtons. While x falls, the lag is `braking` times as long.
    """

    def __init__(
        self,
        lag: float,
        max_thrust: float,
        gains: Sequence[float],
        braking: float = 1.0,
        idle: float | None = None,
    ) -> None:
        self._lags, self._idle = (lag, lag * braking), idle
        self._max_thrust, self._gains = max_thrust, tuple(gains)
        self._dt = 0.0
        self._rising = self._falling = (0.0, 0.0, 0.0)
        self.lagged = [0.0] * len(self._gains)  # f, which the rotor's speed follows

    def step(self, commands: Sequence[float], dt: float) -> list[float]:
        """Advance by `dt`, and return each rotor's mean thrust over that time."""
        return self.steps(commands, dt, 1)[0]

    def steps(self, commands: Sequence[float], dt: float, count: int) -> list[list[float]]:
        """As `count` calls of `step` with the same commands."""
        if dt != self._dt:
            self._dt = dt
            self._rising, self._falling = (_decay(lag, dt) for lag in self._lags)
        top, idle, lagged = self._max_thrust, self._idle, self.lagged
        rows: list[list[float]] = [[] for _ in range(count)]
        for index, command in enumerate(commands):
            target = top if command > top else command if command > 0.0 else 0.0
            gap, gain = target - lagged[index], self._gains[index]
            keep, mean, mean_square = self._rising if gap > 0.0 else self._falling
            # With x = goal - gap·e(t), the thrust is target - linear·gap·e + square·(gap·e)².
            linear, square = 1.0, 0.0
            if idle is not None:
                goal = sqrt(target + idle)
                gap, linear, square = goal - sqrt(abs(lagged[index] + idle)), 2 * goal, 1.0
            first, second = linear * mean, square * mean_square
            for row in rows:
                row.append(gain * (target - gap * (first - gap * second)))
                gap *= keep
            lagged[index] = target - gap * (linear - gap * square)
        return rows


def _decay(lag: float, dt: float) -> tuple[float, float, float]:
    """Of e(t) = exp(-t / lag): e(dt), and the means of e and e² up to dt."""
    share = -expm1(-dt / lag)
    return 1 - share, share * lag / dt, -expm1(-2 * dt / lag) * lag / (2 * dt)


class ServoLaw:
    """lag·dα/dt = clamp(command + zero, ±travel) - α, solved exactly, within ±max_rate.

    Friction takes a servo's `sticking` off the size of that error, so it stops short and ignores
    small commands. The rate changes by `max_acceleration` at most, unless that is 0, and
    by 1.6 times that while the servo brakes.
    """

    def __init__(
        self,
        lag: float,
        max_rate: float,
        travel: float,
        zeros: Sequence[float],
        max_acceleration: float = 0.0,
        sticking: Sequence[float] = (),
    ) -> None:
        self._lag, self._max_rate, self._travel = lag, max_rate, travel
        self._max_acceleration = max_acceleration
        self._servos = tuple(
            zip(range(len(zeros)), zeros, sticking or [0.0] * len(zeros), strict=True)
        )
        self._dt = self._gain = 0.0
        self.stop()

    def stop(self) -> None:
        self._rates = [0.0] * len(self._servos)

    def rates(self, commands: Sequence[float], angles: Sequence[float], dt: float) -> list[float]:
        """The joint velocities to hold for the next `dt`, from the true joint angles."""
        if dt != self._dt:
            self._dt, self._gain = dt, -expm1(-dt / self._lag) / dt
        gain, change = self._gain, self._max_acceleration * dt
        travel, top, rates = self._travel, self._max_rate, []
        for index, zero, stick in self._servos:
            target, angle = commands[index] + zero, angles[index]
            error = (travel if target > travel else -travel if target < -travel else target) - angle
            error = error - stick if error > stick else error + stick if error < -stick else 0.0
            rate = gain * error
            rate = top if rate > top else -top if rate < -top else rate
            if change:
                before = self._rates[index]
                if rate > before:
                    high = before + (BRAKING * change if before < -change else change)
                    rate = high if rate > high else rate
                else:
                    low = before - (BRAKING * change if before > change else change)
                    rate = low if rate < low else rate
                if not -travel <= angle + rate * dt <= travel:  # it has run into its stop
                    rate = ((travel if angle > 0.0 else -travel) - angle) / dt
            rates.append(rate)
        self._rates = rates
        return rates


class JawLaw:
    """ds/dt = clamp((grip - mean) / lag, ±top) + (mean - s) / lag, within each jaw's speed.

    s is a jaw's share of its stroke, from 0, open, to 1, closed, and `top` the rate of the slowest
    jaw. The second term keeps the jaws in step, as gears do: without it a sideways load would slide
    them to the end of their stroke. An engine holds each joint to its velocity with no more than
    the joint's effort, so a jaw that is blocked presses with that.
    """

    def __init__(self, jaws: Sequence[tuple[float, float, float]]) -> None:
        """For each jaw: its open position, its closed one, and its greatest speed."""
        self._jaws = tuple((start, end - start, speed) for start, end, speed in jaws)
        self._top = min(1 / QUICKEST_STROKE_S, *(speed / span for _, span, speed in self._jaws))
        self.speeds = tuple(self._top * span for _, span, _ in self._jaws)  # while nothing blocks
        self._grip = 0.0

    def rates(self, grip: float | None, positions: Sequence[float]) -> list[float]:
        """The joint velocities to hold for the next step. None keeps the last grip, at first 0."""
        if grip is not None:
            self._grip = grip
        pairs = zip(positions, self._jaws, strict=True)
        shares = [(position - start) / span for position, (start, span, _) in pairs]
        mean = sum(shares) / len(shares)
        common = min(max((self._grip - mean) / JAW_LAG, -self._top), self._top)
        return [
            min(max(span * (common + (mean - share) / JAW_LAG), -speed), speed)
            for share, (_, span, speed) in zip(shares, self._jaws, strict=True)
        ]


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
