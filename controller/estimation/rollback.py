"""Takes back what the learner learnt from a touch before it knew that it was one."""

from collections import deque

from controller.native.kernel import Kernel
from controller.types.robot import Array

_EVERY = 30  # ticks between copies; the oldest of three is from before a slow push began
_SURE = 30  # ticks of touch, which noise does not keep up


class Rollback:
    def __init__(self, kernel: Kernel) -> None:
        self._learnt = kernel["theta"], kernel["theta_covariance"]
        self._touched = kernel["touched"]
        self._copies: deque[list[Array]] = deque(maxlen=3)
        self._free = self._held = 0

    def update(self, guarded: bool) -> None:
        if not guarded:
            self._copies.clear()
        elif self._touched[0] < 0.5:
            if self._free % _EVERY == 0:
                self._copies.append([part.copy() for part in self._learnt])
            self._free, self._held = self._free + 1, 0
        else:
            self._held += 1
            if self._held == _SURE and self._copies:
                for part, earlier in zip(self._learnt, self._copies[0], strict=True):
                    part[:] = earlier
                self._copies.clear()
