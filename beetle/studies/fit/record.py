"""One or more logs, laid end to end on one clock."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from beetle.studies.fit.signals import PERIOD, Mask, resampled
from controller.types.robot import Array
from plugins_py.laws import STEP

MAX_SECONDS = 1800  # of all the logs together
_PAUSE = 1.0  # before and after each log
_LONGEST_GAP = 0.06  # between samples, that a straight line may bridge
_TURN_SECONDS, _TURNS = 2.0, 5  # every fifth stretch of that length is held back


@dataclass(frozen=True)
class Stream:
    """`values` is (channels, n). Times rise."""

    times: Array
    values: Array

    @classmethod
    def of(cls, rows: Sequence[Sequence[float]], channels: int) -> "Stream":
        """From rows of a time and its values. Unfinite rows and repeated times are dropped."""
        table = np.array([row for row in rows if len(row) == channels + 1], dtype=float)
        table = table.reshape(-1, channels + 1)
        table = table[np.isfinite(table).all(axis=1)]
        times, first = np.unique(table[:, 0], return_index=True)
        return cls(times, np.ascontiguousarray(table[first, 1:].T))

    def __len__(self) -> int:
        return len(self.times)

    def only(self, chosen: Mask) -> "Stream":
        return Stream(self.times[chosen], self.values[:, chosen])

    def at(self, times: Array) -> Array:
        return resampled(times, self.times, self.values)

    def covers(self, times: Array) -> Mask:
        """Where it has no gap."""
        gaps = np.diff(self.times, prepend=-np.inf, append=np.inf)
        return gaps[np.searchsorted(self.times, times)] <= _LONGEST_GAP

    def changes(self) -> Mask:
        """A board repeats its last reading until the next: these are the ones that differ."""
        return np.asarray(np.diff(self.values, prepend=np.nan).any(axis=0))


@dataclass(frozen=True)
class Streams:
    """Of one log, or of all. A bench log has only the servos'."""

    thrust: Stream  # commands, each held until the next
    servo: Stream  # likewise
    angles: Stream
    rpm: Stream
    volts: Stream
    imu: Stream  # acc, gyro
    mocap: Stream  # position, orientation, seconds until it arrived
    touch: Stream  # 1 where the tool touches or holds something, or is meant to


ACC, GYRO = slice(0, 3), slice(3, 6)
POSITION, ORIENTATION, WAIT = slice(0, 3), slice(3, 7), 7


class Record:
    def __init__(self, logs: Sequence[Streams]) -> None:
        self.logs = logs
        self.spans: list[tuple[float, float]] = []
        end = 0.0
        for log in logs:
            start = np.ceil(end) + _PAUSE
            self.spans.append((start, start + float(np.ptp(log.servo.times))))
            end = self.spans[-1][1] + _PAUSE
        self.time: Array = np.arange(0, end, PERIOD)
        self.all = Streams(*(self._joined(part.name) for part in fields(Streams)))

    def _joined(self, name: str) -> Stream:
        parts = []
        for log, (start, end) in zip(self.logs, self.spans, strict=True):
            stream: Stream = getattr(log, name)
            moved = Stream(stream.times - log.servo.times[0] + start, stream.values)
            parts.append(moved.only((moved.times >= start) & (moved.times <= end)))
        return Stream(
            np.concatenate([part.times for part in parts]), np.hstack([p.values for p in parts])
        )

    def steps(self, commands: Stream, before: Sequence[Array]) -> Array:
        """Commands on the laws' grid. The pause before each log has that log's `before`."""
        times = np.arange(0, self.time[-1], STEP)
        latest = np.searchsorted(commands.times, times + STEP / 2) - 1
        steps = commands.values[:, np.maximum(latest, 0)]
        for (start, _), held in zip(self.spans, before, strict=True):
            steps[:, (times >= start - _PAUSE) & (times < start - STEP / 2)] = held[:, None]
        return steps

    @cached_property
    def held_back(self) -> Mask:
        """What no stage fits, so that the report can judge by it."""
        held = np.zeros(len(self.time), dtype=bool)
        for start, end in self.spans:
            turn = min(_TURN_SECONDS, (end - start) / _TURNS)
            inside = (self.time >= start) & (self.time <= end)
            held |= inside & ((self.time - start) // turn % _TURNS == _TURNS - 1)
        return held

    def where(self, mask: Mask, times: Array) -> Mask:
        return mask[np.clip(np.rint(times / PERIOD).astype(int), 0, len(mask) - 1)]
