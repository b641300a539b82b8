"""A servo bench log of the DRAGON Lab's: the time, each servo's angle, and then the commands."""

import re
from pathlib import Path

import numpy as np

from beetle.errors import InputError
from beetle.inputs import csv_cells
from beetle.inputs.trajectory.columns import unit_scale
from beetle.studies.fit.record import MAX_SECONDS, Stream, Streams
from controller.types.robot import Robot

_LEAST_SECONDS, _LEAST_ROWS = 0.5, 40
_LEAST_SWING = 0.05  # rad
_NUMBER = re.compile(r"[-+\N{MINUS SIGN}]?[.,]?\d[\d.,]*([eE][-+]?\d+)?")
_UNIT = re.compile(r"[(\[][^)\]]*[^\d)\]][)\]]")  # but not an index, as in angle[2]
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
# A column is of the first kind that has one of its name's words.
_KINDS = {
    "other": {
        *("temp", "temperature", "load", "current", "volt", "volts", "voltage", "torque"),
        *("effort", "vel", "velocity", "speed", "rate", "err", "error", "id"),
    },
    "command": {"cmd", "command", "target", "goal", "ref", "reference", "setpoint", "desired"},
    "time": {"t", "time", "timestamp", "stamp", "sec", "secs", "seconds"},
    "angle": {"a", "alpha", "angle", "servo", "gimbal", "joint", "pos", "position", "q", "real"},
}
_KNOWN = {"deg", "rad"}.union(*_KINDS.values())
_Row = tuple[str, list[str]]  # its place, and its cells


def read_bench(path: Path, robot: Robot, warnings: list[str]) -> Streams:
    """The lab's logger writes no header, and a command for each servo. One for all will do."""
    count, rows, number = robot.rotors, list[list[float]](), csv_cells.Numbers()
    header, lines = _split(path)
    named = _named_columns(*header, count) if header else None
    width = max(named) + 1 if named else len(lines[0][1]) if lines else 0
    if len(lines) > 1 and len(lines[-1][1]) < width:
        warnings.append(f"{lines.pop()[0]}: the last row is cut off, and was left out")
    scales = dict(enumerate(map(unit_scale, header[1] if header else ())))
    for place, cells in lines:
        fits = len(cells) >= width if named else len(cells) == width in (count + 2, 2 * count + 1)
        if not fits:
            raise InputError(f"{place}: {len(cells)} columns; {_layout(count)}")
        row = [
            number(cells[n], f"column {n + 1}", place) * scales.get(n, 1.0)
            for n in named or range(width)
        ]
        if rows and row[0] < rows[-1][0]:
            raise InputError(f"{place}: the time runs backwards")
        if rows and row[0] - rows[0][0] > MAX_SECONDS:
            raise InputError(f"{place}: longer than {MAX_SECONDS} s; are its times in seconds?")
        if max(map(abs, row[1:])) > 2 * robot.servo_travel:
            raise InputError(f"{place}: an angle is far past the servos' travel; give radians")
        rows.append(row + row[-1:] * (2 * count + 1 - len(row)))
    table = Stream.of(rows, 2 * count)
    if len(table) < _LEAST_ROWS or np.ptp(table.times) < _LEAST_SECONDS:
        raise InputError(
            f"{path}: too short: a bench log needs {_LEAST_ROWS} rows and {_LEAST_SECONDS} s"
        )
    if table.covers(table.times[1:]).mean() < 0.5:
        raise InputError(f"{path}: has under 20 rows a second; are its times in seconds?")
    angles, commands = np.split(table.values, 2)
    if np.ptp(commands, axis=1).max() < _LEAST_SWING:
        raise InputError(f"{path}: the command hardly moves, so the log shows nothing")
    return Streams(
        thrust=Stream(table.times, np.zeros_like(commands)),
        servo=Stream(table.times, commands),
        angles=Stream(table.times, angles),
        rpm=Stream.of([], count),
        volts=Stream.of([], 1),
        imu=Stream.of([], 6),
        mocap=Stream.of([], 8),
        touch=Stream.of([], 1),
    )


def _layout(count: int) -> str:
    return (
        f"a servo bench log has the time, {count} angles, and then one command or {count}; or a "
        "header that names them, as in time, angle_1, command_1"
    )


def _named_columns(place: str, names: list[str], count: int) -> list[int] | None:
    """Those of the time, the angles and the commands. None if their order alone must tell."""
    found: dict[str, list[tuple[list[int], int]]] = {"time": [], "angle": [], "command": []}
    labels: dict[int, str] = {}  # the servo's own name, as in angle_left
    for column, name in enumerate(names):
        bare = _UNIT.sub("", name)
        words = {word.lower() for word in _WORD.findall(bare)}
        kind = next((kind for kind, known in _KINDS.items() if words & known), None)
        labels[column] = " ".join(sorted(words - _KNOWN))
        if kind in found:
            found[kind].append(([int(digits) for digits in re.findall(r"\d+", bare)], column))
    times, angles, commands = ([column for _, column in sorted(one)] for one in found.values())
    by_label = {labels[column]: column for column in commands}
    if len(by_label) == len(commands) and sorted(by_label) == sorted(labels[n] for n in angles):
        commands = [by_label[labels[column]] for column in angles]
    if len(times) == 1 and len(angles) == count and len(commands) in (1, count):
        return times + angles + commands
    moved = len(angles) == count and angles != list(range(1, count + 1))
    if moved or any(column <= count for column in commands):
        counts = f"{len(times)} times, {len(angles)} angles and {len(commands)} commands"
        raise InputError(f"{place}: out of order, and the header names {counts}; {_layout(count)}")
    return None


def _split(path: Path) -> tuple[_Row | None, list[_Row]]:
    """The header, which is the first longest row above the numbers, and the rows of numbers."""
    lines = csv_cells.read_lines(path)
    # A row from the middle, as there may be no header; commas last, as they may be decimal.
    filled = [line for line in lines if re.search(r"\d", line)] or [""]
    middle = filled[len(filled) // 2]
    blanks = " " if re.search(r"\d +[-+\d]", middle) else ","
    delimiter = next((mark for mark in ";\t|" if mark in middle), blanks)
    above, below = list[_Row](), list[_Row]()
    for place, cells in csv_cells.split(lines, delimiter, path):
        while not cells[-1]:
            cells.pop()
        is_data = below or sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) >= 3
        (below if is_data else above).append((place, cells))
    return max(above, key=lambda row: len(row[1]), default=None), below
