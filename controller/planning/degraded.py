"""The turn to upright of a robot that has lost a rotor or a servo.

With three rotors left, many attitudes need more thrust than a rotor has. At others one rotor has no
thrust, and would have to turn over to reverse its torque. Level is one of those, so the robot lands
with a slight lean: that gives the rotor sideways thrust, which a small tilt turns up or down.
"""

from math import pi

import numpy as np

from controller.types.layout import FORCE, SIDEWAYS, UPWARD
from controller.types.robot import Array, Robot
from controller.types.rotation import Vec3
from controller.types.thresholds import Thresholds

_HEADINGS, _AXES, _SAMPLES = 8, 12, 10  # of the lean, for each of those, and along each turn


def turn_without(robot: Robot, lost: list[int], up: Vec3, servo: list[float], lean: bool) -> Vec3:
    """The best turn about one body axis, as a rotation vector. `up` is the vertical in the body.

    Every axis that takes `up` to a landing attitude is tried, both ways round. A turn costs its
    length, any thrust near the ceiling or near zero, and the way that the servos must go.
    """
    alive = [i for i in range(robot.rotors) if i not in lost]
    columns = np.split(robot.allocation_matrix(), robot.rotors, axis=1)
    per_up = np.linalg.pinv(np.hstack([columns[i] for i in alive]))[:, FORCE].T
    lean = lean and len(alive) == 3
    turns, ups = _turns(np.array(up), _landing_attitudes(lean))

    shares = ups @ per_up  # of the weight: turn, sample, component
    thrust = np.hypot(shares[..., SIDEWAYS], shares[..., UPWARD])
    angles = np.arctan2(shares[..., SIDEWAYS], shares[..., UPWARD])
    now = np.broadcast_to(np.take(servo, alive), angles[:, :1].shape)
    angles = np.unwrap(np.concatenate([now, angles], axis=1), axis=1)
    size = np.linalg.norm(turns, axis=1)
    ceiling = Thresholds.spare_thrust * robot.max_thrust / (robot.mass * robot.gravity)
    lacking = np.maximum(Thresholds.steering_thrust * 3 / len(alive) - thrust.min(axis=2), 0)
    cost = size * (1 + 100 * np.maximum(thrust.max(axis=2) - ceiling, 0).mean(axis=1))
    cost += 10 * size * lacking.mean(axis=1) + 30 * lean * lacking[:, -1]
    cost += 0.5 * np.abs(np.diff(angles, axis=1)).sum(axis=1).max(axis=1)
    cost += 10 * (np.abs(angles).max(axis=(1, 2)) > robot.servo_travel)
    x, y, z = turns[np.argmin(cost)].tolist()
    return (x, y, z)


def _landing_attitudes(lean: bool) -> Array:
    angle, heading = Thresholds.landing_lean * lean, np.arange(_HEADINGS) * 2 * pi / _HEADINGS
    sideways = np.sin(angle) * np.array([np.cos(heading), np.sin(heading)])
    return np.vstack([sideways, np.full(_HEADINGS, np.cos(angle))]).T[: None if lean else 1]


def _turns(up: Array, goals: Array) -> tuple[Array, Array]:
    """Rotation vectors, and the vertical in the body frame along each."""
    # An axis lies as far from both ends: in the plane of their mean and of their normal.
    chord = _unit(goals - up + 1e-9)
    normal = _unit(np.cross(chord, up + goals + (1e-9, 2e-9, 3e-9)))
    around = np.arange(2 * _AXES)[:, None, None] * pi / _AXES
    axes = (np.cos(around) * normal + np.sin(around) * np.cross(chord, normal)).reshape(-1, 3)
    ends = np.tile(goals, (2 * _AXES, 1))
    centres = axes * (axes @ up)[:, None]
    first, last = up - centres, ends - centres
    across = np.cross(axes, first)
    sizes = np.arctan2((across * last).sum(axis=1), (first * last).sum(axis=1)) % (2 * pi)
    steps = (sizes[:, None] * np.arange(1, _SAMPLES + 1) / _SAMPLES)[..., None]
    ups = centres[:, None] + np.cos(steps) * first[:, None] + np.sin(steps) * across[:, None]
    return -axes * sizes[:, None], ups  # the body turns against the vertical in it


def _unit(vectors: Array) -> Array:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
