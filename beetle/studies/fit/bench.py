"""A servo bench log of the DRAGON Lab's: the time, each servo's angle, and then the commands."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from beetle.errors import InputError
from beetle.inputs import csv_cells
from beetle.studies.fit.record import MAX_SECONDS, Stream, Streams
from controller.types.robot import Robot

_LEAST_SECONDS, _LEAST_ROWS = 0.5, 40
_LEAST_SWING = 0.05  # rad
_NUMBER = re.compile(r"[-+\N{MINUS SIGN}]?[.,]?\d[\d.,]*([eE][-+]?\d+)?")
_COMMAND = re.compile(r"cmd|command", re.IGNORECASE)


def read_bench(path: Path, robot: Robot, warnings: list[str]) -> Streams:
    """The lab's logger writes no header, and a command for each servo. One for all will do."""
    count, rows, number = robot.rotors, list[list[float]](), csv_cells.Numbers()
    lines = list(_data(path, count))
    if len(lines) > 1 and len(lines[-1][1]) < len(lines[0][1]):
        warnings.append(f"{lines.pop()[0]}: the last row is cut off, and was left out")
    for place, cells in lines:
        if len(cells) != len(lines[0][1]) or len(cells) not in (count + 2, 2 * count + 1):
            raise InputError(f"{place}: {len(cells)} columns; {_layout(count)}")
        row = [number(cell, f"column {n + 1}", place) for n, cell in enumerate(cells)]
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
    )


def _layout(count: int) -> str:
    return f"a servo bench log has the time, {count} angles, and then one command or {count}"


def _data(path: Path, count: int) -> Iterator[tuple[str, list[str]]]:
    """The rows below any title and header."""
    lines = csv_cells.read_lines(path)
    # A row from the middle, as there may be no header; commas last, as they may be decimal.
    filled = [line for line in lines if re.search(r"\d", line)] or [""]
    middle = filled[len(filled) // 2]
    blanks = " " if re.search(r"\d +[-+\d]", middle) else ","
    delimiter = next((mark for mark in ";\t|" if mark in middle), blanks)
    above = True
    for place, cells in csv_cells.split(lines, delimiter, path):
        while not cells[-1]:
            cells.pop()
        above = above and sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) < 3
        if not above:
            yield place, cells
        elif len(cells) > count + 1 and any(map(_COMMAND.search, cells[: count + 1])):
            raise InputError(f"{place}: the columns are out of order; {_layout(count)}")
