"""The six coordinates in which routes are planned, all in metres.

They are the centre of gravity's position, and L·(t₁, t₂, ψ) for the attitude
R = Rz(ψ)·exp(t₁, t₂, 0), where L is the robot's radius. The tilt t alone decides the thrusts and
servo angles of a hover. So a bound on |t|, which is convex, keeps a whole route within them.
"""

from collections.abc import Sequence
from math import atan2, cos, dist, hypot, pi, remainder, sin, tau

import numpy as np

from controller.types.robot import Array
from controller.types.rotation import Quat, conjugate, multiply, rotate
from controller.types.signals import Pose

POSITION, TILT, YAW = slice(0, 3), slice(3, 5), 5
Point = Sequence[float]


def to_point(pose: Pose, lever: float, near: Point | None = None) -> list[float]:
    """With the yaw that is nearest to that of `near`."""
    x, y, z = rotate(conjugate(pose.orientation), (0.0, 0.0, 1.0))
    sideways = hypot(x, y)
    angle = atan2(sideways, z)
    tilt = (angle * y / sideways, -angle * x / sideways) if sideways > 1e-9 else (angle, 0.0)
    w, _, _, up = multiply(pose.orientation, conjugate(attitude((0, 0, 0, *tilt, 0), 1.0)))
    before = near[YAW] / lever if near else 0.0
    yaw = before + remainder(2 * atan2(up, w) - before, tau)
    return [*pose.position, lever * tilt[0], lever * tilt[1], lever * yaw]


def attitude(point: Point, lever: float) -> Quat:
    _, _, _, first, second, yaw = point
    size = hypot(first, second)
    half = size / lever / 2
    w, share = cos(half), sin(half) / size if size else 0.0
    x, y, c, s = first * share, second * share, cos(yaw / lever / 2), sin(yaw / lever / 2)
    return c * w, c * x - s * y, c * y + s * x, s * w


def travel(start: Point, end: Point) -> float:
    """No part of the robot moves further than this on the straight line between them."""
    turn = dist(start[TILT], end[TILT]) + abs(end[YAW] - start[YAW])
    return dist(start[POSITION], end[POSITION]) + turn


def gradient(points: Array, forces: Array, torques: Array, lever: float) -> Array:
    """By the coordinates, of what has these gradients by a shift and by a turn in the world.

    A change of t turns the robot by Rz(ψ)·J·δt, where J = I + a·K + b·K², K·v = t × v,
    a = (1 − cos θ) / θ², b = (θ − sin θ) / θ³ and θ = |t|.
    """
    yaw, tilt = points[:, YAW] / lever, np.pad(points[:, TILT] / lever, ((0, 0), (0, 1)))
    (x, y, z), c, s = torques.T, np.cos(yaw), np.sin(yaw)
    own = np.column_stack([c * x + s * y, c * y - s * x, z])
    angle = np.linalg.norm(tilt, axis=1, keepdims=True).clip(min=1e-4)
    once = np.cross(tilt, own)
    by_tilt = own - np.sinc(angle / tau) ** 2 / 2 * once
    by_tilt += (1 - np.sinc(angle / pi)) / angle**2 * np.cross(tilt, once)
    return np.column_stack([forces, by_tilt[:, :2] / lever, z / lever])
