"""A gamepad through Linux's joystick device, laid out as the xpad driver does an Xbox pad."""

import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from math import copysign
from pathlib import Path

from beetle.errors import InputError
from beetle.operator.teleop.inputs import Action, Mode, Request

_EVENT = struct.Struct("=IhBB")  # js_event of linux/joystick.h: time, value, type, number
_BUTTON, _AXIS = 0x01, 0x02  # with 0x80 added, the state on opening and not a change
_DEAD_ZONE = 0.15

_LEFT_X, _LEFT_Y, _RIGHT_X, _RIGHT_Y, _PAD_X, _PAD_Y = 0, 1, 3, 4, 6, 7
_ENABLE = 4  # LB
_HALT = {6, 7}  # Back and Start: no single slip of a thumb drops the robot
_EVENTS: dict[int, Mode | Action] = {
    0: Mode.OPERATION,  # A
    1: Mode.LOCK,  # B
    2: Action.TURN_NEGATIVE,  # X
    3: Action.TURN_POSITIVE,  # Y
    6: Action.SWITCH_COMPENSATION,  # Back
    7: Action.LAND,  # Start
}

HELP = """\
Hold LB to move. Left stick: x, y. Right stick: z, twist. D-pad: pitch, roll.
A: operate. B: lock. X, Y: start or stop a full turn. Back: compensation. Start: land.
Back and Start together stop the motors at once, and the robot falls."""


class Gamepad:
    """The device reports changes only, so a held stick looks like silence. Hence the enable
    button, which also keeps a pad with another layout, or one lying on its sticks, from flying.
    """

    def __init__(self, descriptor: int) -> None:
        self._descriptor: int | None = descriptor
        self._axes: dict[int, float] = {}
        self._held: set[int] = set()
        self._events: list[Mode | Action] = []
        self._listening = self._halt = False

    @property
    def plugged(self) -> bool:
        return self._descriptor is not None

    def take_halt(self) -> bool:
        """Whether the halt was pressed since the last call. Ask in every phase of a flight."""
        self._take_in()
        halt, self._halt = self._halt, False
        return halt

    def poll(self, time: float) -> Request:
        self._take_in()
        events, self._events = self._events, []
        if not self._listening:  # of what was pressed during take-off, only "land" still counts
            events = [event for event in events if event in (Action.LAND, Action.STOP)]
            self._listening = True
        move = (self._axis(_LEFT_Y), self._axis(_LEFT_X), self._axis(_RIGHT_Y))
        turn = (-self._axis(_PAD_X), self._axis(_PAD_Y), self._axis(_RIGHT_X))
        return Request(move, turn, events=tuple(events))

    def _take_in(self) -> None:
        plugged = self.plugged
        for _, value, kind, number in _EVENT.iter_unpack(self._read()):
            if kind & _AXIS:
                self._axes[number] = -value / 32767  # the device counts right and down
                continue
            (self._held.add if value else self._held.discard)(number)
            if kind == _BUTTON and value and number in _EVENTS:
                self._events.append(_EVENTS[number])
                self._halt |= number in _HALT and self._held >= _HALT
        if plugged and not self.plugged:  # stop a turn as well
            self._axes.clear()
            self._events.append(Action.STOP)

    def _axis(self, number: int) -> float:
        value = self._axes.get(number, 0.0) if _ENABLE in self._held else 0.0
        return copysign(max(abs(value) - _DEAD_ZONE, 0.0) / (1 - _DEAD_ZONE), value)

    def _read(self) -> bytes:
        if self._descriptor is None:
            return b""
        try:
            data = os.read(self._descriptor, 256 * _EVENT.size)
        except BlockingIOError:
            return b""
        except OSError:
            data = b""
        if not data or len(data) % _EVENT.size:
            self._descriptor = None
            return b""
        return data


@contextmanager
def open_gamepad(path: Path) -> Iterator[Gamepad]:
    if path.is_file() or path.is_dir():
        raise InputError(f"{path} is not a joystick device such as /dev/input/js0")
    try:
        descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK | os.O_NOCTTY)
    except OSError as error:
        raise InputError(f"cannot open the gamepad {path}: {error.strerror}") from None
    try:
        yield Gamepad(descriptor)
    finally:
        os.close(descriptor)
