"""A log as CSV: one row a tick, in SI units and the world frame. What does not apply is empty."""

import csv
from collections.abc import Iterator
from typing import TextIO

from beetle.results.log import Log, Tick
from controller.types.signals import Pose, Wrench

_POSE = ("x", "y", "z", "qw", "qx", "qy", "qz")
_WRENCH = ("fx", "fy", "fz", "tx", "ty", "tz")
_GROUPS = (
    ("ref", _POSE),
    ("tool", _POSE),
    ("thrust", "1234"),
    ("servo", "1234"),
    ("est", _WRENCH),
    ("true", _WRENCH),
)
_MORE_GROUPS = (("cog", "xyz"), ("model", _WRENCH), ("angle", "1234"), ("rpm", "1234"))


def _names(groups: tuple[tuple[str, str | tuple[str, ...]], ...]) -> list[str]:
    return [f"{group}_{part}" for group, parts in groups for part in parts]


COLUMNS = (
    *("t", "scored", *_names(_GROUPS), "object"),
    *(*_names(_MORE_GROUPS), "volts", "frame", "phase", "estimator", "tick_ms", "clock"),
)


def write_csv(log: Log, file: TextIO) -> int:
    """Returns the number of rows. `t` is 0 where the scored part starts, as in a scenario."""
    origin = next((tick.time for tick in log.ticks() if tick.scored), 0.0)
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(COLUMNS)
    count = 0
    for tick in log.ticks():
        writer.writerow(cell if cell == cell else None for cell in _cells(tick, origin))
        count += 1
    return count


def _cells(tick: Tick, origin: float) -> Iterator[object]:
    truth, status, sensors = tick.truth, tick.status, tick.sensors
    yield from (round(tick.time - origin, 6) + 0.0, int(tick.scored))
    yield from (*_pose(tick.target), *_pose(tick.tool), *tick.command.thrust, *tick.command.servo)
    yield from _wrench(status.external)
    yield from (*_wrench(truth.external), truth.object) if truth else [None] * 7
    yield from truth.cog if truth else status.state.position
    yield from _wrench(status.model_error)
    yield from (*(sensors.servo or [None] * 4), *(sensors.rpm or [None] * 4), sensors.volts)
    yield from (tick.reference.frame, status.phase, status.estimator, round(tick.step_ms, 4))
    yield round(tick.time, 6)


def _pose(pose: Pose) -> tuple[float, ...]:
    return (*pose.position, *pose.orientation)


def _wrench(wrench: Wrench) -> tuple[float, ...]:
    return (*wrench.force, *wrench.torque)
