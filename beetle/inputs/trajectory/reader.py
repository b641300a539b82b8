"""From a trajectory file of any known format to the path that is flown."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from beetle.errors import InputError
from beetle.inputs.trajectory import matrices
from beetle.inputs.trajectory.axes import Axes, upright
from beetle.inputs.trajectory.curves import as_poses, curve, never_flown, sample_pieces, smoothed
from beetle.inputs.trajectory.samples import is_recording, read_samples
from beetle.inputs.trajectory.table import Table, read_table
from controller.types.reference import Trajectory
from controller.types.rotation import ZERO, Vec3

Frame = Literal["tool", "cog"]

_FRAMES: dict[str, Frame] = {"ee": "tool", "tool": "tool", "cog": "cog"}
_WORLD = ("world", "map", "odom", "cog")  # the lab's own files say `cog` of poses in the world


@dataclass(frozen=True)
class Shaping:
    time_unit: str | None = None
    time_scale: float = 1.0
    offset: Vec3 = ZERO
    smooth_s: float = 0.0
    axes: Axes | None = None


@dataclass(frozen=True)
class FilePath:
    trajectory: Trajectory
    frame: Frame | None  # as the file states it
    places: list[str]  # of each knot
    noisy: bool  # a recording, as it was sampled
    notes: list[str]  # how it was read, where the file leaves that open
    warnings: list[str]


def read_trajectory(path: Path, shaping: Shaping, max_seconds: float) -> FilePath:
    with np.errstate(all="ignore"):  # what overflows is refused below
        table = read_table(path)
        frame, pieces = _frame(table), "duration" in table.columns
        if pieces:
            samples = sample_pieces(table, max_seconds)
        else:
            samples = read_samples(table, shaping.time_unit, max_seconds)
        samples = upright(samples, shaping.axes or "z_up")
        times, places = samples.times * shaping.time_scale, samples.places
        if not 0 < times[-1] <= max_seconds:
            hint = "; if time is not in seconds, --set time_unit=ms, us or ns"
            raise InputError(
                f"{places[-1]}: the path must last more than 0 s and at most the limit of "
                f"{max_seconds:g} s, not {times[-1]:g}{hint if times[-1] else ''}"
            )
        try:
            poses = as_poses(samples.positions + shaping.offset, samples.quaternions)
            if pieces:
                trajectory = curve(times, poses)
            else:
                trajectory = Trajectory.through(list(zip(times.tolist(), poses, strict=True)))
            warnings = samples.warnings + never_flown(trajectory, places.__getitem__)
            if shaping.smooth_s:
                trajectory = smoothed(trajectory, min(shaping.smooth_s, times[-1]))
                rows = np.minimum(np.searchsorted(times, trajectory.times), len(places) - 1)
                places = [places[row] for row in rows]
        except (ValueError, OverflowError):
            raise InputError(f"{path}: too fast to compute") from None
    noisy = is_recording(samples.times) and not (pieces or shaping.smooth_s)
    notes = [*_reading(table), *samples.notes]
    warnings += [] if shaping.axes else _other_axes(table)
    return FilePath(trajectory, frame, places, noisy, notes, warnings)


def _frame(table: Table) -> Frame | None:
    if "child_frame_id" not in table.settings:
        return None
    name, place = table.settings["child_frame_id"]
    if name not in _FRAMES:
        raise InputError(f"{place}: child_frame_id must be cog or ee")
    return _FRAMES[name]


def _other_axes(table: Table) -> list[str]:
    name, place = table.settings.get("frame_id", ("", ""))
    if "r11" in table.columns:
        return [
            f"{table.places[0]}: KITTI's poses are flown with z up; if they are a camera's, with y "
            "down, --set axes=y_down, and otherwise --set axes=z_up"
        ]
    if not name or name.lstrip("/") in _WORLD:
        return []
    return [
        f"{place}: frame_id is {name!r:.40}, but the poses are flown in the world frame, z up"
        + "; if z points down, --set axes=z_down" * bool(re.search("ned|frd", name))
    ]


def _reading(table: Table) -> list[str]:
    columns = table.columns
    if "duration" in columns:
        return [f"{len(table.places)} polynomial pieces, flown level"]
    if "r11" in columns:
        rate = f", taken to be {matrices.RATE_HZ:g} a second" * ("time" not in columns)
        return [f"KITTI's matrices{rate}"]
    notes = [] if table.has_header else [f"no header, so read as {' '.join(columns)}"]
    if "yaw" in columns and "heading" in columns["yaw"].name.lower():
        notes.append("heading is the yaw, about the file's z")
    if not columns.keys() & {"qw", "roll", "pitch"}:
        notes.append("flown level" if "yaw" in columns else "no attitude, so flown level at yaw 0")
    return notes
