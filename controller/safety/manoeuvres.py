"""The trajectories of the centre of gravity that begin and end every flight. Each starts at 0 s."""

from dataclasses import replace
from math import atan2, cos, dist, hypot, pi, sin

import numpy as np

from controller.types.layout import FORCE, SIDEWAYS, UPWARD
from controller.types.reference import Knot, Trajectory
from controller.types.robot import Array, Robot, Volume
from controller.types.rotation import (
    Vec3,
    add,
    arc,
    conjugate,
    cross,
    dot,
    from_rotation_vector,
    multiply,
    rotate,
    scaled,
    tilt,
)
from controller.types.signals import Pose

_SPEED = 0.45  # m/s on average; the peak is half as much again
_RATE = 0.6  # rad/s, likewise
_HURRIED_RATE = 1.1
_CLEARANCE = 0.25  # m between the ground and a robot that turns
_BACK_OFF = 0.35  # m: levelling then keeps the guard behind where the tool was
_MARGIN = 0.2  # m inside the flight volume
_DESCENT, _TOUCHDOWN = 0.5, 0.25  # m/s
_LEANS = (0.0, 0.07, 0.1, 0.13, 0.17)  # rad
_STEERING = 0.12  # of the weight: the least thrust of each of three rotors
_RECOVERY = 1.5  # s
_FLARE = 0.25  # m


def travel(start: Pose, end: Pose, time: float = 0.0, rate: float = _RATE) -> Trajectory:
    turn = hypot(*arc(start.orientation, end.orientation))
    seconds = max(dist(start.position, end.position) / _SPEED, turn / rate, 0.5)
    return Trajectory.move(start, end, seconds, time)


def take_off(robot: Robot, start: Pose) -> Trajectory:
    x, y, z = start.position
    height = z - robot.landed_height + robot.reach + _CLEARANCE
    return travel(start, Pose((x, y, height), start.orientation))


def level(
    robot: Robot, volume: Volume, start: Pose, servo: list[float], ground: float, hurry: bool
) -> Trajectory:
    """Back away along the tool, in case it touches something, then turn upright."""
    tool = rotate(start.orientation, (0.0, 0.0, 1.0))
    x, y, z = add(start.position, (tool[0], tool[1], 0.0), -_BACK_OFF)
    if tilt(start.orientation) > 0.3:
        z = max(z, ground - robot.landed_height + robot.reach + _CLEARANCE)
    low, high = volume.low, volume.high
    position = (
        min(max(x, low[0] + _MARGIN), high[0] - _MARGIN),
        min(max(y, low[1] + _MARGIN), high[1] - _MARGIN),
        min(z, high[2] - _MARGIN),
    )
    retreat = travel(start, Pose(position, start.orientation))

    turn = _upright(robot, start, servo)
    seconds = max(hypot(*turn) / (_HURRIED_RATE if hurry else _RATE), 0.3)
    return Trajectory([*retreat.knots, *_spin(position, start, turn, seconds, retreat.end_time)])


def lean(robot: Robot, dead: list[int], start: Pose, servo: Array) -> Trajectory | None:
    """For a robot that is left with three rotors: to the attitude at which it can steer.

    Level, the one opposite a dead rotor has no thrust, and would have to turn over to reverse its
    torque. Leaning a little gives it sideways thrust, which a small tilt turns up or down.
    """
    alive = [i for i in range(robot.rotors) if i not in dead]
    if len(alive) != 3:
        return None
    columns = np.split(robot.allocation_matrix(), robot.rotors, axis=1)
    inverse = np.linalg.pinv(np.hstack([columns[i] for i in alive]))
    angle, heading = (grid.ravel() for grid in np.meshgrid(_LEANS, np.arange(16) * pi / 8))
    ups = np.array(
        [np.sin(angle) * np.cos(heading), np.sin(angle) * np.sin(heading), np.cos(angle)]
    )
    shares = inverse[:, FORCE] @ ups
    weakest = np.hypot(shares[SIDEWAYS], shares[UPWARD]).min(axis=0)
    swing = np.abs(np.arctan2(shares[SIDEWAYS], shares[UPWARD]) - servo[alive, None]).max(axis=0)
    best = np.argmin(10 * np.maximum(_STEERING - weakest, 0) + angle + 0.05 * swing)

    x, y, z = ups[:, best].tolist()
    now = rotate(conjugate(start.orientation), (0.0, 0.0, 1.0))
    axis = cross((x, y, z), now)
    size = atan2(hypot(*axis), dot((x, y, z), now))
    turn = scaled(axis, size / max(hypot(*axis), 1e-9))
    knots = _spin(start.position, start, turn, max(size / _HURRIED_RATE, 0.1), 0.0)
    return Trajectory([*knots, replace(knots[-1], time=knots[-1].time + _RECOVERY)])


def _upright(robot: Robot, start: Pose, servo: list[float]) -> Vec3:
    """The turn to level, in the body frame. Past upside down it goes back the way it came."""
    up = rotate(conjugate(start.orientation), (0.0, 0.0, 1.0))
    angle, heading = tilt(start.orientation), atan2(up[1], up[0])
    # The servos' angles, unlike the attitude, remember which way the robot turned over.
    lean_x = sum(a * position[1] for a, position in zip(servo, robot.rotor_positions, strict=True))
    lean_y = sum(-a * position[0] for a, position in zip(servo, robot.rotor_positions, strict=True))
    if angle > pi - 0.05:
        heading = atan2(lean_y, lean_x)
    elif angle > 0.75 * pi and lean_x * up[0] + lean_y * up[1] < 0:
        angle -= 2 * pi
    return scaled(cross((0.0, 0.0, 1.0), (cos(heading), sin(heading), 0.0)), angle)


def _spin(position: Vec3, start: Pose, turn: Vec3, seconds: float, time: float) -> list[Knot]:
    """Like `Trajectory.move` on the spot, but by a turn of any size."""
    half = Pose(position, multiply(start.orientation, from_rotation_vector(scaled(turn, 0.5))))
    knots = Trajectory.move(Pose(position, start.orientation), half, seconds, time).knots
    return [
        Knot(
            knot.time,
            position,
            multiply(knot.orientation, multiply(conjugate(start.orientation), knot.orientation)),
            rate=scaled(knot.rate, 2.0),
            angular_acceleration=scaled(knot.angular_acceleration, 2.0),
        )
        for knot in knots
    ]


def descend(start: Pose, ground: float) -> Trajectory:
    """Straight down without end, slowly over the last stretch."""
    x, y, z = start.position
    fast = max(z - ground - _FLARE, 0.0)
    return Trajectory(
        [
            Knot(0.0, start.position, start.orientation, (0.0, 0.0, -_DESCENT)),
            Knot(fast / _DESCENT, (x, y, z - fast), start.orientation, (0.0, 0.0, -_TOUCHDOWN)),
        ]
    )
