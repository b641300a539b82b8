"""The poses that a flight is meant to pass through, from the ground to the ground."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from math import hypot, pi

import numpy as np

from beetle.inputs.scenario.path import to_centre
from controller.safety import manoeuvres
from controller.types.reference import Reference, Trajectory
from controller.types.robot import Array, Robot, Volume
from controller.types.rotation import ZERO, Vec3, add, rotate
from controller.types.signals import Pose
from hw_interface.model.sdf.parse import matrix

STRIDE = 0.02  # m that any part of the robot moves from one pose to the next, at most
TAKE_OFF, APPROACH, PATH, LANDING = "as it takes off", "on the way to the start", "", "as it lands"
_MOST_POSES = 500_000  # of one leg; past that the stride grows
_PERIOD = 0.1  # s between poses, at most
_SWEPT_STEP = 0.1  # m: a step in the path that is longer is swept too


@dataclass(frozen=True, eq=False)
class Leg:
    """Poses of the centre of gravity. `times` are those of the scored part only on the PATH."""

    name: str
    times: Array
    positions: Array
    turns: Array  # matrices, from the body to the world


def itinerary(
    robot: Robot,
    volume: Volume,
    standing: Pose,
    first: Reference,
    path: Trajectory | None,
    way_in: Trajectory | None = None,
) -> Iterator[Leg]:
    """With no `path`, as for a script, it ends at the first reference's pose.

    `way_in` is flown in place of the straight way to the start.
    """
    arm = to_centre(first.frame, robot)
    yield _sampled(TAKE_OFF, manoeuvres.take_off(robot, standing), robot)
    yield _sampled(APPROACH, way_in, robot) if way_in else approach(robot, standing, first)[1]
    if path is None:
        return
    yield _sampled(PATH, path, robot, arm)
    for time, shift, turn in path.steps:
        if hypot(*shift) + hypot(*turn) * robot.reach > _SWEPT_STEP:
            left = path.knots[max(bisect_left(path.times, time) - 1, 0)].at(time)
            leap = manoeuvres.travel(Pose(left.position, left.orientation), path.pose(time))
            swept = _sampled(PATH, leap, robot, arm)
            yield Leg(PATH, np.full_like(swept.times, time), swept.positions, swept.turns)
    yield from _landing(robot, volume, standing, _centre(path.pose(path.end_time), arm))


def approach(robot: Robot, standing: Pose, first: Reference) -> tuple[Trajectory, Leg]:
    """The straight way from the end of the take-off to the start, and its leg."""
    lift = manoeuvres.take_off(robot, standing)
    start = _centre(first.trajectory.pose(first.time), to_centre(first.frame, robot))
    straight = manoeuvres.travel(lift.pose(lift.end_time), start)
    return straight, _sampled(APPROACH, straight, robot)


def way_back(
    robot: Robot, volume: Volume, standing: Pose, first: Reference, path: Trajectory
) -> tuple[Trajectory, list[Leg]]:
    """From the path's end to where the take-off ended, and its legs with the landing from there."""
    end = _centre(path.pose(path.end_time), to_centre(first.frame, robot))
    lift = manoeuvres.take_off(robot, standing)
    above = Pose(lift.pose(lift.end_time).position, end.orientation)
    back = manoeuvres.travel(end, above)
    return back, [_sampled(LANDING, back, robot), *_landing(robot, volume, standing, above)]


def _landing(robot: Robot, volume: Volume, standing: Pose, start: Pose) -> Iterator[Leg]:
    ground = standing.position[2]
    upright = manoeuvres.level(robot, volume, start, [0.0] * robot.rotors, ground)
    yield _sampled(LANDING, upright, robot)
    above = upright.pose(upright.end_time)
    x, y, z = above.position
    below = Pose((x, y, min(z, ground)), above.orientation)  # as `descend`, which has no end
    yield _sampled(LANDING, manoeuvres.travel(above, below), robot)


def _centre(pose: Pose, arm: Vec3) -> Pose:
    return Pose(add(pose.position, rotate(pose.orientation, arm)), pose.orientation)


def _sampled(name: str, motion: Trajectory, robot: Robot, arm: Vec3 = ZERO) -> Leg:
    """`Knot.at` for many times at once. `arm` leads from the point that moves so to the centre."""

    def column(field: str) -> Array:
        return np.array([getattr(knot, field) for knot in motion.knots], dtype=float)

    def travelled(speed: Array, push: Array) -> Array:
        return np.linalg.norm(speed, axis=1) * spans + np.linalg.norm(push, axis=1) * spans**2 / 2

    begins, velocity, push = column("time"), column("velocity"), column("acceleration")
    rate, spin_up = column("rate"), column("angular_acceleration")
    spans = np.diff(begins, append=begins[-1])
    lengths = travelled(velocity, push) + travelled(rate, spin_up) * (robot.reach + hypot(*arm))
    needed = np.maximum(lengths / STRIDE, spans / _PERIOD)
    counts = np.ceil(needed * min(1, _MOST_POSES / max(needed.sum(), 1))).astype(int).clip(min=1)
    at = np.repeat(np.arange(len(counts)), counts)  # each pose's knot
    dt = ((np.arange(len(at)) - (counts.cumsum() - counts)[at]) * (spans / counts)[at])[:, None]
    turns = np.array([matrix(knot.orientation) for knot in motion.knots])[at]
    turns = turns @ _exponential((rate[at] + spin_up[at] * dt / 2) * dt)
    positions = column("position")[at] + (velocity[at] + push[at] * dt / 2) * dt + turns @ arm
    return Leg(name, begins[at] + dt[:, 0], positions, turns)


def _exponential(vectors: Array) -> Array:
    """R = I + (sin θ / θ)·K + ((1 − cos θ) / θ²)·K², with K·v = vector × v and θ = |vector|."""
    angles = np.linalg.norm(vectors, axis=1)[:, None, None]
    skew = np.cross(np.eye(3), vectors[:, None, :])
    return np.eye(3) + np.sinc(angles / pi) * skew + np.sinc(angles / 2 / pi) ** 2 / 2 * skew @ skew
