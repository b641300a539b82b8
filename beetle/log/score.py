"""Scores a flight tick by tick, in memory that does not grow with its length."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from math import degrees, dist, exp, hypot, isfinite, log, nan, sqrt, tau
from typing import Any

from beetle.log import Header, Log, Tick
from beetle.log.result import Criterion, Result, Rmse, TickTimes
from controller.types.robot import Robot
from controller.types.rotation import ZERO, Vec3, conjugate, dot, multiply, rotate, to_rpy
from controller.types.signals import TICK, Pose

_BIN = 0.002  # of the tick times' histogram, as a share of the time


class Score:
    """RMSE = √(Σe²/n) for each axis, over the n scored ticks.

    In position e = p - p_ref, in the world frame (m). In attitude e is the roll, pitch and yaw of
    q_ref⁻¹ ⊗ q, which stay small at any attitude.
    """

    def __init__(self, header: Header) -> None:
        self._header = header
        self._expect: Mapping[str, Any] = header.scenario_values.get("expect", {})
        self._window = self._expect.get("from", 0.0), self._expect.get("until", float("inf"))
        self._span: tuple[float, float] | None = None
        self._origin = nan
        self._times: Counter[int] = Counter()
        self._slowest = self._servo = 0.0
        self._scored = 0
        self._position = self._attitude = ZERO  # sums of squares
        self._worst: float | None = None
        self._object: tuple[float, float] | None = None  # first and last
        self._press = _Press()
        self._effort = _Effort(header.robot)

    def add(self, tick: Tick) -> None:
        time, truth = tick.sensors.time, tick.truth
        self._span = (self._span[0] if self._span else time, time)
        self._times[round(log(max(tick.step_ms, 1e-6)) / _BIN)] += 1
        self._slowest = max(self._slowest, tick.step_ms)
        angles = (truth.servo if truth else tick.sensors.servo) or ()
        self._servo = max(self._servo, *map(abs, tick.command.servo), *map(abs, angles))
        if not tick.scored:
            return
        if not self._scored:
            self._origin = time
        self._scored += 1
        self._effort.add(tick.command.thrust)
        target, pose = tick.target, tick.tracked
        (x, y, z), (rx, ry, rz) = pose.position, target.position
        self._position = _add_squares(self._position, (x - rx, y - ry, z - rz))
        angle_errors = to_rpy(multiply(conjugate(target.orientation), pose.orientation))
        self._attitude = _add_squares(self._attitude, angle_errors)
        if self._window[0] <= round(time - self._origin, 6) <= self._window[1]:
            self._worst = max(self._worst or 0.0, dist(pose.position, target.position))
            if truth and truth.object is not None:
                self._object = (self._object[0] if self._object else truth.object, truth.object)
            self._press.add(tick, target)

    def result(self, end: str, wall_seconds: float, notes: Sequence[str] = ()) -> Result:
        header = self._header
        roll, pitch, yaw = map(degrees, self._root_mean(self._attitude))
        rmse = Rmse(self._root_mean(self._position), (roll, pitch, yaw))
        criteria = tuple(self._criteria(end, rmse))
        return Result(
            header.scenario,
            header.backend,
            header.tuning,
            header.plant,
            header.seed,
            passed=all(criterion.passed for criterion in criteria),
            end=end,
            rmse=rmse,
            criteria=criteria,
            tick_ms=TickTimes(self._quantile(0.5), self._quantile(0.99), self._slowest),
            sim_seconds=round(self._span[1] - self._span[0] + TICK, 6) if self._span else 0.0,
            wall_seconds=wall_seconds,
            notes=tuple(notes),
            robot=header.robot_name,
            shaft_energy_j=self._effort.energy if self._scored else None,
            peak_thrust_n=self._effort.peak if self._scored else None,
            thrust_change_n_s=self._effort.change() if self._scored else None,
        )

    def _criteria(self, end: str, rmse: Rmse) -> Iterator[Criterion]:
        wanted = self._expect.get("end", "completed")
        yield Criterion("end", end, wanted, end == wanted)
        measured = {
            "position_rmse_m": hypot(*rmse.position_m),
            "attitude_rmse_deg": hypot(*rmse.attitude_deg),
            "max_position_error_m": self._worst,
            "min_object_travel": abs(self._object[1] - self._object[0]) if self._object else None,
            "press_rmse_n": self._press.rmse(),
        }
        for name, value in measured.items():
            if (limit := self._expect.get(name)) is None:
                continue
            if value is None or not isfinite(value):
                yield Criterion(name, None, limit, False)
            else:
                passed = value >= limit if name.startswith("min_") else value <= limit
                yield Criterion(name, float(value), limit, bool(passed))
        # Commands count too: a joint's stop would hide how far past it the servo was sent.
        travel = self._header.robot.servo_travel
        yield Criterion("max_servo_rad", float(self._servo), travel, bool(self._servo < travel))

    def _root_mean(self, squares: Vec3) -> Vec3:
        x, y, z = (sqrt(part / self._scored) if self._scored else nan for part in squares)
        return (x, y, z)

    def _quantile(self, share: float) -> float:
        left = share * self._times.total()
        for index, count in sorted(self._times.items()):
            if (left := left - count) <= 0:
                return min(exp(index * _BIN), self._slowest)
        return 0.0


class _Effort:
    """E = Σ k·f·Ω·dt (J) over rotors and ticks: the drag torque of each commanded thrust f, times
    the speed Ω (rad/s) at which the nominal rotor makes f.
    """

    def __init__(self, robot: Robot) -> None:
        self._most, self._idle = robot.max_thrust, max(0.0, -robot.thrust_offset)
        per_root = tau / 60 * 1000 / sqrt(robot.thrust_per_krpm2)
        self._scale = robot.torque_per_thrust * per_root * TICK
        self.energy = self.peak = self._moved = 0.0
        self._last: Sequence[float] = ()
        self._moves = 0

    def add(self, thrusts: Sequence[float]) -> None:
        made = [min(float(f), self._most) for f in thrusts if f > 0]
        self.energy += self._scale * sum([f * sqrt(f + self._idle) for f in made])
        self.peak = max([self.peak, *made])
        self._moved += sum([abs(f - was) for f, was in zip(thrusts, self._last, strict=False)])
        self._moves += len(self._last)
        self._last = thrusts

    def change(self) -> float:
        """The mean of |Δf|/dt (N/s) over rotors and ticks."""
        return float(self._moved) / max(self._moves, 1) / TICK


class _Press:
    """The error of the pressing force, over the ticks that ask for the flight's largest.

    e = -f·(R_ref·press)/|press| - |press| (N), with f the force on the robot in the world frame.
    """

    def __init__(self) -> None:
        self._force = self._squares = 0.0
        self._count = 0

    def add(self, tick: Tick, target: Pose) -> None:
        compliance = tick.reference.compliance
        if not compliance or not (force := hypot(*compliance.press)):
            return
        if force > self._force + 1e-6:  # all before was the ramp
            self._force, self._squares, self._count = force, 0.0, 0
        if force > self._force - 1e-6:
            on_robot = (tick.truth or tick.status).external.force
            pressed = -dot(on_robot, rotate(target.orientation, compliance.press)) / force
            self._squares += (pressed - force) ** 2
            self._count += 1

    def rmse(self) -> float | None:
        return sqrt(self._squares / self._count) if self._count else None


def result_of(log: Log) -> Result:
    """The log's own result. One that was cut short has none, and is scored as far as it goes."""
    result = log.result
    if result is None:
        score = Score(log.header)
        for tick in log.ticks():
            score.add(tick)
        result = score.result("cut_short", 0.0, ["cut_short: the log stops before the flight did"])
    return replace(result, folder=log.path.parent)


def _add_squares(sums: Vec3, error: Vec3) -> Vec3:
    x, y, z = error
    return (sums[0] + x * x, sums[1] + y * y, sums[2] + z * z)
