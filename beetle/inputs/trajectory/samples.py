"""A table's rows as timed poses, less a recording's few bad samples."""

from dataclasses import dataclass
from math import pi

import numpy as np

from beetle.errors import InputError
from beetle.inputs.trajectory import matrices
from beetle.inputs.trajectory.columns import ANGLES, POSITION, QUATERNION, SECONDS
from beetle.inputs.trajectory.table import Table
from controller.types.robot import Array
from controller.types.rotation import from_rpy

_RECORDING_ROWS, _RECORDING_STEP = 20, 0.11  # at least so many rows, at most so many s apart
_BAD_SHARE = 0.02  # of a recording's rows may be left out
_SPIKE_SPEED, _SPIKE_RATE = 1.0, 6.0  # m/s and rad/s; a slower jolt can simply be flown
_SPIKE_RATIO = 4.0  # times the step from row to row around it
_UNIX_TIMES = (1e9, 4e9)  # s: the years 2001 to 2096


@dataclass(frozen=True)
class Samples:
    times: Array  # s from the first
    positions: Array
    quaternions: Array  # w, x, y, z
    places: list[str]
    notes: list[str]
    warnings: list[str]


def is_recording(times: Array) -> bool:
    """Rows so dense that no single one is a waypoint."""
    return len(times) >= _RECORDING_ROWS and float(np.median(np.diff(times))) <= _RECORDING_STEP


def read_samples(table: Table, time_unit: str | None, max_seconds: float) -> Samples:
    faults, places, warnings = dict(table.faults), table.places, list[str]()
    positions = np.column_stack([_in_si(table, name) for name in POSITION])
    quaternions = _attitudes(table, faults)
    rows = np.setdiff1d(np.arange(len(places)), list(faults))
    stamps = table.values["time"]
    if len(rows) > 2:
        for row in rows[_misplaced(stamps[rows])]:
            faults[row] = f"{places[row]}: time runs backwards here or in the next row"
    kept = np.setdiff1d(rows, list(faults))
    if not len(kept):
        raise InputError(faults[min(faults)])
    unit = _time_unit(table, stamps[kept], time_unit, max_seconds, warnings)
    times = (stamps - stamps[kept[0]]) * unit
    if is_recording(times[kept]):
        spikes = kept[_spikes(times[kept], positions[kept], quaternions[kept])]
        warnings += _leave_out(faults, spikes.tolist(), places)
        kept = np.setdiff1d(kept, list(faults))
    elif broken := sorted(set(faults) - set(rows)):
        raise InputError(faults[broken[0]])
    else:
        kept = rows
        warnings += _doubtful_angles(table)
    if len(back := np.flatnonzero(np.diff(times[kept]) < 0)):
        earlier, later = kept[back[0] : back[0] + 2]
        both = f"{stamps[earlier]:.15g} to {stamps[later]:.15g}"
        raise InputError(f"{places[later]}: time runs backwards, {both}")
    origin = stamps[kept[0]] if np.ptp(stamps[kept]) else 0.0  # one pose is held until its time
    times = (stamps - origin) * unit
    if origin:  # what lies beyond a float's digits is noise
        times = times.round(6 if abs(origin * unit) > 1e6 else 9)
    name = next(name for name, seconds in SECONDS.items() if seconds == unit)
    notes = [f"time is in {name}"] * (unit != 1)
    notes += [f"time counts from {origin * unit:.15g} s"] * bool(origin)
    where = [places[row] for row in kept]
    return Samples(times[kept], positions[kept], quaternions[kept], where, notes, warnings)


def _leave_out(faults: dict[int, str], spikes: list[int], places: list[str]) -> list[str]:
    """Adds the spikes to the faults, unless they are so many as to be noise. Returns warnings."""
    most = max(1, _BAD_SHARE * len(places))
    if len(faults) + len(spikes) <= most:
        faults |= {row: f"{places[row]}: it is far from the neighbouring rows" for row in spikes}
    if not faults:
        return []
    first, count = faults[min(faults)], f"{len(faults)} of {len(places)} rows"
    if len(faults) > most:
        raise InputError(f"{first} ({count} are bad, too many to leave out)")
    return [f"{first}; {count} left out"]


def _in_si(table: Table, name: str) -> Array:
    if name not in table.values:
        return np.zeros(len(table.places))
    return table.values[name] * (table.columns[name].scale or 1.0)


