"""Which pushes or faults are in force at each tick."""

from collections.abc import Iterable
from typing import Generic, TypeVar

from controller.types.signals import TICK
from hw_interface.sim.faults import Fault, Push

Event = TypeVar("Event", Push, Fault)


def ticks(seconds: float) -> int:
    return round(min(seconds, 1e12) / TICK)


class Schedule(Generic[Event]):
    """An event starts at the nearest tick, and lasts at least one."""

    def __init__(self, events: Iterable[Event]) -> None:
        self._waiting: list[Event] = sorted(events, key=lambda event: event.t)[::-1]
        self._active: list[tuple[int, Event]] = []

    def starts_at(self, tick: int) -> bool:
        return bool(self._waiting) and ticks(self._waiting[-1].t) <= tick

    def at(self, tick: int) -> list[Event]:
        """`tick` must not run backwards."""
        while self._waiting and ticks(self._waiting[-1].t) <= tick:
            event = self._waiting.pop()
            self._active.append((max(ticks(event.t + event.seconds), tick + 1), event))
        if not self._active:
            return []
        self._active = [entry for entry in self._active if tick < entry[0]]
        return [event for _, event in self._active]
