"""The largest force or torque along one world direction, at one attitude."""

from collections.abc import Sequence
from math import isfinite, radians

import numpy as np

from beetle.errors import InputError
from beetle.studies.design.airframe import Airframe
from beetle.studies.design.attitudes import sweep, up_in_body
from beetle.studies.design.capacity import Method, capacity
from controller.types.robot import Array
from controller.types.rotation import ZERO, Vec3, conjugate, from_rpy, rotate


def as_force(vectors: Array | Vec3) -> Array:
    return np.concatenate([vectors, np.zeros_like(vectors)], axis=-1)


def as_torque(vectors: Array | Vec3) -> Array:
    return np.concatenate([np.zeros_like(vectors), vectors], axis=-1)


def max_wrench(
    airframe: Airframe,
    *,
    force: Sequence[float] | None = None,
    torque: Sequence[float] | None = None,
    rpy_deg: Sequence[float] = ZERO,
    gravity: bool = True,
    method: Method = "optimum",
) -> float:
    """The most that the robot can exert along `force` (N) or about `torque` (N·m).

    Give one of the two, as a world direction of any length; the other is held at zero. Torque is
    about the centre of gravity. With `gravity` the robot carries its weight as well, and
    InputError says so if it cannot.
    """
    if (force is None) == (torque is None):
        raise InputError("give the direction of either a force or a torque")
    given = _vector("direction", force if force is not None else torque)
    largest = max(map(abs, given))
    if not largest:
        raise InputError("the direction must not be 0 0 0")
    roll, pitch, yaw = _vector("attitude", rpy_deg)
    to_body = conjugate(from_rpy(radians(roll), radians(pitch), radians(yaw)))
    axis = np.array(rotate(to_body, (given[0] / largest, given[1] / largest, given[2] / largest)))
    direction = (as_torque if force is None else as_force)(axis / np.linalg.norm(axis))
    up = as_force(rotate(to_body, (0.0, 0.0, 1.0)))
    found = float(capacity(airframe, up * airframe.weight * gravity, direction, method)[0])
    if not isfinite(found):
        lift = capacity(airframe, np.zeros(6), up, method)[0]
        raise InputError(
            f"the robot cannot hover at roll {roll:g}°, pitch {pitch:g}°, yaw {yaw:g}°: "
            f"it weighs {airframe.weight:.4g} N and its rotors lift at most {lift:.4g} N there"
            + (" through the pseudo-inverse" if method == "pinv" else "")
        )
    return found


def require_hover(airframe: Airframe) -> None:
    """For analyses over many attitudes, which leave gaps where it cannot: one must be possible."""

    def lift(up: Array) -> float:
        return float(capacity(airframe, np.zeros(6), as_force(up.reshape(-1, 3)), "optimum").max())

    # The thrust limits' sum does not tell: a T hovers on two of its three rotors.
    if lift(up_in_body()) > airframe.weight:
        return
    most = lift(up_in_body(sweep(0, 90, 5)[:, None], 0.0, sweep(-180, 175, 5)))
    if most <= airframe.weight:
        raise InputError(
            f"the robot cannot hover at any attitude: it weighs {airframe.weight:.4g} N and its "
            f"{airframe.rotors} rotors lift at most {most:.4g} N"
        )


def _vector(name: str, values: Sequence[float] | None) -> Vec3:
    if values is None or len(values) != 3 or not all(map(isfinite, values)):
        raise InputError(f"the {name} must be three finite numbers, not {values}")
    return (float(values[0]), float(values[1]), float(values[2]))
