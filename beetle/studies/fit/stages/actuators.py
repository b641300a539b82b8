"""Servos and rotors, from their commands to their own readings.

A reading shows only the round trip: the delays of the command and of the reading together.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from beetle.studies.fit import laws
from beetle.studies.fit.knowledge import Knowledge, Unknown, Values, plant_key
from beetle.studies.fit.readings import timing
from beetle.studies.fit.record import Record, Stream, Streams
from beetle.studies.fit.signals import PERIOD, Mask, at, resampled, shrunk, smooth
from beetle.studies.fit.solving import Problem, solve
from controller.types.robot import Array, Robot
from hw_interface.model.plant import Plant
from plugins_py.laws import STEP

_LEAST_ANGLES, _LEAST_SPEEDS = 15, 200  # readings
_SLOWEST_READING = 0.035  # s; a reading that stays for longer is of a servo that stands still
_FAST_SERVO_RATE = 0.4  # rad/s, at which every new reading differs from the last
_UNSEEN_START = 0.1  # s; a log that begins in motion lacks the commands that caused it
# Readings that the whitening remembers. The board follows a sagging battery a second late, and
# the speeds' slow drift would otherwise pass for a rotor that rises slowly and falls fast.
_DRIFT = 16
_SPINNING = 0.15  # of the thrust of a hover


def step_times(signal: Array) -> Array:
    return STEP * np.arange(signal.shape[1], dtype=float)


def _starts_still(log: Streams) -> bool:
    """The servos then stand where they read, however far that is from the first command."""
    if not len(log.angles):
        return False
    first = log.angles.only(log.angles.times < log.angles.times[0] + 0.025)
    return bool(np.ptp(first.values, axis=1).max() <= 0.01)


def _starts_settled(log: Streams) -> bool:
    return _starts_still(log) and abs(log.angles.values - log.servo.values)[:, 0].max() < 0.06


class Servos:
    def __init__(self, record: Record, robot: Robot, base: Plant) -> None:
        self._record, self._robot = record, robot
        first = [(g.angles if _starts_still(g) else g.servo).values[:, 0] for g in record.logs]
        commands = record.steps(record.all.servo, first)
        self._commands = np.clip(commands, -robot.servo_travel, robot.servo_travel).tolist()
        self._law = lru_cache(5 * robot.rotors)(self._stepped)  # the derivatives of one point
        read = record.all.angles
        found = timing(read, self._moving_fast(read), record.spans)
        self.rate = found.rate
        changed = read.changes()
        since = read.times - np.maximum.accumulate(np.where(changed, read.times, 0.0))
        kept = changed | (since > _SLOWEST_READING)
        self.readings = Stream(read.times - found.ages, read.values).only(kept)
        self.valid = record.where(self._commanded(), self.readings.times)
        self.used = self.valid & ~record.where(record.held_back, self.readings.times)
        self.are_read = self.used.sum() >= _LEAST_ANGLES
        trip = base.command_delay + base.servo_dead_time + base.servo_reading_delay
        self.trip = Unknown("servo_round_trip", trip, 0.03, 0.001, 0.0, 0.5)
        self._others = [
            plant_key(base, "servo_lag", 0.03, 0.002),
            plant_key(base, "servo_sticking", 0.02, 0.0004),
            plant_key(base, "servo_speed_scale", 0.15, 0.005),
            plant_key(base, "servo_acceleration", 300, 20),
        ]

    @staticmethod
    def _moving_fast(read: Stream) -> Mask:
        if not len(read):
            return np.zeros(0, dtype=bool)
        moved = read.at(read.times + 0.03) - read.at(read.times - 0.03)
        return abs(moved).max(axis=0) > _FAST_SERVO_RATE * 0.06

    def _commanded(self) -> Mask:
        """A disarmed board may ignore commands, so in a flight the rotors must be running."""
        record, time = self._record, self._record.time
        valid = record.all.servo.covers(time)
        running = record.all.thrust.at(time).sum(axis=0) > 0
        for log, (start, end) in zip(record.logs, record.spans, strict=True):
            if len(log.imu):
                inside = (time >= start) & (time <= end)
                valid[inside] &= shrunk((running & valid)[inside], _UNSEEN_START)
            elif not _starts_settled(log):
                valid[(time >= start - PERIOD) & (time < start + _UNSEEN_START)] = False
        return valid

    def _stepped(self, arm: int, lag: float, speed: float, change: float, sticking: float) -> Array:
        rate = speed * self._robot.servo_max_rate
        return laws.servo_angles(self._commands[arm], lag, rate, change, sticking)

    def angles(self, values: Values) -> Array:
        """On the laws' grid, if nothing were delayed."""
        keys = "servo_lag", "servo_speed_scale", "servo_acceleration"
        shared = [float(values[key][0]) for key in keys]
        each = enumerate(values["servo_sticking"].tolist())
        return np.array([self._law(arm, *shared, sticking) for arm, sticking in each])

    def _moments(self, values: Values) -> Array:
        return self.readings.times - values["servo_round_trip"]

    def predicted(self, values: Values) -> Array:
        return at(self.angles(values), self._moments(values), STEP)

    def corrected(self, values: Values) -> Array:
        """`angles`, drawn to the readings: a real servo under load need not keep to our law."""
        angles = self.angles(values)
        if not self.are_read:
            return angles
        missed = self.readings.values - self.predicted(values)
        on_grid = smooth(resampled(self._record.time, self._moments(values), missed), 0.01)
        return angles + at(on_grid, step_times(angles))

    def fit(self, known: Knowledge) -> None:
        """Without readings the round trip is left for the body to show."""
        if not self.are_read:
            known.assume(*self._others)
            return
        # A flight is not whitened. That would stress quick motion, and give a servo of higher
        # order than our law too much delay for the slow motion that decides a loop's margin.
        # A bench has little else than large steps, whose lasting misses would pass for sticking.
        memory = 0 if len(self._record.all.imu) else 1
        readings = self.readings.values
        problem = Problem(lambda v: readings - self.predicted(v), self.used, memory, 4e-4)
        # The rare fast moves miss by the most, and they alone show the limits.
        problem = replace(problem, outlying=10.0)
        solve(known, [self.trip, *self._others], problem)


