"""Scores a flight tick by tick. Its memory grows with the flight only if it keeps the ticks."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from math import exp, inf, isfinite, log, nan, sqrt, tau
from typing import Any

from beetle.inputs.scenario.criteria import Entry, entries
from beetle.inputs.scenario.metrics_file import MetricFunction
from beetle.log import Header, Log, Tick
from beetle.log.metrics import METRICS, attitude_rms, position_rms
from beetle.log.odometry_error import OdometryError
from beetle.log.result import Criterion, Result, Rmse, TickTimes
from beetle.log.tick_functions import KeptTicks, measure
from controller.types.robot import Robot
from controller.types.signals import TICK

_BIN = 0.002  # of the tick times' histogram, as a share of the time


class Score:
    """`keep_ticks` is for a flight whose `result` will be given functions of its scored ticks."""

    def __init__(self, header: Header, keep_ticks: bool = False) -> None:
        self._header = header
        self._expect: Mapping[str, Any] = header.scenario_values.get("expect", {})
        self._entries = entries(self._expect)
        self._metrics = [(e, METRICS[e.metric](e)) for e in self._entries if e.metric in METRICS]
        self._kept = KeptTicks() if keep_ticks else None
        self._first_time = self._origin = nan
        self._last: Tick | None = None
        self._times: Counter[int] = Counter()
        self._slowest = self._servo = 0.0
        self._scored = 0
        self._position, self._attitude = position_rms(), attitude_rms()
        self._effort = _Effort(header.robot)
        self._odometry = OdometryError(header.robot)

    def add(self, tick: Tick) -> None:
        time, truth = tick.sensors.time, tick.truth
        if self._last is None:
            self._first_time = time
        self._last = tick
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
        target, elapsed = tick.target, self._elapsed(tick)
        self._position.add(tick, target)
        self._attitude.add(tick, target)
        self._odometry.add(tick, target)
        for entry, metric in self._metrics:
            if entry.covers(elapsed):
                metric.add(tick, target)
        if self._kept:
            self._kept.add(tick)

    def result(
        self,
        end: str,
        wall_seconds: float,
        notes: Sequence[str] = (),
        functions: Mapping[str, MetricFunction] | None = None,
    ) -> Result:
        """An entry of `expect` that is neither built in nor among `functions` is not measured."""
        header, last = self._header, self._last
        values, problems = self._measure(functions or {})
        criteria = tuple(self._criteria(end, values))
        return Result(
            header.scenario,
            header.backend,
            header.tuning,
            header.plant,
            header.seed,
            passed=all(criterion.passed for criterion in criteria),
            end=end,
            rmse=Rmse(self._position.axes(), self._attitude.axes()),
            criteria=criteria,
            tick_ms=TickTimes(self._quantile(0.5), self._quantile(0.99), self._slowest),
            sim_seconds=round(last.time - self._first_time + TICK, 6) if last else 0.0,
            wall_seconds=wall_seconds,
            notes=(*notes, *problems),
            robot=header.robot_name,
            shaft_energy_j=self._effort.energy if self._scored else None,
            peak_thrust_n=self._effort.peak if self._scored else None,
            thrust_change_n_s=self._effort.change() if self._scored else None,
            metrics=values,
            object=header.object,
            scatter=dict(last.truth.scatter) if last and last.truth else {},
            law=header.law,
            odometry_rmse=self._odometry.rmse(),
        )

    def _elapsed(self, tick: Tick) -> float:
        return round(tick.sensors.time - self._origin, 6)

    def _measure(
        self, functions: Mapping[str, MetricFunction]
    ) -> tuple[dict[str, float | None], list[str]]:
        """Also says what went wrong with each function that gave no number."""
        named = {entry.name: entry for entry in self._entries}
        values: dict[str, float | None] = dict.fromkeys([*named, *functions])
        for entry, metric in self._metrics:
            value = metric.value()
            values[entry.name] = float(value) if value is not None and isfinite(value) else None
        problems, ticks = [], self._kept.in_order() if self._kept else []
        for name, function in functions.items():
            entry = named.get(name) or Entry(name, name)
            if covered := [tick for tick in ticks if entry.covers(self._elapsed(tick))]:
                values[name], problem = measure(function, covered)
                problems += [f"the metric {name} has no value: {problem}"] if problem else []
        return values, problems

    def _criteria(self, end: str, values: Mapping[str, float | None]) -> Iterator[Criterion]:
        wanted = self._expect.get("end", "completed")
        yield Criterion("end", end, wanted, end == wanted)
        for entry in self._entries:
            low, high, value = entry.min, entry.max, values[entry.name]
            if (limit := low if high is None else high) is not None:
                least, most = -inf if low is None else low, inf if high is None else high
                passed = value is not None and least <= value <= most
                yield Criterion(entry.name, value, limit, passed, low, high)
        # Commands count too: a joint's stop would hide how far past it the servo was sent.
        travel, servo = self._header.robot.servo_travel, float(self._servo)
        yield Criterion("max_servo_rad", servo, travel, bool(servo < travel), max=travel)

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


def result_of(log: Log) -> Result:
    """The log's own result. One that was cut short has none, and is scored as far as it goes.

    No file of the user's is run for that, so only the built-in metrics have values.
    """
    result = log.result
    if result is None:
        score = Score(log.header)
        for tick in log.ticks():
            score.add(tick)
        result = score.result("cut_short", 0.0, ["cut_short: the log stops before the flight did"])
    return replace(result, folder=log.path.parent)
