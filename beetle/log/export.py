"""A log as CSV: one row a tick, in SI units and the world frame. What does not apply is empty."""

import csv
from collections.abc import Iterator, Sequence
from typing import TextIO

from beetle.log import Log, Tick
from controller.types.signals import Pose, Wrench

_POSE = ("x", "y", "z", "qw", "qx", "qy", "qz")
_WRENCH = ("fx", "fy", "fz", "tx", "ty", "tz")


def columns(rotors: int) -> list[str]:
    arms = [str(arm + 1) for arm in range(rotors)]
    return [
        *("t", "scored", *_names(ref=_POSE, tool=_POSE, thrust=arms, servo=arms)),
        *(*_names(est=_WRENCH, true=_WRENCH), "object"),
        *_names(cog="xyz", model=_WRENCH, angle=arms, rpm=arms),
        *("volts", "frame", "phase", "estimator", "tick_ms", "clock"),
    ]


def _names(**groups: Sequence[str]) -> list[str]:
    return [f"{group}_{part}" for group, parts in groups.items() for part in parts]


def write_csv(log: Log, file: TextIO) -> int:
    """Returns the number of rows. `t` is 0 where the scored part starts, as in a scenario."""
    origin = next((tick.time for tick in log.ticks() if tick.scored), 0.0)
    writer = csv.writer(file, lineterminator="\n")
    rotors = log.header.robot.rotors
    writer.writerow(columns(rotors))
    count = 0
    for tick in log.ticks():
        writer.writerow(cell if cell == cell else None for cell in _cells(tick, origin, rotors))
        count += 1
    return count


def _cells(tick: Tick, origin: float, rotors: int) -> Iterator[object]:
    truth, status, sensors = tick.truth, tick.status, tick.sensors
    yield from (round(tick.time - origin, 6) + 0.0, int(tick.scored))
    yield from (*_pose(tick.target), *_pose(tick.tool), *tick.command.thrust, *tick.command.servo)
    yield from _wrench(status.external)
    yield from (*_wrench(truth.external), truth.object) if truth else [None] * 7
    yield from truth.cog if truth else status.state.position
    yield from _wrench(status.model_error)
    unread = [None] * rotors
    yield from (*(sensors.servo or unread), *(sensors.rpm or unread), sensors.volts)
    yield from (tick.reference.frame, status.phase, status.estimator, round(tick.step_ms, 4))
    yield round(tick.time, 6)


def _pose(pose: Pose) -> tuple[float, ...]:
    return (*pose.position, *pose.orientation)


def _wrench(wrench: Wrench) -> tuple[float, ...]:
    return (*wrench.force, *wrench.torque)
