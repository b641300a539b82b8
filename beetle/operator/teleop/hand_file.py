"""A hand's motion as a CSV file: its reader, its playback and its recorder."""

import csv
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from math import hypot
from pathlib import Path
from typing import TextIO

from beetle.errors import InputError
from beetle.inputs import csv_cells
from beetle.inputs.scenario.spec import MAX_SECONDS
from beetle.operator.teleop.inputs import STALE_SECONDS, Action, Hand, Mode, Request
from controller.types.rotation import canonical
from controller.types.signals import Pose

_POSE = ("t", "x", "y", "z", "qw", "qx", "qy", "qz")
_SHOULDER = ("shoulder_x", "shoulder_y", "shoulder_z")
_COLUMNS = (*_POSE, *_SHOULDER, "mode")
_EXIT = 5
MAX_METRES = 50.0
HOLD_SECONDS = 2.0  # between the last row and the landing


@dataclass(frozen=True, slots=True)
class Row:
    time: float
    hand: Hand
    gesture: Mode | Action | None = None


class RecordedHand:
    """Plays rows from the first one on. A gap in time is a hand that is not seen."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self._rows = rows
        self._times = [row.time - rows[0].time for row in rows]
        self._played = 0
        self._gesture: Mode | Action | None = None

    def poll(self, time: float) -> Request:
        due = max(bisect_right(self._times, time), 1)
        events: list[Mode | Action] = []
        for row in self._rows[self._played : due]:
            if row.gesture not in (None, self._gesture):
                self._gesture = row.gesture
                events.append(row.gesture)
        self._played = due
        if time > self._times[-1] + HOLD_SECONDS:
            events.append(Action.LAND)
        fresh = time - self._times[due - 1] < STALE_SECONDS
        return Request(hand=self._rows[due - 1].hand if fresh else None, events=tuple(events))


class Recorder:
    """Writes what `read_hand_file` reads."""

    def __init__(self, file: TextIO) -> None:
        self._writer = csv.writer(file)
        self._writer.writerow(_COLUMNS)
        self.rows = 0

    def write(self, time: float, hand: Hand, mode: Mode) -> None:
        numbers = (*hand.pose.position, *hand.pose.orientation, *(hand.shoulder or ()))
        blanks = () if hand.shoulder else ("", "", "")
        self._writer.writerow([f"{time:.2f}", *(f"{n:.5f}" for n in numbers), *blanks, mode.value])
        self.rows += 1


@contextmanager
def open_recorder(path: Path) -> Iterator[Recorder]:
    """Never overwrites, and leaves no file in the next try's way if nothing was recorded."""
    try:
        file = path.open("x", newline="", encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot record to {path}: {error.strerror}") from None
    with file:
        recorder = Recorder(file)
        try:
            yield recorder
        finally:
            if not recorder.rows:
                path.unlink(missing_ok=True)


def read_hand_file(path: Path) -> list[Row]:
    lines = csv_cells.rows(path, "qw")
    names = _header(lines, path)
    rows: list[Row] = []
    numbers = csv_cells.Numbers()
    for place, cells in lines:
        if any(cells[len(names) :]):
            raise InputError(f"{place}: {len(cells)} values under {len(names)} column names")
        row = _row(dict(zip(names, cells, strict=False)), place, numbers)
        if rows and row.time <= rows[-1].time:
            raise InputError(f"{place}: t must rise, but {row.time:g} follows {rows[-1].time:g}")
        if rows and row.time - rows[0].time > MAX_SECONDS:
            raise InputError(f"{place}: over the limit of {MAX_SECONDS} s; t is in seconds")
        rows.append(row)
    if not rows:
        raise InputError(f"{path}: no rows under the header")
    return rows


def _header(lines: Iterator[tuple[str, list[str]]], path: Path) -> list[str]:
    """Skips any title above it. A column of the user's own is let be, but not a misspelt one."""
    for place, cells in lines:
        names = [cell.lower().replace(" ", "_") for cell in cells]
        if not set(names) & set(_POSE):
            continue
        absent = [name for name in _COLUMNS if name not in names]
        for name in names:
            if name in _COLUMNS:
                if names.count(name) > 1:
                    raise InputError(f"{place}: the column {name!r} is repeated")
            elif meant := get_close_matches(name, absent, n=1, cutoff=0.75):
                raise InputError(f"{place}: no column {name!r}; did you mean {meant[0]!r}?")
        if missing := [name for name in absent if name in _POSE]:
            raise InputError(f"{place}: missing columns: {', '.join(missing)}")
        return names
    raise InputError(f"{path}: no header line with the columns {', '.join(_POSE)}")


def _row(cells: dict[str, str], place: str, numbers: csv_cells.Numbers) -> Row:
    def number(name: str) -> float:
        return numbers(cells.get(name, ""), name, place)

    time, x, y, z, qw, qx, qy, qz = map(number, _POSE)
    if abs((norm := hypot(qw, qx, qy, qz)) - 1) > 0.05:
        raise InputError(f"{place}: the quaternion's length is {norm:.3g}, not 1")
    shoulder = None
    if any(cells.get(name) for name in _SHOULDER):
        sx, sy, sz = map(number, _SHOULDER)
        shoulder = (sx, sy, sz)
    if max(map(abs, (x, y, z, *(shoulder or ())))) > MAX_METRES:
        raise InputError(f"{place}: a position is over {MAX_METRES:g} from the origin; use metres")
    hand = Hand(Pose((x, y, z), canonical((qw, qx, qy, qz))), shoulder)
    if not cells.get("mode"):
        return Row(time, hand)
    if (mode := number("mode")) not in range(1, _EXIT + 1):
        raise InputError(f"{place}: mode must be 1, 2, 3, 4 or 5 (land), not {mode:g}")
    return Row(time, hand, Action.LAND if mode == _EXIT else Mode(int(mode)))
