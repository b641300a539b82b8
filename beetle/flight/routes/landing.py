"""Where a flight that was given up can come straight down without meeting the world."""

from math import cos, dist, sin, tau

from beetle.flight.routes.service import Planning
from controller.types.rotation import Quat, Vec3, add, from_rpy, to_rpy
from controller.types.signals import Pose, State
from hw_interface.model.scene import ROBOT, Scene

_MARGIN = 0.1  # m
_SLACK = 0.02  # m that it may come nearer than it already is; also the shortest step of a check
_RINGS = (0.3, 0.6, 0.9, 1.3, 1.8, 2.4)  # m
_SHIFTS = [(r * cos(tau * n / 8), r * sin(tau * n / 8), 0.0) for r in _RINGS for n in range(8)]
_EACH_TICK = 3  # places tried, so that the search is over before the shortest levelling


def has_obstacles(scene: Scene) -> bool:
    models = (model for name, model in scene.world.models.items() if name != ROBOT)
    shapes = (one for model in models for link in model.links.values() for one in link.collisions)
    return not scene.world.unsupported and any(shape.kind != "plane" for shape in shapes)


class LandingSearch:
    """Searches again and again from where the robot is, as if that were level."""

    def __init__(self, planning: Planning) -> None:
        self._planning = planning
        self._from = Pose((0.0, 0.0, 0.0))
        self._tried = 0
        self._place: Vec3 | None = None

    def update(self, state: State, ground: float) -> Vec3 | None:
        """The last answer: None for straight down. `ground` is the height of the landed robot."""
        if not self._tried:
            self._from = Pose(state.position, from_rpy(0.0, 0.0, to_rpy(state.orientation)[2]))
        here, attitude = self._from.position, self._from.orientation
        # It may leave from nearer than the margin, but not descend there, unless that is the floor.
        margin = min(_MARGIN, self._clearance(here, attitude) - _SLACK)
        descending = min(_MARGIN, here[2] - ground - _SLACK)

        def lands(place: Vec3) -> bool:
            below = (place[0], place[1], min(ground + _MARGIN + _SLACK, place[2]))
            return self._is_free(place, below, attitude, descending)

        if not self._tried and lands(here):
            self._place = None
            return None
        for shift in _SHIFTS[self._tried :][:_EACH_TICK]:
            place = add(here, shift)
            if self._is_free(here, place, attitude, margin) and lands(place):
                self._place, self._tried = place, 0
                return place
        self._tried = (self._tried + _EACH_TICK) % len(_SHIFTS)
        if not self._tried:
            self._place = None
        return self._place

    def _is_free(self, start: Vec3, end: Vec3, attitude: Quat, margin: float) -> bool:
        length, gone = max(dist(start, end), 1e-9), 0.0
        while True:
            place = add(start, add(end, start, -1.0), min(gone / length, 1.0))
            if (room := self._clearance(place, attitude) - margin) < 0:
                return False
            if gone >= length:
                return True
            gone += max(room, 2 * _SLACK)

    def _clearance(self, position: Vec3, attitude: Quat) -> float:
        return self._planning.planner.clearance(Pose(position, attitude), "cog")
