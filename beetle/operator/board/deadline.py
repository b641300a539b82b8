"""What a tick costs this processor without the physics, and what a slower one would have left.

The host and the emulator take turns on a stepped clock, and only the host's turns are counted, in
processor time. Neither the physics nor another program can then make a tick late.
"""

import tempfile
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from time import thread_time

import numpy as np

from beetle.flight.backend import Backend
from beetle.flight.operated_link import OperatedLink
from beetle.flight.preparation import prepare
from beetle.flight.runner import execute
from beetle.inputs import site_file
from beetle.log import Tick
from beetle.operator.board.emulation import simulated_robot
from controller.types.signals import TICK
from hw_interface.spinal.emulator.server import Emulator
from hw_interface.spinal.emulator.stepped import SteppedClock

MISSED_LIMIT_PERCENT = 0.1
_WATCHDOG_TIMEOUT_S = 600.0  # s; the watchdog runs on the wall clock, and this flight does not


@dataclass(frozen=True)
class Budget:
    slowdown: float
    median_ms: float
    p99_ms: float
    max_ms: float
    margin_ms: float  # what the 99th percentile leaves of a tick
    missed_percent: float

    @classmethod
    def of(cls, costs: Sequence[float], slowdown: float) -> "Budget":
        slowed = slowdown * np.array(costs)
        median, p99, most = map(float, np.percentile(slowed, [50, 99, 100]) * 1e3)
        missed = 100 * float(np.mean(slowed > TICK))
        return cls(slowdown, median, p99, most, TICK * 1e3 - p99, missed)

    @property
    def passed(self) -> bool:
        return self.missed_percent < MISSED_LIMIT_PERCENT


class _HostClock(SteppedClock):
    _emulating = 0.0

    def wait(self, files: Sequence[int], until: float) -> list[int]:
        begun = thread_time()
        ready = super().wait(files, until)
        self._emulating += thread_time() - begun
        return ready

    def host_seconds(self) -> float:
        return thread_time() - self._emulating


def tick_costs(scenario: str, tuning: str) -> tuple[str, list[float]]:
    """The flight's ending, and the seconds of each armed tick: link, controller and log."""
    with (
        simulated_robot() as robot,
        closing(Emulator(robot, site_file.EMULATOR_SITE)) as emulator,
        tempfile.TemporaryDirectory(prefix="beetle-") as scratch,
    ):
        site, clock = Path(scratch, "site.yaml"), _HostClock(emulator)
        site.write_text(site_file.dump(emulator.site))
        setup = prepare(scenario, backend=Backend("spinal", site=site, yes=True), tuning=tuning)
        marks: list[float] = []

        def mark(tick: Tick) -> None:
            if tick.status.phase.armed:
                marks.append(clock.host_seconds())

        link = OperatedLink(setup, clock, _WATCHDOG_TIMEOUT_S)
        result = execute(setup, Path(scratch, "flight"), report=False, progress=mark, link=link)
    return result.end, np.diff(marks).tolist()
