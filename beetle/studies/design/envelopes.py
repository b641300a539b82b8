"""Force with no torque, torque with no force, and torque while pushing a wall.

A tool at mounting angle λ points along (cos λ, 0, sin λ) in the body frame. In the `x` pose the
plane in which the body pitches lies between two arms. In the `+` pose it holds an arm, and only a
tool along z clears the propellers. NaN marks what the robot cannot hold at all.
"""

from dataclasses import dataclass
from math import acos, degrees
from typing import Literal

import numpy as np

from beetle.studies.design.airframe import Airframe
from beetle.studies.design.attitudes import sweep, up_in_body
from beetle.studies.design.capacity import Method, capacity
from beetle.studies.design.wrench import as_force, as_torque, require_hover
from controller.types.robot import Array

Stance = Literal["x", "+"]
_MOUNTS: tuple[tuple[float, Stance], ...] = (
    *((float(angle), "x") for angle in range(0, 91, 15)),
    (90.0, "+"),
)


@dataclass(frozen=True)
class BodyEnvelope:
    """Without gravity. Indexed [polar, azimuth]: from the body's z axis, and from x towards y."""

    polar_deg: Array
    azimuth_deg: Array
    force_n: Array
    torque_nm: Array


@dataclass(frozen=True)
class WorldEnvelope:
    """Along the tool while hovering, by its elevation from straight down (-90°) to straight up."""

    mount_deg: float
    pose: Stance
    elevation_deg: Array
    force_n: Array
    torque_nm: Array


@dataclass(frozen=True)
class PushEnvelope:
    """The torque about a level tool that pushes a wall, from no push to the hardest."""

    mount_deg: float
    pose: Stance
    push_n: Array
    torque_nm: Array


@dataclass(frozen=True)
class BestMount:
    """The mounting angle of the hardest level push in the `x` pose, and acos(weight / thrust)."""

    mount_deg: float
    push_n: float
    formula_deg: float


def body_envelope(
    airframe: Airframe, *, method: Method = "optimum", step_deg: float = 5.0
) -> BodyEnvelope:
    polar, azimuth = sweep(0, 180, step_deg), sweep(-180, 180, step_deg)
    # The envelope is symmetric about the origin, since a rotor can turn to face the other way.
    half = len(polar) // 2 + 1
    axes = directions(polar[:half], azimuth[:-1]).reshape(-1, 3)

    def along(wrenches: Array) -> Array:
        upper = capacity(airframe, np.zeros(6), wrenches, method).reshape(half, -1)
        whole = np.vstack([upper, np.roll(upper[-2::-1], upper.shape[1] // 2, axis=1)])
        return np.hstack([whole, whole[:, :1]])

    return BodyEnvelope(polar, azimuth, along(as_force(axes)), along(as_torque(axes)))


def directions(polar_deg: Array, azimuth_deg: Array) -> Array:
    return up_in_body(0.0, -polar_deg[:, None], -azimuth_deg[None, :])


def world_envelopes(
    airframe: Airframe, *, method: Method = "optimum", step_deg: float = 5.0
) -> list[WorldEnvelope]:
    require_hover(airframe)
    elevation = sweep(-90, 90, step_deg)
    found = []
    for mount, pose in _MOUNTS:
        weight, tool = _weight_and_tool(airframe, mount, pose, elevation)
        force = capacity(airframe, weight, as_force(tool), method)
        torque = capacity(airframe, weight, as_torque(tool), method)
        found.append(WorldEnvelope(mount, pose, elevation, force, torque))
    return found


def push_envelopes(airframe: Airframe, *, method: Method = "optimum") -> list[PushEnvelope]:
    require_hover(airframe)
    found = []
    for mount, pose in _MOUNTS:
        weight, tool = _weight_and_tool(airframe, mount, pose, 0.0)
        hardest = capacity(airframe, weight, as_force(tool), method)[0]
        # Denser towards the end, where the curve falls steeply; just short of it, to stay inside.
        push = hardest * (1 - 1e-6) * np.sin(np.linspace(0, np.pi / 2, 41))
        torque = push
        if np.isfinite(hardest):
            bases = weight + push[:, None] * as_force(tool)
            torque = capacity(airframe, bases, as_torque(tool), method)
        found.append(PushEnvelope(mount, pose, push, torque))
    return found


def best_mount(airframe: Airframe, *, method: Method = "optimum") -> BestMount:
    """Searched from 0° to 90° in steps of 0.25°."""
    require_hover(airframe)
    mounts = np.linspace(0, 90, 361)
    weight, tool = _weight_and_tool(airframe, mounts, "x", 0.0)
    push = capacity(airframe, weight, as_force(tool), method)
    mount = np.nan if np.isnan(push).all() else mounts[np.nanargmax(push)]
    formula = degrees(acos(1 / airframe.thrust_to_weight))
    return BestMount(float(mount), float(np.fmax.reduce(push)), formula)


def _weight_and_tool(
    airframe: Airframe, mount_deg: Array | float, pose: Stance, elevation_deg: Array | float
) -> tuple[Array, Array]:
    """The wrench that carries the weight, and the tool's axis, in the body frame."""
    x, y, _ = airframe.rotor_positions[-1]
    yaw = -np.degrees(np.arctan2(y, x)) if pose == "+" else 0.0
    mount = np.radians(mount_deg)
    tool = np.stack([np.cos(mount), np.zeros_like(mount), np.sin(mount)], axis=-1)
    return airframe.weight * as_force(up_in_body(0.0, mount_deg - elevation_deg, yaw)), tool
