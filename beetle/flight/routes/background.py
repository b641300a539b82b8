"""Plans in another process, so that the flight's ticks go on meanwhile."""

import os
import subprocess
import weakref
from collections.abc import Generator
from itertools import repeat
from multiprocessing import Pipe
from typing import Any

from beetle.errors import InputError
from beetle.flight.routes.request import Belief, NoRoute, Request
from beetle.side_process import start_module
from controller.types.reference import Trajectory

_KEPT = 64  # answers, for a script that is run again after a restore
_GONE = "the planner's process has ended"


class Background:
    """Returns once the process is ready.

    With `lock_step`, each tick waits for a fixed number of the planner's queries. A simulated
    flight then hovers for the same number of ticks on every machine. Without it, no tick waits.
    """

    def __init__(self, belief: Belief, lock_step: bool) -> None:
        self._lock_step, self._number = lock_step, 0
        self._answers: dict[Request, tuple[int, Trajectory | NoRoute]] = {}
        self._pipe, theirs = Pipe()
        with theirs:
            self.process = start_module(f"{__package__}.worker", theirs.fileno())
        self.close = weakref.finalize(self, _end, self.process, self._pipe)
        try:
            self._pipe.send(belief)
            self._pipe.recv()
        except (EOFError, OSError):
            self.close()
            raise InputError(f"{_GONE} as it started") from None
        if not lock_step:
            os.setpriority(os.PRIO_PROCESS, self.process.pid, 19)  # the control loop goes first

    def route(self, request: Request) -> Generator[None, None, Trajectory]:
        """Yields once for each tick that passes. Raises NoRoute."""
        if request in self._answers:
            ticks, answer = self._answers[request]
            yield from repeat(None, ticks)
        else:
            try:
                ticks, answer = yield from self._ask(request)
            except (EOFError, OSError):
                raise NoRoute(_GONE) from None
            if len(self._answers) == _KEPT:
                del self._answers[next(iter(self._answers))]
            self._answers[request] = ticks, answer
        if isinstance(answer, NoRoute):
            raise answer
        return answer

    def _ask(self, request: Request) -> Generator[None, None, tuple[int, Trajectory | NoRoute]]:
        self._number += 1
        self._pipe.send((self._number, request))
        ticks = 0
        while (answer := self._receive()) is None:
            ticks += 1
            yield
        return ticks, answer

    def _receive(self) -> Trajectory | NoRoute | None:
        """This tick's messages. None while the planner is at work."""
        while self._lock_step or self._pipe.poll():
            number, answer = self._pipe.recv()
            if number == self._number and (self._lock_step or answer is not None):
                return answer
        return None


def _end(process: subprocess.Popen[bytes], pipe: Any) -> None:
    pipe.close()
    process.kill()
    process.wait()
