"""The lab's trajectory CSV: `key,value` lines, a header, then one row a sample.

Time, position and attitude are read. Velocities follow from them, and the controller makes its own
allocation, so the other columns are left alone. So is `frame_id`: the lab's own files say `cog`
there, though their poses are in the world frame.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import hypot
from pathlib import Path
from typing import Literal

from beetle.errors import InputError
from beetle.inputs.reading import csv_cells
from beetle.inputs.scenario.path import check_times
from controller.types.reference import Trajectory
from controller.types.rotation import canonical
from controller.types.signals import Pose

MAX_ROWS = 50_000
COLUMNS = ("time", "px", "py", "pz", "qw", "qx", "qy", "qz")
FRAMES: dict[str, Literal["tool", "cog"]] = {"ee": "tool", "cog": "cog"}


@dataclass(frozen=True)
class LabPath:
    trajectory: Trajectory
    frame: Literal["tool", "cog"]
    places: list[str]  # of each knot


def read_lab_csv(path: Path) -> LabPath:
    rows = csv_cells.rows(path, "px")
    frame, header = _preamble(rows, path)
    columns = [header.index(name) for name in COLUMNS]
    poses: list[tuple[float, Pose]] = []
    places = []
    for place, cells in rows:
        if len(poses) == MAX_ROWS:
            raise InputError(f"{place}: more than the limit of {MAX_ROWS:,} rows")
        if len(cells) < len(header) or any(cells[len(header) :]):
            raise InputError(f"{place}: {len(cells)} values under {len(header)} column names")
        numbers = (csv_cells.number(cells[at], header[at], place) for at in columns)
        time, x, y, z, qw, qx, qy, qz = numbers
        if not 0.9 < (norm := hypot(qw, qx, qy, qz)) < 1.1:
            raise InputError(f"{place}: the quaternion's length is {norm:.3g}, not 1")
        poses.append((time, Pose((x, y, z), canonical((qw, qx, qy, qz)))))
        places.append(place)
    if not poses:
        raise InputError(f"{path}: no rows under the header")
    if poses[0][0] < 0:
        raise InputError(f"{places[0]}: time must not be negative")
    check_times([time for time, _ in poses], places.__getitem__)
    try:
        return LabPath(Trajectory.through(poses), frame, places)
    except ValueError:
        raise InputError(f"{path}: too fast to compute") from None


def _preamble(
    rows: Iterator[tuple[str, list[str]]], path: Path
) -> tuple[Literal["tool", "cog"], list[str]]:
    frame = None
    for place, cells in rows:
        while not cells[-1]:  # spreadsheets pad every row to the widest
            cells.pop()
        key, *values = names = [cell.lower() for cell in cells]
        if key == "child_frame_id":
            if len(values) != 1 or values[0] not in FRAMES:
                raise InputError(f"{place}: child_frame_id must be cog or ee")
            frame = FRAMES[values[0]]
        elif len(names) > 2:
            for name in COLUMNS:
                if (count := names.count(name)) != 1:
                    problem = "is repeated" if count else "is missing"
                    raise InputError(f"{place}: the column {name!r} {problem}")
            if frame is None:
                raise InputError(f"{place}: no child_frame_id line (cog or ee) above the header")
            return frame, names
    raise InputError(f"{path}: no header line with the columns {', '.join(COLUMNS)}")
