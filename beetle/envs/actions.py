"""The two kinds of action, and the request that each makes of the controller."""

from math import hypot
from numbers import Real
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from beetle.errors import InputError
from controller.types.reference import Knot, Reference, Trajectory
from controller.types.robot import Robot, Volume
from controller.types.rotation import IDENTITY, ZERO, Quat, Vec3, add, rotate
from controller.types.signals import TICK, Command

_ROOM = 3.0  # m that the space of positions reaches beyond the scenario's start or path


def ticks_of_step(rate: float) -> int:
    ticks = 1 / (rate * TICK) if isinstance(rate, Real) and 1e-3 <= rate < 1e3 else 0.0
    if round(ticks) < 1 or abs(ticks - round(ticks)) > 2e-3 * ticks:
        raise InputError(
            f"rate must be {1 / TICK:g} Hz divided by a whole number, such as 100, 50, 33.3, "
            f"25, 20 or 10, not {rate!r:.60}"
        )
    return round(ticks)


class PoseActions:
    """The tool's position, its quaternion (w, x, y, z) and the grip, as a set point at rest.

    `to_frame` leads from the tool to the point that follows a reference, in the body frame.
    """

    def __init__(self, to_frame: Vec3 = ZERO) -> None:
        self._to_frame = to_frame
        self.orientation: Quat = IDENTITY  # the last, which a quaternion of zeros keeps

    @staticmethod
    def space(trajectory: Trajectory, volume: Volume) -> Box:
        places = np.array([knot.position for knot in trajectory.knots])
        low = np.maximum(places.min(axis=0) - _ROOM, volume.low)
        high = np.minimum(places.max(axis=0) + _ROOM, volume.high)
        return _box([*low, -1, -1, -1, -1, 0], [*high, 1, 1, 1, 1, 1])

    def request(self, action: Any) -> Reference:
        px, py, pz, w, x, y, z, grip = _numbers(action, 8)
        if (norm := hypot(w, x, y, z)) > 1e-6:
            self.orientation = w / norm, x / norm, y / norm, z / norm
        position = px, py, pz
        if self._to_frame is not ZERO:
            position = add(position, rotate(self.orientation, self._to_frame))
        knot = Knot(0.0, position, self.orientation)
        return Reference(Trajectory((knot,)), grip=min(max(grip, 0.0), 1.0))


class ActuatorActions:
    """Each rotor's thrust, each servo's angle, and the grip if the tool has jaws."""

    def __init__(self, robot: Robot, servo_limit: float, jaws: bool) -> None:
        self._rotors, self._jaws = robot.rotors, jaws
        low = [0.0] * robot.rotors + [-servo_limit] * robot.rotors + [0.0] * jaws
        high = [robot.max_thrust] * robot.rotors + [servo_limit] * robot.rotors + [1.0] * jaws
        self.space = _box(low, high)

    def request(self, action: Any) -> Command:
        count = self._rotors
        values = _numbers(action, 2 * count + self._jaws)
        grip = min(max(values[-1], 0.0), 1.0) if self._jaws else None
        return Command(tuple(values[:count]), tuple(values[count : 2 * count]), grip)

    def action(self, command: Command) -> list[float]:
        return [*command.thrust, *command.servo, *[command.grip or 0.0] * self._jaws]


def _box(low: list[float], high: list[float]) -> Box:
    return Box(np.array(low, np.float32), np.array(high, np.float32))


def _numbers(action: Any, count: int) -> list[float]:
    try:
        values = np.asarray(action)
    except ValueError:  # a ragged list
        values = np.empty(0)
    if values.shape != (count,) or values.dtype.kind not in "fiu":
        raise InputError(f"an action is {count} numbers, not {' '.join(repr(action).split()):.200}")
    numbers: list[float] = (values if values.dtype.kind == "f" else values.astype(float)).tolist()
    if not hypot(*numbers) < 1e39:  # which a NaN is not
        raise InputError(f"an action must be finite as float32, not {numbers}")
    return numbers
