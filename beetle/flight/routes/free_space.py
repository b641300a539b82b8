"""Which poses and straight motions a route may use, with a count of the queries made."""

from collections.abc import Callable
from itertools import pairwise
from math import dist, hypot

import numpy as np

from beetle.flight.routes.coordinates import POSITION, TILT, Point, attitude, travel
from controller.planning.feasibility import floor_clearance
from controller.types.robot import Array, Robot, Volume
from controller.types.thresholds import Thresholds
from hw_interface.model.space.proximity import Proximity

SLACK = 0.003  # m that the distance may dip by between two poses that are checked
_LOOK = 0.3  # m beyond the margin: a longer range costs more than its longer steps save
_WIDENING = 0.25  # of the margin, for each metre from an end that is nearer than that to something
_INSET = Thresholds.volume_margin + 0.02  # m: any nearer to the volume's walls, the guard acts


class FreeSpace:
    """For one route between `ends`. `on_query` is called before each query of a distance."""

    def __init__(
        self,
        proximity: Proximity,
        robot: Robot,
        volume: Volume,
        ends: tuple[Point, Point],
        most_tilt: float,
        on_query: Callable[[], None],
    ) -> None:
        self.proximity, self.lever, self.ends = proximity, proximity.radius, ends
        self.queries = 0
        self._robot, self._on_query = robot, on_query
        self.most_tilt = max(most_tilt * self.lever, *(hypot(*end[TILT]) for end in ends))
        places = np.array(ends)[:, POSITION]
        low = np.maximum(np.add(volume.low, _INSET), (-np.inf, -np.inf, 0.0))
        self.low: Array = np.minimum(low, places.min(axis=0))
        self.high: Array = np.maximum(np.subtract(volume.high, _INSET), places.max(axis=0))
        self.at_ends = []  # the distance, and the model that is so near
        for end in ends:
            self.place(end)
            self.at_ends.append(proximity.nearest())

    def place(self, point: Point) -> None:
        self.queries += 1
        self._on_query()
        self.proximity.place(point[POSITION], attitude(point, self.lever))

    def needed(self, point: Point, margin: float) -> float:
        """The margin, which narrows toward an end that does not have it."""
        for end, (distance, _) in zip(self.ends, self.at_ends, strict=True):
            if distance < margin + 2 * SLACK:
                margin = min(margin, distance - 2 * SLACK + _WIDENING * dist(point, end))
        return margin

    def room(self, point: Point, margin: float) -> float:
        """How far the robot may move from there and keep the margin. Negative if it lacks that."""
        self.place(point)
        if hypot(*point[TILT]) > self.most_tilt + 1e-9 or self._under_floor(point):
            return -1.0
        needed = self.needed(point, margin) + SLACK
        return self.proximity.at_least(needed + 0.02, needed + _LOOK) - needed

    def joins(self, start: Point, end: Point, margin: float) -> bool:
        """Steps along the line by as much as each pose has room for, so that nothing is missed."""
        length, last = travel(start, end), self.room(end, margin)
        gone = 0.0
        while last >= 0 and gone < length - last:
            share = gone / length
            point = [a + share * (b - a) for a, b in zip(start, end, strict=True)]
            if (room := self.room(point, margin)) < 0:
                return False
            gone += room + 2 * SLACK
        return last >= 0

    def holds(self, points: Array, margin: float) -> bool:
        """Whether the straight lines from each to the next are all free."""
        places = points[:, POSITION]
        if (places < self.low - 1e-9).any() or (places > self.high + 1e-9).any():
            return False
        return all(self.joins(start, end, margin) for start, end in pairwise(points.tolist()))

    def _under_floor(self, point: Point) -> bool:
        """The controller keeps the robot above z = 0, whatever the world has there."""
        robot, height = self._robot, point[2]
        return height < robot.reach and height < max(
            floor_clearance(robot, attitude(point, self.lever))
        )
