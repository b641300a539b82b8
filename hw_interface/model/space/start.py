"""Where the robot stands at first: at the place that is asked for, or on the nearest free floor."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from math import cos, pi, sin

import numpy as np
from numpy.typing import NDArray

from controller.types.robot import Array, Robot, Volume
from controller.types.signals import Pose
from hw_interface.model.sdf.parse import matrix
from hw_interface.model.sdf.world import World
from hw_interface.model.space.outline import SPACING, outline
from hw_interface.model.space.pieces.piece import THINNEST
from hw_interface.model.space.solids import Solid, Space

SEARCH = 10.0  # m around the place that is asked for
_RING_SPACING = 0.5  # m apart
_FLOOR_HEIGHT = 0.15  # m: what is fixed and no higher than this is floor, such as a landing pad
_FLUSH, _TOUCH, _UNEVEN = 0.001, 0.01, 0.005  # m
_MAX_SLOPE = 0.2  # of free floor
_MARGIN = 0.3  # m of air around a place that we choose, and above the robot
_FAR = 1e6
_LOWEST = Volume().low[2]
_FOOT = np.array(list(product((-0.4, 0.0, 0.4), repeat=2)))  # in units of the robot's reach


@dataclass(frozen=True)
class Start:
    pose: Pose  # of the robot's model
    ground: float  # the height at which its feet come to rest
    taken_by: str | None = None  # the model that is in the way at the place that was asked for
    moved: bool = False  # sideways
    fault: str | None = None  # why it has nowhere to stand; `pose` is then the one asked for


def find_starts(
    world: World, name: str, robot: Robot, origin_height: float, placed: bool
) -> Iterator[Start]:
    """Of the model `name`, whose origin is `origin_height` over its feet: the nearest first.

    There is at least one. A robot that the world has `placed` is never lowered, and may stand on
    something that can move.
    """
    return _Search(world, name, robot, origin_height, placed).starts()


class _Search:
    def __init__(
        self, world: World, name: str, robot: Robot, origin_height: float, placed: bool
    ) -> None:
        self._space, self._model = Space(world, name), world.models[name]
        self._robot, self._origin_height, self._placed = robot, origin_height, placed
        self._feet = self._model.pose.position[2] - origin_height
        self._height = 2 * robot.reach + _MARGIN  # of the room that a take-off needs
        grounded = {
            solid.model
            for solid in self._space.solids
            if solid.fixed or solid.bounds[0][2] < self._feet + _FLOOR_HEIGHT
        }
        self._falling = {name for name in world.models if not world.models[name].hangs} - grounded

    def starts(self) -> Iterator[Start]:
        asked = self._model.pose
        x, y, _ = asked.position
        where = f"within {SEARCH:g} m of ({x:g}, {y:g}), and above z = {_LOWEST:g} m"
        floor, start = self._floor(x, y, self._placed), Start(asked, self._feet)
        if has_floor := bool((floor > _LOWEST).any()):
            ground = float(np.nanmax(floor))
            start = self._standing(x, y, ground if _is_even(floor) else min(ground, self._feet))
        taken_by = self._in_the_way(start)
        if has_floor and taken_by is None:
            yield start
            return
        found = False
        for x, y in _around(*asked.position[:2]):
            floor = self._floor(x, y, False)
            has_floor |= _is_even(floor) and bool(floor.max() > _LOWEST)
            if self._is_free(x, y, floor):
                found = True
                yield replace(self._standing(x, y, floor.max()), taken_by=taken_by, moved=True)
        if found:
            return
        if (narrow_top := self._narrow_top()) and not (taken_by := narrow_top.taken_by):
            yield narrow_top
            return
        fault = "the world has no floor for the robot to start on"
        if has_floor:
            why = f"the model {taken_by!r} is in the robot's way, and " * bool(taken_by)
            fault = f"{why}no level floor is free"
        yield Start(asked, self._feet, taken_by, fault=f"{fault} {where}")

    def _narrow_top(self) -> Start | None:
        """The last choice: a low, flat top, however narrow. It may be occupied too."""
        x, y, _ = self._model.pose.position
        floor = self._floor(x, y, self._placed)
        under = float(floor[len(floor) // 2])
        if not _LOWEST < under <= self._feet + _FLOOR_HEIGHT or np.nanmax(floor) > under + _UNEVEN:
            return None
        start = self._standing(x, y, under)
        return replace(start, taken_by=self._in_the_way(start))

    def _standing(self, x: float, y: float, ground: float) -> Start:
        asked, drop = self._model.pose, self._feet - ground
        kept = abs(drop) < _FLUSH or (self._placed and drop > 0)
        z = asked.position[2] if kept else float(ground) + self._origin_height
        return Start(Pose((x, y, z), asked.orientation), float(ground))

    def _column(self, x: float, y: float, margin: float) -> list[Solid]:
        return self._space.near(np.array([(x, y, -_FAR), (x, y, _FAR)]), margin)

    def _floor(self, x: float, y: float, loose: bool) -> Array:
        """Its height under each point of the foot: the last top below, or else the first above."""
        places = _FOOT * self._robot.reach + (x, y)
        under = [solid for solid in self._column(x, y, self._robot.reach) if solid.fixed or loose]
        spans = [(np.full(len(places), np.nan),) * 2, *(solid.span(places) for solid in under)]
        bottoms, tops = np.array(spans).transpose(1, 0, 2)
        tops[1:][_covered(under, bottoms[1:], tops[1:])] = np.nan
        step = self._feet + _FLOOR_HEIGHT
        below: Array = np.fmax.reduce(np.where(tops <= step, tops, np.nan))
        # A ceiling is no floor: what is higher counts only if it rises from about the feet.
        above: Array = np.fmin.reduce(np.where((bottoms <= step + 1) & (tops < _FAR), tops, np.nan))
        return np.where(np.isnan(below), above, below)

    def _in_the_way(self, start: Start) -> str | None:
        """The model that the robot's own shape meets there, or as it lifts, or that falls on it."""
        (x, y, z), reach = start.pose.position, self._robot.reach
        shape, turn = outline(self._model, (0.0, 0.0, 0.0)), matrix(start.pose.orientation)
        lifts = np.arange(0.0, self._height - reach - self._robot.landed_height, SPACING)
        for solid in self._column(x, y, reach):
            low, high = solid.bounds
            heights = [z] if solid.shape.kind == "plane" else list(z + lifts)
            if solid.model in self._falling and low[2] > z:
                heights.append((low[2] + high[2]) / 2)
            elif high[2] <= start.ground + _TOUCH or low[2] > z + self._height:
                continue
            # On a slope the level robot's foot is in the floor, and is pushed out of it.
            allowed = _FLOOR_HEIGHT / 3 if solid.shape.kind == "plane" else _TOUCH
            if any(shape.depth(solid, np.array((x, y, at)), turn) > allowed for at in heights):
                return solid.model
        return None

    def _is_free(self, x: float, y: float, floor: Array) -> bool:
        """Whether the floor is level, and every solid is clear of a cylinder that stands on it."""
        reach, ground = self._robot.reach, floor.max()
        if not (_is_even(floor) and np.ptp(floor) < _MAX_SLOPE * reach):
            return False
        if Volume().distance((x, y, ground)) > -_MARGIN:
            return False
        radius, lift = reach + _MARGIN, _TOUCH + 2 * np.ptp(floor)
        for solid in self._column(x, y, radius):
            normals, offsets = solid.planes
            top = _FAR if solid.model in self._falling else ground + self._height
            nearest = normals[:, :2] @ (x, y) - radius * np.hypot(normals[:, 0], normals[:, 1])
            nearest += np.minimum(normals[:, 2] * (ground + lift), normals[:, 2] * top)
            if not (nearest > offsets).any():
                return False
        return True


