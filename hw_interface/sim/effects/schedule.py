"""Which pushes or faults are in force at each tick."""

from collections.abc import Iterable
from typing import Generic, TypeVar

from controller.types.signals import TICK
from hw_interface.sim.faults import EventPhase, Fault, Push

Event = TypeVar("Event", bound=Push | Fault)


def ticks(seconds: float) -> int:
    return round(min(seconds, 1e12) / TICK)


class Schedule(Generic[Event]):
    """An event starts at the nearest tick after the start of its phase, and lasts at least one."""

    def __init__(self, events: Iterable[Event]) -> None:
        self._unscheduled: list[Event] = list(events)  # whose phase has not started
        self._waiting: list[tuple[int, int, Event]] = []  # first tick, end tick; the next is last
        self._active: list[tuple[int, int, Event]] = []
        # Whether an event falls in the first tick of a phase that has not started.
        self.may_start_at_once = _any_at_once(self._unscheduled)

    def start(self, phase: EventPhase, tick: int) -> None:
        """Only the first start of a phase counts."""
        scheduled = [
            (tick + ticks(e.t), tick + max(ticks(e.t + e.seconds), ticks(e.t) + 1), e)
            for e in sorted(self._unscheduled, key=lambda event: event.t)
            if e.phase == phase
        ]
        self._unscheduled = [event for event in self._unscheduled if event.phase != phase]
        self._waiting = sorted([*self._waiting[::-1], *scheduled], key=lambda entry: entry[0])[::-1]
        self.may_start_at_once = _any_at_once(self._unscheduled)

    def at(self, tick: int) -> list[tuple[int, Event]]:
        """The events in force, each after its age in ticks. `tick` must not run backwards."""
        while self._waiting and self._waiting[-1][0] <= tick:
            self._active.append(self._waiting.pop())
        if not self._active:
            return []
        self._active = [entry for entry in self._active if tick < entry[1]]
        return [(tick - first, event) for first, _, event in self._active]


def _any_at_once(events: Iterable[Push | Fault]) -> bool:
    return any(ticks(event.t) == 0 for event in events)
