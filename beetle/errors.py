"""The errors that are raised on purpose."""

import re

ENDING = "[a-z][a-z0-9_]*"


class InputError(Exception):
    """Bad input or environment. The text is one line that names the cause; the exit status is 2."""


class GiveUp(Exception):
    """Raised by a script: the robot lands, and `end` is the flight's ending."""

    def __init__(self, end: str, why: str = "") -> None:
        if not re.fullmatch(ENDING, end):
            raise ValueError(f"an ending is a name such as valve_jammed, not {end!r}")
        super().__init__(end, why)
        self.end = end
        self.why = why
