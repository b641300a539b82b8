"""Keys from a terminal. A terminal reports no release, so a key acts briefly and then repeats."""

import os
import re
import select

from beetle.operator.teleop.inputs import Action, Mode, Request

PRESS_SECONDS = 0.15

HELP = """\
w/s  a/d  r/f   move along world x, y, z      1-4    operation, Cartesian, spherical, lock
l/j  i/k  u/o   roll, pitch, twist the tool   [ ]    a full turn, - or +; x stops it
c               switch wrench compensation    q, 5   land"""

# Key: (axis, sign), with axes 0 to 2 for moving and 3 to 5 for turning.
_JOGS = {
    key: (axis, sign)
    for axis, pair in enumerate(("ws", "ad", "rf", "lj", "ik", "uo"))
    for key, sign in zip(pair, (1.0, -1.0), strict=True)
}
_EVENTS: dict[str, Mode | Action] = {
    **{str(mode.value): mode for mode in Mode},
    "5": Action.LAND,
    "q": Action.LAND,
    "x": Action.STOP,  # never the space bar: on the real robot that stops the motors
    "c": Action.SWITCH_COMPENSATION,
    "]": Action.TURN_POSITIVE,
    "[": Action.TURN_NEGATIVE,
}
# Arrow and function keys arrive as sequences that hold the very characters above.
_ESCAPE = re.compile(r"\x1b(\[\[?[0-?]*[ -/]*[@-~]?|O.?|.)?", re.DOTALL)


class Keyboard:
    """Reads `descriptor`. Without one it is fed by whoever owns the terminal."""

    def __init__(self, descriptor: int | None = None) -> None:
        self._descriptor = descriptor
        self._keys = ""
        self._jog: tuple[int, float] | None = None
        self._until = 0.0
        self._listening = False

    def feed(self, typed: bytes) -> None:
        """Nothing at all means that the terminal has gone, and the operator with it."""
        self._keys += _ESCAPE.sub("", typed.decode(errors="ignore")).lower() if typed else "q"

    def poll(self, time: float) -> Request:
        if self._descriptor is not None and select.select([self._descriptor], [], [], 0)[0]:
            try:
                self.feed(os.read(self._descriptor, 4096))
            except OSError:
                self.feed(b"")
        keys, self._keys = self._keys, ""
        if not self._listening:  # of what was typed during take-off, only "land" still counts
            keys = "".join(key for key in keys if _EVENTS.get(key) is Action.LAND)
            self._listening = True
        if keys:
            self._jog, self._until = _JOGS.get(keys[-1]), time + PRESS_SECONDS
        axes = [0.0] * 6
        if self._jog and time < self._until:
            axes[self._jog[0]] = self._jog[1]
        x, y, z, roll, pitch, twist = axes
        events = tuple(_EVENTS[key] for key in keys if key in _EVENTS)
        return Request((x, y, z), (roll, pitch, twist), events=events)
