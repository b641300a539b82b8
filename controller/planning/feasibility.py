"""What an airframe can do at all, whatever flies it."""

from collections.abc import Iterable
from math import degrees, hypot, pi, radians

import numpy as np
from numpy.typing import NDArray

from controller.types.layout import FORCE, SIDEWAYS, UPWARD
from controller.types.robot import Array, Robot
from controller.types.rotation import Quat, Vec3, conjugate, dot, rotate

_LEAST = 0.04  # of the weight: the servo of a weaker rotor would have to jump
_SPREAD = 1.25  # times the pseudo-inverse's peak that the null space cannot bring down
_STEERING = radians(5)  # of a servo's travel that a hover must leave for control
_PROJECTIONS = 40
_MISSING = 0.01  # of the weight, that a hover may still lack after those


class Airframe:
    """Quick tests, for every tick. They allow a little more than the robot can do, never less."""

    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        lift, least = robot.rotors * robot.max_thrust, min(np.diag(robot.inertia))
        self._acceleration = lift / robot.mass
        self._turning = lift * max(hypot(*place) for place in robot.rotor_positions) / least
        per_force = np.linalg.pinv(robot.allocation_matrix())[:, FORCE].reshape(-1, 2, 3)
        peak = np.linalg.norm(per_force, 2, axis=(1, 2)).max() * robot.mass * robot.gravity
        strong = peak <= _SPREAD * robot.max_thrust
        self._hovers_anywhere = robot.rotors > 3 and strong and not _has_short_travel(robot)

    def can_hover(self, attitude: Quat) -> bool:
        return self._hovers_anywhere or not first_impossible(self._robot, [attitude])

    def can_accelerate(self, linear: Vec3, angular: Vec3) -> bool:
        x, y, z = linear
        pushed = hypot(x, y, z + self._robot.gravity)
        return pushed <= self._acceleration and hypot(*angular) <= self._turning


def floor_clearance(robot: Robot, attitude: Quat) -> tuple[float, float]:
    """How far the body and the tool reach below the centre of gravity.

    The body is its feet, and the spheres that the propellers sweep.
    """
    up = rotate(conjugate(attitude), (0.0, 0.0, 1.0))
    rotors = robot.propeller_radius - min(dot(up, place) for place in robot.rotor_positions)
    return max(rotors, up[2] * robot.landed_height), -dot(up, robot.tool_position)


def first_impossible(robot: Robot, attitudes: Iterable[Quat]) -> tuple[int, str] | None:
    """The first of a chain of close attitudes at which the robot cannot hover, and why.

    Three rotors have one way only to make a wrench. So they cannot avoid an attitude at which one
    has no thrust, nor unwind a servo.
    """
    weight = (0.0, 0.0, robot.mass * robot.gravity)
    forces = np.array([rotate(conjugate(attitude), weight) for attitude in attitudes])
    z = forces @ np.linalg.pinv(robot.allocation_matrix())[:, FORCE].T
    thrust = np.hypot(z[:, SIDEWAYS], z[:, UPWARD])
    if robot.rotors > 3:
        short = beyond_travel(robot, forces)
        spread = np.where(short.any(axis=1, keepdims=True), 1.0, _SPREAD)
        tests = [(thrust > spread * robot.max_thrust, _too_weak), (short, _too_short)]
    else:
        servo = np.unwrap(np.arctan2(z[:, SIDEWAYS], z[:, UPWARD]), axis=0)
        tests = [
            (thrust > robot.max_thrust, _too_weak),
            (thrust < _LEAST * weight[2], _singular),
            (np.abs(servo) > robot.servo_travel, _wound),
        ]
    for index in np.flatnonzero(np.any([bad for bad, _ in tests], axis=(0, 2))).tolist():
        return next(
            (index, say(robot, int(bad[index].argmax()) + 1))
            for bad, say in tests
            if bad[index].any()
        )
    return None


def beyond_travel(robot: Robot, forces: Array) -> NDArray[np.bool_]:
    """For each body force, the servos whose travel keeps the rotors from making it.

    A rotor that cannot point as z = A⁺·(force, 0) asks may point upward instead, and leave its
    share to the others, or stay at the end of its travel.
    """
    matrix, reach = robot.allocation_matrix(), robot.servo_travel - _STEERING
    inverse = np.linalg.pinv(matrix)
    least, null = forces @ inverse[:, FORCE].T, np.eye(len(inverse)) - inverse @ matrix
    beyond: NDArray[np.bool_] = np.abs(np.arctan2(least[:, SIDEWAYS], least[:, UPWARD])) > reach
    for theirs in sorted({min(reach, pi / 2), reach}):
        if len(rows := np.flatnonzero(beyond.any(axis=1))):
            reaches = np.where(beyond[rows], theirs, reach)
            beyond[rows[_can_share(robot, least[rows], null, reaches)]] = False
    return beyond


def _can_share(robot: Robot, least: Array, null: Array, reaches: Array) -> NDArray[np.bool_]:
    """Projects z in turn on what each rotor can do, and on the z that make the same wrench."""
    z, able = least, np.empty_like(least)
    for _ in range(_PROJECTIONS):
        angle = np.arctan2(z[:, SIDEWAYS], z[:, UPWARD])
        held = angle.clip(-reaches, reaches)
        thrust = np.hypot(z[:, SIDEWAYS], z[:, UPWARD]) * np.cos(angle - held)
        thrust = thrust.clip(0, robot.max_thrust)
        able[:, SIDEWAYS], able[:, UPWARD] = thrust * np.sin(held), thrust * np.cos(held)
        z = least + able @ null
        found = np.abs(z - able).sum(axis=1) < _MISSING * robot.mass * robot.gravity
        if found.all():
            break
    return np.asarray(found)


def _has_short_travel(robot: Robot) -> bool:
    return robot.servo_travel - _STEERING < pi


def _too_short(robot: Robot, rotor: int) -> str:
    return (
        f"servo {rotor} would need more than its travel of ±{degrees(robot.servo_travel):.0f}°, "
        f"of which {degrees(_STEERING):.0f}° are kept for control"
    )


def _too_weak(robot: Robot, rotor: int) -> str:
    return f"rotor {rotor} would need more than its {robot.max_thrust:.3g} N to hold the weight"


def _singular(robot: Robot, rotor: int) -> str:
    return (
        f"arm {rotor} is near vertical, a singular attitude: its rotor has no thrust and its servo "
        f"would have to jump. With {robot.rotors} rotors there is no way round it"
    )


def _wound(robot: Robot, rotor: int) -> str:
    return (
        f"servo {rotor} would wind past its travel of {degrees(robot.servo_travel):.0f}°. "
        "Three rotors cannot unwind, and four or more can"
    )
