"""Time and waiting, in one place so that tests can step them."""

import select
import time
from collections.abc import Sequence


class Clock:
    def now(self) -> float:
        return time.monotonic()

    def from_unix(self, seconds: float) -> float:
        """The moment of a stamp that the kernel has just given. A step of the date is ignored."""
        age = time.time() - seconds
        return self.now() - (age if 0 <= age < 1 else 0.0)

    def wait(self, files: Sequence[int], until: float) -> list[int]:
        """Return those of `files` that can be read, as soon as there is one or the time is up."""
        return select.select(files, (), (), max(0.0, until - self.now()))[0]
