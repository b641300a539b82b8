"""Keeps a bounded picture of a stream of any length."""

from collections.abc import Sequence

import numpy as np

from controller.types.robot import Array


class Envelope:
    """The lowest and the highest sample of each column in each stretch of a stream of rows.

    Taking every n-th row would hide the one slow tick or the one saturated command that a report
    is opened to find. Here stretches double in length as the stream grows, and every extreme stays,
    at its own time. NaN stands for no value.
    """

    def __init__(self, width: int, stretches: int) -> None:
        self._most = stretches
        self._length = 2  # both rows of a pair are kept, so a short stream loses nothing
        self._pending = np.empty((0, 1 + width))
        self._times = np.empty((0, 2, width))
        self._values = np.empty((0, 2, width))

    def extend(self, rows: Sequence[Sequence[float]]) -> None:
        """Each row is a time and then a value for each column."""
        if not rows:
            return
        self._pending = np.concatenate([self._pending, np.array(rows, dtype=float)])
        whole = len(self._pending) // self._length * self._length
        self._times, self._values = self._with(self._pending[:whole], self._length)
        self._pending = self._pending[whole:]
        while len(self._times) > self._most:
            self._halve()

    def column(self, index: int) -> tuple[Array, Array]:
        """Times and values, in the order of time."""
        times, values = self._with(self._pending, max(len(self._pending), 1), index)
        return times.ravel(), values.ravel()

    def _with(self, rows: Array, length: int, only: int | None = None) -> tuple[Array, Array]:
        blocks = rows.reshape(-1, length, rows.shape[1])
        values = blocks[:, :, 1:]
        times, values = _extremes(np.broadcast_to(blocks[:, :, :1], values.shape), values)
        chosen = slice(None) if only is None else only
        return (
            np.concatenate([self._times[..., chosen], times[..., chosen]]),
            np.concatenate([self._values[..., chosen], values[..., chosen]]),
        )

    def _halve(self) -> None:
        even, width = len(self._times) // 2 * 2, self._times.shape[2]
        times, values = _extremes(
            self._times[:even].reshape(-1, 4, width), self._values[:even].reshape(-1, 4, width)
        )
        self._times = np.concatenate([times, self._times[even:]])
        self._values = np.concatenate([values, self._values[even:]])
        self._length *= 2


def _extremes(times: Array, values: Array) -> tuple[Array, Array]:
    """From (stretch, row, column), each stretch's first lowest and last highest, by time."""
    missing = np.isnan(values)
    lowest = np.where(missing, np.inf, values).argmin(axis=1)
    highest = values.shape[1] - 1 - np.where(missing, -np.inf, values)[:, ::-1].argmax(axis=1)
    rows = np.sort(np.stack([lowest, highest], axis=1), axis=1)
    return np.take_along_axis(times, rows, axis=1), np.take_along_axis(values, rows, axis=1)


class Strided:
    """Evenly spaced rows of a stream, and its last: at most `most` + 1 in all."""

    def __init__(self, most: int) -> None:
        self._most, self._stride, self._seen = most, 1, 0
        self._kept: list[Sequence[float] | Array] = []
        self._tail: list[Sequence[float] | Array] = []

    def add(self, row: Sequence[float] | Array) -> None:
        if self._seen % self._stride == 0 and len(self._kept) == self._most:
            self._kept = self._kept[::2]
            self._stride *= 2
        if self._seen % self._stride == 0:
            self._kept.append(row)
            self._tail = []
        else:
            self._tail = [row]
        self._seen += 1

    def rows(self) -> Array:
        return np.array(self._kept + self._tail, dtype=float)
