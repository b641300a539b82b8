"""Finds a chain of straight motions between two poses, with OMPL's RRT-Connect.

Every budget is a count of queries, never a time, so the result is the same on a slow machine.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import inf, pi
from random import Random
from typing import Any

import numpy as np
from ompl import base, geometric, util

from beetle.flight.routes.coordinates import POSITION, TILT, YAW
from beetle.flight.routes.free_space import FreeSpace
from controller.types.robot import Array

_SHORTCUTS = 60  # tries


@dataclass(frozen=True)
class _Stage:
    turns: bool  # or it keeps to the attitudes between those of the ends
    extra_margin: float  # m
    around: float  # m by which the box round the ends is widened
    stride: float  # m: the longest motion that is added to a tree
    queries: int


# The first that succeeds counts, so a wide way is preferred to a narrow one.
_STAGES = (
    _Stage(False, 0.07, 2.5, 0.8, 4_000),
    _Stage(True, 0.0, 1.0, 0.4, 30_000),
    _Stage(False, 0.03, inf, 1.5, 20_000),
    _Stage(True, 0.0, 3.0, 0.4, 100_000),
    _Stage(True, 0.0, inf, 0.6, 100_000),
)


def search(space: FreeSpace, margin: float, seed: int) -> Array | None:
    """The corners, with both ends. None if no stage finds a way."""
    if space.joins(*space.ends, margin):
        return np.array(space.ends)
    seeds = Random(f"route {seed}")
    with _silenced():
        for stage in _STAGES:
            # Each of OMPL's objects takes its own seed from this one as it is made.
            util.RNG.setSeed(seeds.randrange(1, 2**31))
            if (corners := _search(space, margin + stage.extra_margin, stage)) is not None:
                return corners
    return None


@contextmanager
def _silenced() -> Iterator[None]:
    """OMPL prints its progress, and an error for every seed but a process's first."""
    level = util.getLogLevel()
    util.setLogLevel(util.LOG_NONE)
    try:
        yield
    finally:
        util.setLogLevel(level)


class _Motions(base.MotionValidator):
    def __init__(self, information: Any, space: FreeSpace, margin: float) -> None:
        super().__init__(information)
        self._space, self._margin = space, margin

    def checkMotion(self, start: Any, end: Any) -> bool:
        return self._space.joins(start[0:6], end[0:6], self._margin)


def _search(space: FreeSpace, margin: float, stage: _Stage) -> Array | None:
    states, bounds = base.RealVectorStateSpace(6), base.RealVectorBounds(6)
    for axis, (low, high) in enumerate(_box(space, margin, stage).T.tolist()):
        bounds.setLow(axis, low)
        bounds.setHigh(axis, high)
    states.setBounds(bounds)
    information = base.SpaceInformation(states)
    information.setStateValidityChecker(lambda state: space.room(state[0:6], margin) >= 0)
    information.setMotionValidator(_Motions(information, space, margin))
    information.setup()
    problem, ends = base.ProblemDefinition(information), []
    for point in space.ends:
        ends.append(state := information.allocState())
        state[0:6] = list(point)
    problem.setStartAndGoalStates(*ends)
    planner = geometric.RRTConnect(information)
    planner.setRange(stage.stride)
    planner.setProblemDefinition(problem)
    planner.setup()
    last = space.queries + stage.queries
    planner.solve(base.PlannerTerminationCondition(lambda: space.queries > last))
    if not problem.hasExactSolution():
        return None
    path, simplifier = problem.getSolutionPath(), geometric.PathSimplifier(information)
    simplifier.reduceVertices(path, _SHORTCUTS, _SHORTCUTS)
    simplifier.partialShortcutPath(path, _SHORTCUTS, _SHORTCUTS)
    simplifier.reduceVertices(path, _SHORTCUTS, _SHORTCUTS)
    return np.array([state[0:6] for state in path.getStates()])


def _box(space: FreeSpace, margin: float, stage: _Stage) -> Array:
    """The low and the high bounds of the coordinates. Nothing is gained far beyond every solid."""
    ends, solids = np.array(space.ends), space.proximity
    box = np.array([ends.min(axis=0), ends.max(axis=0)])
    corners = np.vstack([solids.low, solids.high, ends[:, POSITION]])
    corners, past = corners[np.isfinite(corners).all(axis=1)], 2 * space.lever + margin
    low = box[0, POSITION] - stage.around, corners.min(axis=0) - past, space.low
    high = box[1, POSITION] + stage.around, corners.max(axis=0) + past, space.high
    box[:, POSITION] = np.max(low, axis=0), np.min(high, axis=0)
    if stage.turns:
        box[:, TILT] = [[-space.most_tilt], [space.most_tilt]]
        box[:, YAW] += np.array([-1, 1]) * pi / 4 * space.lever
    return box + np.array([[-1e-10], [1e-10]])  # OMPL takes no bounds that are equal
