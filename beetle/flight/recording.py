"""The log of a flight that can be restored: kept in memory, and written when the flight ends.

A restore drops the ticks after its snapshot, so the log is always one flight from the ground on.
"""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from beetle.flight.preparation import Setup
from beetle.flight.runner import noted, plan_of, publish
from beetle.flight.stepper import Stepper
from beetle.log import LogWriter, Tick
from beetle.log import folder as files
from beetle.log.result import Result
from beetle.log.tick_messages import PLAN_EVERY
from beetle.viz.scene import scenery_of
from controller.types.robot import Array

_NO_PLAN = np.empty(0)


class _Entry(NamedTuple):
    """A linked list, so that snapshots share their past."""

    before: "_Entry | None"
    number: int  # from 1
    tick: Tick
    plan: Array


class Recording:
    """A `Stepper.record`."""

    def __init__(self, stepper: Stepper) -> None:
        self._plan = plan_of(stepper)
        self._last: _Entry | None = None

    def __call__(self, tick: Tick) -> None:
        number = self._last.number + 1 if self._last else 1
        plan = np.array(self._plan()) if self._plan and number % PLAN_EVERY == 0 else _NO_PLAN
        self._last = _Entry(self._last, number, tick, plan)

    def save_state(self) -> object:
        return self._last

    def load_state(self, saved: Any) -> None:
        self._last = saved

    def write(self, setup: Setup, result: Result | None, folder: Path) -> str | None:
        """Returns what went wrong with the disk, if anything."""
        entries, entry = [], self._last
        while entry:
            entries.append(entry)
            entry = entry.before
        files.move_earlier(folder)
        plan = (lambda: entries[-1].plan) if self._plan else None
        log = LogWriter(folder / files.LOG, setup.header, scenery_of(setup.scored_scene), plan)
        try:
            while entries:
                log.write(entries[-1].tick)
                log.catch_up()
                entries.pop()
        finally:
            log.close(None if entries else result)
        return log.problem

    def publish(self, setup: Setup, result: Result, folder: Path, report: bool) -> Result:
        """Writes all the files that `run` does."""
        return publish(noted(result, self.write(setup, result, folder)), folder, report)
