"""Past values of signals, for sensors with a delay or a sample rate of their own."""

from collections import deque
from collections.abc import Sequence
from math import ceil, floor

from controller.types.signals import TICK

Values = tuple[float, ...]


def blend(first: Values, second: Values, share: float) -> Values:
    """first + share·(second - first)."""
    return tuple([value + share * (second[index] - value) for index, value in enumerate(first)])


class Past:
    """Values at the ends of ticks, interpolated linearly."""

    def __init__(self, start: Values, seconds: float) -> None:
        length = ceil(seconds / TICK) + 2
        self._oldest = length - 1
        self._rows = deque([start] * length, maxlen=length)  # newest first

    def add(self, values: Values) -> None:
        self._rows.appendleft(values)

    def ago(self, seconds: float) -> Values:
        """No further back than it was made for."""
        ticks = seconds / TICK + 1e-6 if seconds > 0.0 else 0.0
        if ticks >= self._oldest:
            return self._rows[-1]
        whole = int(ticks)
        if ticks - whole < 1e-5:
            return self._rows[whole]
        return blend(self._rows[whole], self._rows[whole + 1], ticks - whole)


class Polled:
    """A signal that is read at `rate`, and whose readings arrive `delay` later."""

    def __init__(self, start: Values, rate: float, delay: float) -> None:
        self._past, self._rate, self._delay = Past(start, delay + 1 / rate), rate, delay
        self._count = -1

    def poll(self, time: float, values: Sequence[float]) -> Values | None:
        """Given the values at each tick's `time`: the newest reading that arrived in that tick."""
        self._past.add(tuple(values))
        count = floor(time * self._rate + 1e-6)
        if count == self._count:
            return None
        self._count = count
        return self._past.ago(time - count / self._rate + self._delay)
