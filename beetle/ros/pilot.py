"""Turns the goals that arrive into each tick's reference. It has no clock and no network."""

from dataclasses import replace
from math import dist, hypot, inf

import numpy as np

from beetle.flight.moves import FORCE_RATE, pressing
from beetle.operator.teleop.follower import MAX_FORCE, MAX_LAG, MAX_LEAD, Follower
from beetle.ros.news import LEAST_PRESS, Goal, PoseGoal, Press, TrajectoryGoal
from controller.types.layout import KNOT
from controller.types.reference import Compliance, Knot, Reference, Trajectory
from controller.types.robot import Array
from controller.types.rotation import arc
from controller.types.signals import TICK, Pose, Status

PRESS_SECONDS = 1.0  # for which a press holds unless it is sent again
# The controller is given this much of a trajectory, afresh each time that it has flown a part.
_WINDOW_SECONDS, _RENEWAL_SECONDS = 3.0, 0.5
_STILL = 0.01  # m/s, or rad/s
_CAUGHT_UP = 0.1  # m, or rad; the follower lags by less at its full pace


class Pilot:
    """The last goal counts, and each ends at rest. Times are the script's."""

    def __init__(self, follower: Follower, compensate: bool, compliance: Compliance) -> None:
        self.activity = "holding"
        self._follower, self._compensate = follower, compensate
        self._compliance = compliance if compensate else None
        self._target = follower.pose
        self._knots: Array | None = None  # of the trajectory that is flown, if one is
        self._window, self._renewal = Trajectory.hold(follower.pose), -inf
        self._blocked = False  # the trajectory is then only the target of the follower
        self._press = self._asked_press = 0.0
        self._press_ends = -inf

    def take(self, goal: Goal, time: float, status: Status) -> None:
        if isinstance(goal, Press):
            self._asked_press, self._press_ends = goal.force, time + PRESS_SECONDS
        elif isinstance(goal, PoseGoal):
            self._follower.pose = self._here(time, status)
            self._target, self._knots, self._blocked = goal.pose, None, False
        else:
            self._knots, self._renewal = _placed(goal, time, self._here(time, status)), -inf

    def step(self, time: float, status: Status) -> Reference:
        if self._knots is None:
            before = self._follower.pose
            trajectory = self._follower.step(time, self._target, status)
            still = _near(before, self._follower.pose, _STILL * TICK, _STILL * TICK)
            self.activity = "holding" if still else "moving"
        else:
            trajectory = self._follow(self._knots, time, status)
        self._ramp_press(self._asked_press if time < self._press_ends else 0.0)
        reference = Reference(trajectory, time, "tool", self._compensate, self._compliance)
        if not self._press:
            return reference
        self.activity = "pressing"
        return replace(reference, compensate=True, compliance=pressing(self._press))

    def _follow(self, knots: Array, time: float, status: Status) -> Trajectory:
        """A trajectory that leads into an obstacle gets the force limit of a pose goal."""
        if time >= self._renewal:
            self._window, self._renewal = _window(knots, time), time + _RENEWAL_SECONDS
        force = hypot(*status.external.force) - self._press
        if force > MAX_FORCE and not self._blocked:
            self._follower.pose, self._blocked = self._here(time, status), True
        if not self._blocked:
            self.activity = "following" if time < knots[-1, KNOT.time] else "holding"
            return self._window
        self.activity, asked = "blocked", self._window.pose(time)
        caught_up = _near(self._follower.pose, asked, _CAUGHT_UP, _CAUGHT_UP)
        self._blocked = not (caught_up and force < MAX_FORCE / 2)
        return self._follower.step(time, asked, status)

    def _ramp_press(self, asked: float) -> None:
        step = FORCE_RATE * TICK
        self._press = min(max(asked, self._press - step), self._press + step)
        if self._press < LEAST_PRESS:
            self._press = min(asked, LEAST_PRESS)

    def _here(self, time: float, status: Status) -> Pose:
        """Where the tool is asked to be; or where it is, if the guard has kept it from there."""
        if self._knots is None or self._blocked:
            return self._follower.pose
        asked = _window(self._knots, time, 0.0).pose(time)
        return asked if _near(asked, status.tool, MAX_LEAD, MAX_LAG / 2) else status.tool


def _near(a: Pose, b: Pose, shift: float, turn: float) -> bool:
    return dist(a.position, b.position) < shift and hypot(*arc(a.orientation, b.orientation)) < turn


def _placed(goal: TrajectoryGoal, time: float, here: Pose) -> Array:
    """A first point that lies ahead is reached from `here`, at a steady speed."""
    knots = goal.knots.copy()
    knots[:, KNOT.time] += time if goal.start is None else goal.start
    if (first := _knot(knots[0].tolist())).time < time + TICK:
        return knots
    way = Trajectory.through([(time, here), (first.time, Pose(first.position, first.orientation))])
    return np.vstack([way.table[:1], knots])


def _window(knots: Array, time: float, seconds: float = _WINDOW_SECONDS) -> Trajectory:
    first, last = np.searchsorted(knots[:, KNOT.time], (time, time + seconds), "right")
    return Trajectory(map(_knot, knots[max(first - 1, 0) : last + 1].tolist()))


def _knot(row: list[float]) -> Knot:
    time, x, y, z, qw, qx, qy, qz, *rest = row
    motion = zip(rest[0::3], rest[1::3], rest[2::3], strict=True)
    return Knot(time, (x, y, z), (qw, qx, qy, qz), *motion)
