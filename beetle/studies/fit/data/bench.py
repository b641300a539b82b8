"""A servo bench log of the DRAGON Lab's: the time, each servo's angle, and then the commands."""

from pathlib import Path

import numpy as np

from beetle.errors import InputError
from beetle.inputs.reading import csv_cells
from beetle.studies.fit.data.record import MAX_SECONDS, Stream, Streams
from controller.types.robot import Robot

_LEAST_SECONDS, _LEAST_ROWS = 0.5, 40
_LEAST_SWING = 0.05  # rad


def read_bench(path: Path, robot: Robot) -> Streams:
    """The lab's logger writes no header, and a command for each servo. One for all will do."""
    count, rows = robot.rotors, list[list[float]]()
    columns, number = 0, csv_cells.Numbers()
    for place, cells in csv_cells.rows(path, r"(?:t|time\w*|\d+)"):
        while not cells[-1]:
            cells.pop()
        if not rows and not any(cell.lstrip("+-\N{MINUS SIGN}.")[:1].isdigit() for cell in cells):
            continue  # a title, or the header
        columns = columns or len(cells)
        if len(cells) != columns or columns not in (count + 2, 2 * count + 1):
            raise InputError(
                f"{place}: {len(cells)} columns; each row of a servo bench log has the time, "
                f"{count} angles, and then one command or {count}"
            )
        row = [number(cell, f"column {n + 1}", place) for n, cell in enumerate(cells)]
        if rows and row[0] < rows[-1][0]:
            raise InputError(f"{place}: the time runs backwards")
        if rows and row[0] - rows[0][0] > MAX_SECONDS:
            raise InputError(f"{place}: longer than {MAX_SECONDS} s; are its times in seconds?")
        if max(map(abs, row[1:])) > 2 * robot.servo_travel:
            raise InputError(f"{place}: an angle is far past the servos' travel; give radians")
        rows.append(row + row[-1:] * (2 * count + 1 - columns))
    table = Stream.of(rows, 2 * count)
    if len(table) < _LEAST_ROWS or np.ptp(table.times) < _LEAST_SECONDS:
        raise InputError(
            f"{path}: too short: a bench log needs {_LEAST_ROWS} rows and {_LEAST_SECONDS} s"
        )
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