class Lag:
    """The lag of rotors, from any signal that is a linear blend of `features` of their thrusts.

    `features` turns thrusts (rotors, n) into (channels, parts, n). The blend is fitted too, so the
    signal may be a speed, a force or an acceleration, in any unit.
    """

    def __init__(
        self,
        commands: Array,
        idle: float,
        readings: Stream,
        used: Mask,
        features: Callable[[Array], Array],
    ) -> None:
        self.readings, self.used, self._features = readings, used, features
        self._commands, self._idle, self._law = commands, idle, lru_cache(4)(self._stepped)

    def _stepped(self, lag: float, braking: float) -> Array:
        return np.array([laws.rotor_thrusts(c, lag, braking, self._idle) for c in self._commands])

    def thrusts(self, values: Values) -> Array:
        """On the laws' grid, if nothing were delayed."""
        return self._law(values["rotor_lag"].item(), values["rotor_braking_scale"].item())

    def predicted(self, values: Values) -> Array:
        times = self.readings.times - values["rotor_round_trip"]
        channels = self._features(at(self.thrusts(values), times, STEP))
        return np.array(
            [
                np.linalg.lstsq(parts[:, self.used].T, read[self.used])[0] @ parts
                for parts, read in zip(channels, self.readings.values, strict=True)
            ]
        )

    def fit(self, known: Knowledge, unknowns: Sequence[Unknown]) -> None:
        least = 1e-4 * float(self.readings.values.std())
        problem = Problem(
            lambda v: self.readings.values - self.predicted(v), self.used, _DRIFT, least
        )
        solve(known, unknowns, problem)


class Rotors:
    def __init__(self, record: Record, robot: Robot, base: Plant) -> None:
        streams, time = record.all, record.time
        self.idle = idle = max(0.0, -robot.thrust_offset)
        hover = robot.mass * robot.gravity / robot.rotors
        spinning = streams.thrust.at(time).min(axis=0) > _SPINNING * hover
        steady = shrunk(spinning & streams.thrust.covers(time), 0.3)
        read = streams.rpm
        turning = record.where(steady, read.times) & (read.values > 0).all(axis=0)
        found = timing(read, turning, record.spans)
        self.rate = found.rate
        read = Stream(read.times - found.ages, read.values).only(read.changes() & turning)
        used = ~record.where(record.held_back, read.times)
        self.are_read = used.sum() >= _LEAST_SPEEDS

        def speeds(thrusts: Array) -> Array:
            return np.stack([np.sqrt(abs(thrusts + idle)), np.ones_like(thrusts)], axis=1)

        commands = record.steps(streams.thrust, [log.thrust.values[:, 0] for log in record.logs])
        ceiling: Array | float = robot.max_thrust
        if len(streams.volts):
            (volts,) = streams.volts.at(step_times(commands))
            ceiling = np.minimum(np.interp(volts, *np.array(robot.thrust_ceiling).T), ceiling)
        self.lag = Lag(np.minimum(commands, ceiling), idle, read, used, speeds)
        trip = base.command_delay + base.rpm_reading_delay
        self.unknowns = [
            Unknown("rotor_round_trip", trip, 0.03, 0.0005, 0.0, 0.5),
            plant_key(base, "rotor_lag", 0.06, 0.0005),
            plant_key(base, "rotor_braking_scale", 0.4, 0.005),
        ]

    def fit(self, known: Knowledge) -> None:
        """Without readings all is left for the body to show."""
        if self.are_read:
            self.lag.fit(known, self.unknowns)
