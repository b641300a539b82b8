"""The turn to upright of a robot that has lost a rotor or a servo.

With three rotors left, many attitudes need more thrust than a rotor has. At others one rotor has no
thrust, and would have to turn over to reverse its torque. Level is one of those, so the robot lands
with a slight lean: that gives the rotor sideways thrust, which a small tilt turns up or down.
"""

from math import pi

import numpy as np

from controller.types.layout import FORCE, SIDEWAYS, UPWARD, WRENCH
from controller.types.robot import Array, Robot
from controller.types.rotation import Vec3
from controller.types.thresholds import Thresholds

_HEADINGS, _AXES, _SAMPLES = 8, 12, 10  # of the lean, for each of those, and along each turn
_ESCAPES = np.arange(8) * 0.15  # rad


def escape(robot: Robot, lost: list[int], up: Vec3) -> Vec3:
    """The short turn to an attitude at which the other rotors can hold the weight; often none."""
    across = _unit(np.cross(up, (0.3, 0.5, 0.81)))  # any direction that is not `up`
    grid = np.meshgrid(_ESCAPES, np.arange(2 * _HEADINGS) * pi / _HEADINGS)
    angle, heading = (values.ravel()[:, None] for values in grid)
    axes = np.cos(heading) * across + np.sin(heading) * np.cross(up, across)
    ups = np.cos(angle) * up + np.sin(angle) * np.cross(up, axes)
    _, excess, lacking = _hovering(robot, lost, ups)
    cost = angle[:, 0] + 20 * excess + 5 * lacking * (excess[0] > 0)
    x, y, z = (axes * angle)[np.argmin(cost)].tolist()
    return (x, y, z)


def turn_without(
    robot: Robot, lost: list[int], up: Vec3, servo: list[float], lean: bool, servo_limit: float
) -> Vec3:
    """The best turn about one body axis, as a rotation vector. `up` is the vertical in the body.

    Every axis that takes `up` to a landing attitude is tried, both ways round. A turn costs its
    length, any thrust near the ceiling or near zero, and the way that the servos must go.
    """
    alive = [i for i in range(robot.rotors) if i not in lost]
    lean = lean and len(alive) == 3
    turns, ups = _turns(np.array(up), _landing_attitudes(lean))
    angles, excess, lacking = _hovering(robot, lost, ups)  # by turn, and by sample along it
    now = np.broadcast_to(np.take(servo, alive), angles[:, :1].shape)
    angles = np.unwrap(np.concatenate([now, angles], axis=1), axis=1)
    size = np.linalg.norm(turns, axis=1)
    cost = size * (1 + (100 * excess + 10 * lacking).mean(axis=1)) + 30 * lean * lacking[:, -1]
    cost += 0.5 * np.abs(np.diff(angles, axis=1)).sum(axis=1).max(axis=1)
    cost += 10 * (np.abs(angles).max(axis=(1, 2)) > servo_limit)
    x, y, z = turns[np.argmin(cost)].tolist()
    return (x, y, z)


def _hovering(robot: Robot, lost: list[int], ups: Array) -> tuple[Array, Array, Array]:
    """The other servos' angles; and, as shares of the weight, the thrust that the strongest rotor
    has too much of, and that the weakest lacks to steer with."""
    columns = np.delete(robot.allocation_matrix().reshape(WRENCH.size, -1, 2), lost, axis=1)
    z = ups @ np.linalg.pinv(columns.reshape(WRENCH.size, -1))[:, FORCE].T
    thrust = np.hypot(z[..., SIDEWAYS], z[..., UPWARD])
    most = Thresholds.spare_thrust * robot.max_thrust / (robot.mass * robot.gravity)
    least = Thresholds.steering_thrust * 3 / thrust.shape[-1]
    return (
        np.arctan2(z[..., SIDEWAYS], z[..., UPWARD]),
        np.maximum(thrust.max(axis=-1) - most, 0),
        np.maximum(least - thrust.min(axis=-1), 0),
    )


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
