"""Ctrl-C, SIGTERM and SIGHUP, from a flight's first tick until its result is saved."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic
from typing import Any

GRACE = 2.0  # s after a flight in which a signal waits; a later one can end a clean-up that hangs


class Interrupts:
    """In flight they are collected, so that the robot can land, and a second Ctrl-C raises.

    Just after it they wait for `close`: an operator who hammers on Ctrl-C must not cut into the
    disarming or the files.
    """

    def __init__(self) -> None:
        self.seen: list[signal.Signals] = []
        self._before: dict[int, Any] = {}
        self._ended: float | None = None
        self._waiting: int | None = None

    @contextmanager
    def in_flight(self) -> Iterator[None]:
        wanted = [signal.SIGINT, signal.SIGTERM]
        if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
            wanted.append(signal.SIGHUP)
        if threading.current_thread() is threading.main_thread():
            self._before = {number: signal.signal(number, self._note) for number in wanted}
        try:
            yield
        finally:
            self._ended = monotonic()

    def close(self) -> None:
        """Give the signals back to their earlier handlers, with the one that waited."""
        while self._before:
            signal.signal(*self._before.popitem())
        waiting, self._waiting = self._waiting, None
        if waiting:
            signal.raise_signal(waiting)

    def _note(self, number: int, _frame: object) -> None:
        if self._ended is not None:
            self._waiting = number
            if monotonic() - self._ended > GRACE:
                self.close()
        elif number == signal.SIGINT and number in self.seen:
            self._ended = monotonic()
            raise KeyboardInterrupt
        else:
            self.seen.append(signal.Signals(number))
