"""Interrupts a user's law that hangs on the real robot, so that the NMPC can land it."""

import signal
import threading
from functools import wraps
from typing import NoReturn

from controller.safety.own_law import Law
from controller.types.signals import Command

_SHARE = 0.2  # of the time after which the watchdog stops the motors


class TimedLaw:
    """A law that has once passed the deadline is not called again.

    Python delivers the signal only to the main thread, and not while compiled code runs.
    """

    def __init__(self, law: Law, hang_seconds: float) -> None:
        self._hung, self._seconds = False, _SHARE * hang_seconds

        @wraps(law.command)  # whose signature says whether it takes the model
        def command(*arguments: object) -> Command:
            if self._hung:
                self._expire()
            if threading.current_thread() is not threading.main_thread():
                return law.command(*arguments)
            handler = signal.signal(signal.SIGALRM, self._expire)
            timer = signal.setitimer(signal.ITIMER_REAL, self._seconds)
            try:
                return law.command(*arguments)
            finally:
                signal.setitimer(signal.ITIMER_REAL, *timer)
                signal.signal(signal.SIGALRM, handler)

        self.command = command

    def _expire(self, *_: object) -> NoReturn:
        self._hung = True
        raise TimeoutError(f"it took over {self._seconds:g} s")
