"""What an airframe can do at all, whatever flies it."""

from collections.abc import Iterable
from math import degrees, hypot

import numpy as np

from controller.types.layout import FORCE, SIDEWAYS, UPWARD
from controller.types.robot import Robot
from controller.types.rotation import Quat, Vec3, conjugate, dot, rotate

_LEAST = 0.04  # of the weight: the servo of a weaker rotor would have to jump
_SPREAD = 1.25  # times the pseudo-inverse's peak that the null space cannot bring down


class Airframe:
    """Quick tests, for every tick. They allow a little more than the robot can do, never less."""

    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        lift, least = robot.rotors * robot.max_thrust, min(np.diag(robot.inertia))
        self._acceleration = lift / robot.mass
        self._turning = lift * max(hypot(*place) for place in robot.rotor_positions) / least
        per_force = np.linalg.pinv(robot.allocation_matrix())[:, FORCE].reshape(-1, 2, 3)
        peak = np.linalg.norm(per_force, 2, axis=(1, 2)).max() * robot.mass * robot.gravity
        self._hovers_anywhere = robot.rotors > 3 and peak <= _SPREAD * robot.max_thrust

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
        tests = [(thrust > _SPREAD * robot.max_thrust, _too_weak)]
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