def _covered(solids: list[Solid], bottoms: Array, tops: Array) -> NDArray[np.bool_]:
    """The tops, by solid and place, on which another piece of the same mesh lies."""
    covered, pieces = np.zeros(tops.shape, bool), defaultdict[int, list[int]](list)
    for index, solid in enumerate(solids):
        pieces[id(solid.shape)].append(index)
    for rows in (rows for rows in pieces.values() if len(rows) > 1):
        for row in rows:
            level = tops[row] + THINNEST
            covered[row] = ((bottoms[rows] < level) & (tops[rows] > level)).any(axis=0)
    return covered


def _is_even(floor: Array) -> bool:
    """Whether the heights under the foot lie in one plane."""
    if np.isnan(floor).any():
        return False
    slopes = floor @ _FOOT / (_FOOT**2).sum(axis=0)
    return bool(np.abs(floor - floor.mean() - _FOOT @ slopes).max() < _UNEVEN)


def _around(x: float, y: float) -> Iterator[tuple[float, float]]:
    for ring in range(1, round(SEARCH / _RING_SPACING) + 1):
        count = min(8 * ring, 48)
        for angle in (2 * pi * step / count for step in range(count)):
            far = ring * _RING_SPACING
            yield round(x + far * cos(angle), 2) + 0.0, round(y + far * sin(angle), 2) + 0.0
