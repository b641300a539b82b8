"""Metrics that are functions of all the scored ticks. They are called once the flight is over."""

from math import isfinite
from typing import Any

from beetle.inputs.scenario.metrics_file import MetricFunction
from beetle.inputs.scenario.script import blame
from beetle.log.records import Tick

_MAX_NOTE = 500  # characters


class KeptTicks:
    """A linked list, so that snapshots share their past."""

    def __init__(self) -> None:
        self._last: Any = None

    def add(self, tick: Tick) -> None:
        self._last = (self._last, tick)

    def in_order(self) -> list[Tick]:
        ticks, node = [], self._last
        while node:
            node, tick = node
            ticks.append(tick)
        return ticks[::-1]

    def save_state(self) -> object:
        return self._last

    def load_state(self, saved: object) -> None:
        self._last = saved


def measure(function: MetricFunction, ticks: list[Tick]) -> tuple[float | None, str | None]:
    """The value, or else why there is none. Only Ctrl-C gets past it."""
    try:
        given: Any = function(ticks)
        is_number = hasattr(given, "__float__") and not getattr(given, "shape", ())
        if is_number and not isinstance(given, str | complex) and isfinite(value := float(given)):
            return value, None
        problem = f"it returned {given!r:.60}, which is not a finite number"
    except (Exception, SystemExit) as error:
        problem = blame(error)
    # JSON must be valid Unicode.
    return None, " ".join(problem.split())[:_MAX_NOTE].encode(errors="replace").decode()
