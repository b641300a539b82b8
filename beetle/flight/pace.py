"""Holds a simulation to real time."""

from time import monotonic, sleep

from beetle.log import Tick

_CATCH_UP = 0.1  # s that a late simulation may make up; more would be a lurch


class RealTime:
    def __init__(self) -> None:
        self._origin = 0.0  # the wall clock's reading at the simulation's time 0
        self._time: float | None = None

    def __call__(self, tick: Tick) -> None:
        self.wait_for(tick.time)

    def wait_for(self, time: float) -> None:
        """Returns when the simulation's `time` is due. After a restore it counts from there."""
        now = monotonic()
        if self._time is None or not 0 <= time - self._time <= _CATCH_UP:
            self._origin = now - time
        self._time, self._origin = time, max(self._origin, now - time - _CATCH_UP)
        sleep(max(self._origin + time - now, 0.0))
