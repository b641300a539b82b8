"""A log as CSV: one row a tick, in SI units and the world frame. What does not apply is empty."""

import csv
from collections.abc import Callable, Iterator, Sequence
from math import nan
from typing import Any, TextIO

from beetle.log import Log, Tick
from beetle.log.survey import Survey
from controller.types.signals import Pose, Wrench
from hw_interface.world_state import NO_WORLD, WorldState

_POSE = ("x", "y", "z", "qw", "qx", "qy", "qz")
_WRENCH = ("fx", "fy", "fz", "tx", "ty", "tz")
_CONTACT = ("x", "y", "z", "fx", "fy", "fz")
_SCATTER = ("x", "y", "z", "rx", "ry", "rz")
_ODOMETRY = tuple(f"odometry_{part}" for part in ("t", *_POSE, "vx", "vy", "vz"))


def columns(rotors: int) -> list[str]:
    """Those that an export of any release starts with."""
    arms = [str(arm + 1) for arm in range(rotors)]
    return [
        *("t", "scored", *_names(ref=_POSE, tool=_POSE, thrust=arms, servo=arms)),
        *(*_names(est=_WRENCH, true=_WRENCH), "object"),
        *_names(cog="xyz", model=_WRENCH, angle=arms, rpm=arms),
        *("volts", "frame", "phase", "estimator", "tick_ms", "clock"),
    ]


def _world_columns(world: Survey) -> list[str]:
    """Each starts with a word of ours, so that no spreadsheet takes a user's name for a formula."""
    return [
        *_names(physical=_POSE, contact=_WRENCH),
        *(f"joint:{name}" for name in world.joints),
        *(f"body:{name}:{part}" for name in world.bodies for part in _POSE),
        *(f"contact:{a}|{b}:{part}" for a, b in world.contacts for part in _CONTACT),
        *(f"scatter:{name}:{part}" for name in world.scattered for part in _SCATTER),
    ]


def _names(**groups: Sequence[str]) -> list[str]:
    return [f"{group}_{part}" for group, parts in groups.items() for part in parts]


def write_csv(log: Log, file: TextIO) -> int:
    """Returns the number of rows. `t` is 0 where the scored part starts, as in a scenario."""
    origin = next((tick.time for tick in log.ticks() if tick.scored), 0.0)
    has_odometry = any(tick.sensors.odometry for tick in log.ticks())
    writer = csv.writer(file, lineterminator="\n")
    rotors = log.header.robot.rotors
    writer.writerow([*columns(rotors), *_world_columns(log.world), *_ODOMETRY * has_odometry])
    count, world = 0, _WorldCells(log.world)
    for tick in log.ticks():
        own = (cell if cell == cell else None for cell in _cells(tick, origin, rotors))
        others = world.of(tick.truth.world if tick.truth else NO_WORLD)
        writer.writerow([*own, *others, *(_odometry(tick, origin) if has_odometry else ())])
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
    yield from _pose(truth.physical_tool) if truth and truth.physical_tool else [None] * 7
    yield from _wrench(truth.contact_wrench) if truth and truth.contact_wrench else [None] * 6


def _odometry(tick: Tick, origin: float) -> list[str]:
    """The newest sample that arrived in this tick."""
    if not tick.sensors.odometry:
        return [""] * len(_ODOMETRY)
    last = tick.sensors.odometry[-1]
    stamp, velocity = round(last.time - origin, 6) + 0.0, last.velocity or (nan, nan, nan)
    return [*map(_text, (stamp, *last.position, *last.orientation, *velocity))]


class _WorldCells:
    """Writing a float is slow, and most of a large world is as it was in the row before."""

    def __init__(self, survey: Survey) -> None:
        self._survey = survey
        self._texts: dict[object, tuple[object, list[str]]] = {}

    def of(self, state: WorldState) -> list[str]:
        survey, contacts = self._survey, {(one.first, one.second): one for one in state.contacts}
        cells = [_text(state.joints.get(name, nan)) for name in survey.joints]
        for name in survey.bodies:
            cells += self._group(name, state.bodies.get(name), _pose, len(_POSE))
        for pair in survey.contacts:
            cells += self._group(pair, contacts.get(pair), lambda c: c.position + c.force, 6)
        for name in survey.scattered:
            cells += self._group(name, state.scatter.get(name), lambda s: s.offset + s.rotation, 6)
        return cells

    def _group(
        self, key: object, item: object, numbers: Callable[[Any], Sequence[float]], width: int
    ) -> list[str]:
        if item is None:
            return [""] * width
        if key not in self._texts or self._texts[key][0] is not item:
            self._texts[key] = item, [*map(_text, numbers(item))]
        return self._texts[key][1]


def _text(number: float) -> str:
    return repr(number) if number == number else ""


def _pose(pose: Pose) -> tuple[float, ...]:
    return (*pose.position, *pose.orientation)


def _wrench(wrench: Wrench) -> tuple[float, ...]:
    return (*wrench.force, *wrench.torque)
