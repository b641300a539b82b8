"""A clock for a host in the emulator's own process, on which a busy machine misses no deadline."""

import select
from collections.abc import Sequence

from controller.types.signals import IMU_PERIOD
from hw_interface.clock import Clock
from hw_interface.spinal.emulator.server import Emulator


class SteppedClock(Clock):
    """Time passes, and the emulator runs, only while the host waits."""

    def __init__(self, emulator: Emulator) -> None:
        self._emulator = emulator
        self._now = emulator.steps * IMU_PERIOD

    def now(self) -> float:
        return self._now

    def from_unix(self, seconds: float) -> float:
        return self._now

    def wait(self, files: Sequence[int], until: float) -> list[int]:
        self._emulator.serve()
        while not (ready := select.select(files, (), (), 0)[0]) and self._now < until:
            step = (self._emulator.steps + 1) * IMU_PERIOD
            self._now = min(step, until)
            if step <= until:
                self._emulator.step()
        return ready
