"""Tells the NMPC's terms how near the world is, as planes that touch its nearest solids."""

from math import inf

from beetle.flight.routes.service import Planning
from beetle.inputs.terms.nearby import AHEAD_S, NOTHING, SOLIDS, Plane
from controller.types.rotation import Vec3, add, dot
from controller.types.signals import Pose, State

_RANGE = 0.5  # m
_LEAST = 0.02  # m of clearance at a place that is asked about: inside a wall, it has no near side


class Nearby:
    """Measures at one of the times `AHEAD_S` in each tick, in turn.

    The robot is taken to keep its attitude and velocity, and to slide along what it would meet.
    """

    def __init__(self, planning: Planning) -> None:
        self._planning = planning
        self._planes: list[list[Plane]] = [[NOTHING] * SOLIDS for _ in AHEAD_S]
        self._index = 0
        self._place: Vec3 = (0.0, 0.0, 0.0)

    def update(self, state: State) -> list[list[Plane]]:
        index, self._index = self._index, (self._index + 1) % len(AHEAD_S)
        if index == 0:
            self._place = state.position
        else:
            self._place = add(self._place, state.velocity, AHEAD_S[index] - AHEAD_S[index - 1])
            for x, y, z, offset in self._planes[index - 1]:
                lack = _LEAST - offset - dot((x, y, z), self._place)
                self._place = add(self._place, (x, y, z), max(lack, 0.0))
        pose = Pose(self._place, state.orientation)
        finite = abs(sum(pose.position) + sum(pose.orientation)) < inf
        found = self._planning.planner.nearby(pose, _RANGE) if finite else []
        planes = [(*normal, gap - dot(normal, pose.position)) for gap, normal in found]
        self._planes[index] = [*planes, *[NOTHING] * SOLIDS][:SOLIDS]
        return self._planes
