"""A hand's motion as a CSV file: its reader, its playback and its recorder."""

import csv
import io
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import hypot, isfinite
from pathlib import Path
from typing import TextIO

from beetle.errors import InputError
from beetle.files import read_text
from beetle.teleop.inputs import STALE_SECONDS, Action, Hand, Mode, Request
from controller.rotation import canonical
from controller.signals import Pose

_POSE = ("t", "x", "y", "z", "qw", "qx", "qy", "qz")
_SHOULDER = ("shoulder_x", "shoulder_y", "shoulder_z")
_COLUMNS = (*_POSE, *_SHOULDER, "mode")
_EXIT = 5
MAX_SECONDS = 3600.0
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

    def write(self, time: float, hand: Hand, mode: Mode) -> None:
        pose, shoulder = hand.pose, hand.shoulder or ("", "", "")
        self._writer.writerow(
            [f"{time:.3f}", *pose.position, *pose.orientation, *shoulder, mode.value]
        )


def read_hand_file(path: Path) -> list[Row]:
    rows: list[Row] = []
    for line, cells in _records(path):
        try:
            row = _row(cells)
            if rows and row.time <= rows[-1].time:
                raise ValueError(f"t must rise, but {row.time:g} follows {rows[-1].time:g}")
            if rows and row.time - rows[0].time > MAX_SECONDS:
                raise ValueError(f"a recording may last {MAX_SECONDS:g} s at most; t is in seconds")
        except ValueError as error:
            raise InputError(f"{path}:{line}: {error}") from None
        rows.append(row)
    if not rows:
        raise InputError(f"{path}: no rows; expected the header {','.join(_POSE)} and a pose a row")
    return rows


def _records(path: Path) -> Iterator[tuple[int, dict[str, str]]]:
    text = read_text(path)
    first = next((line for line in text.splitlines() if _has_content(line)), "")
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=max(",;\t", key=first.count))
    names: list[str] = []
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            if not _has_content("".join(cells)):
                continue
            while not cells[-1]:
                cells.pop()
            if not names:
                names = _header(cells)
            elif len(cells) > len(names):
                raise ValueError(f"{len(cells)} values under {len(names)} column names")
            else:
                yield reader.line_num, dict(zip(names, cells, strict=False))
    except (csv.Error, ValueError) as error:
        raise InputError(f"{path}:{reader.line_num}: {error}") from None


def _has_content(line: str) -> bool:
    return line.strip(" ,;\t")[:1] not in ("", "#")


def _header(cells: list[str]) -> list[str]:
    names = [cell.lower() for cell in cells]
    for name in names:
        if name not in _COLUMNS:
            raise ValueError(f"unknown column {name[:40]!r}; the columns are {', '.join(_COLUMNS)}")
        if names.count(name) > 1:
            raise ValueError(f"the column {name} stands twice")
    if missing := [name for name in _POSE if name not in names]:
        raise ValueError(f"missing columns: {', '.join(missing)}")
    return names


def _row(cells: dict[str, str]) -> Row:
    time, x, y, z, qw, qx, qy, qz = (_number(cells, name) for name in _POSE)
    if abs((norm := hypot(qw, qx, qy, qz)) - 1) > 0.05:
        raise ValueError(f"qw, qx, qy, qz must be a unit quaternion, but its norm is {norm:g}")
    shoulder = None
    if any(cells.get(name) for name in _SHOULDER):
        sx, sy, sz = (_number(cells, name) for name in _SHOULDER)
        shoulder = (sx, sy, sz)
    if max(map(abs, (x, y, z, *(shoulder or ())))) > MAX_METRES:
        raise ValueError(f"a position is over {MAX_METRES:g} from the origin; use metres")
    hand = Hand(Pose((x, y, z), canonical((qw, qx, qy, qz))), shoulder)
    if not cells.get("mode"):
        return Row(time, hand)
    number = _number(cells, "mode")
    if number not in range(1, _EXIT + 1):
        raise ValueError(f"mode must be 1, 2, 3, 4 or 5 (land), not {number:g}")
    return Row(time, hand, Action.LAND if number == _EXIT else Mode(int(number)))


def _number(cells: dict[str, str], name: str) -> float:
    text = cells.get(name, "")
    try:
        value = float(text)
    except ValueError:
        value = float("nan")
    if not isfinite(value):
        raise ValueError(f"{name} must be a number such as 1.25, not {text[:40]!r}")
    return value