def _attitudes(table: Table, faults: dict[int, str]) -> Array:
    if "r11" in table.values:
        quaternions = matrices.quaternions(table.values)
        for row in np.flatnonzero(np.isnan(quaternions[:, 0])).tolist():
            faults.setdefault(row, f"{table.places[row]}: the matrix is not a rotation")
        return quaternions
    if "qw" not in table.values:
        angles = np.nan_to_num([_in_si(table, name) for name in ANGLES]).T
        return np.array([from_rpy(*row) for row in angles.tolist()])
    quaternions = np.column_stack([table.values[name] for name in QUATERNION])
    norms = np.linalg.norm(quaternions, axis=1)
    for row in np.flatnonzero(abs(norms - 1) >= 0.1).tolist():
        faults[row] = f"{table.places[row]}: the quaternion's length is {norms[row]:.3g}, not 1"
    return quaternions


def _misplaced(stamps: Array) -> list[int]:
    """Single rows whose time is out of order, while the rows around them are in order."""
    found = []
    for row in np.flatnonzero(np.diff(stamps) < 0).tolist():
        if row == 0 or stamps[row - 1] > stamps[row + 1]:
            if row + 2 == len(stamps) or stamps[row] <= stamps[row + 2]:
                found.append(row + 1)
            elif row == 0:
                found.append(row)
        else:
            found.append(row)
    return found


def _spikes(times: Array, positions: Array, quaternions: Array) -> list[int]:
    """Rows far from both neighbours, which lie near each other; or an end far from the rest."""
    unit = quaternions / np.linalg.norm(quaternions, axis=1, keepdims=True)

    def shift(rows: int) -> Array:
        return np.asarray(abs(positions[rows:] - positions[:-rows]).max(axis=1))

    def turn(rows: int) -> Array:
        return np.asarray(2 * np.arccos(abs((unit[rows:] * unit[:-rows]).sum(axis=1)).clip(0, 1)))

    def either_side(values: Array) -> Array:
        """Of each row; at an end, the one side twice."""
        padded = np.pad(values, 1, "edge")
        return np.array([padded[:-1], padded[1:]])

    seconds = either_side(np.diff(times)).max(axis=0)
    found = np.zeros(len(times), dtype=bool)
    for apart, fast in ((shift, _SPIKE_SPEED), (turn, _SPIKE_RATE)):
        near = apart(1)
        leap, around = either_side(near).min(axis=0), np.r_[near[1], apart(2) / 2, near[-2]]
        usual = np.maximum(around, np.median(near))
        found |= (leap > _SPIKE_RATIO * usual) & (leap > fast * seconds) & (seconds > 0)
    return [int(row) for row in np.flatnonzero(found)]


def _time_unit(
    table: Table, stamps: Array, given: str | None, max_seconds: float, warnings: list[str]
) -> float:
    """In seconds: as given, as the header says, or the one that makes the first stamp a date."""
    if "time" not in table.columns:
        return 1.0
    if known := SECONDS[given] if given else table.columns["time"].scale:
        return known
    for unit in SECONDS.values():
        if _UNIX_TIMES[0] <= stamps[0] * unit < _UNIX_TIMES[1] and (
            np.ptp(stamps) * unit <= max_seconds
        ):
            return unit
    step = np.median(np.diff(stamps)) if len(stamps) >= _RECORDING_ROWS else 0.0
    # Each unit is a thousandth of the one before, so only one puts rows 2 ms to 2 s apart.
    name = next((name for name, unit in SECONDS.items() if step * unit < 2), "s")
    too_long = np.ptp(stamps) > max_seconds
    if name != "s" and (too_long or step >= 5):
        name, place = name if too_long else "s", table.places[0]
        warnings.append(
            f"{place}: time has no unit and is read in {name}, so rows are {step * SECONDS[name]:g}"
            " s apart; give the unit with --set time_unit=s, ms, us or ns"
        )
        return SECONDS[name]
    return 1.0


def _doubtful_angles(table: Table) -> list[str]:
    """Between waypoints. A recording's angle leaps where it wraps, and means nothing by it."""
    for name in ANGLES:
        if len(far := np.flatnonzero(abs(np.diff(_in_si(table, name))) > pi + 1e-3)):
            unit = "" if table.columns[name].scale else f", or for degrees name it {name}_deg"
            return [
                f"{table.places[far[0] + 1]}: {name} changes by over half a turn, and takes the "
                f"shortest arc; add rows between{unit}"
            ]
    return []
