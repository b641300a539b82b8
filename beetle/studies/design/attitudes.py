"""Grids of attitudes. As in the paper they are Rx(roll)·Ry(pitch)·Rz(yaw): yaw turns the body
about its own z axis, so that roll and yaw alone bring gravity from every side."""

import numpy as np

from beetle.errors import InputError
from beetle.studies.design.airframe import require_within
from controller.types.robot import Array


def sweep(low_deg: float, high_deg: float, step_deg: float) -> Array:
    require_within("step", step_deg, 1, 45, "degrees")
    if abs(90 / step_deg - round(90 / step_deg)) > 1e-9:
        raise InputError(f"the step must divide 90 degrees, as 2, 5 or 15 do, not {step_deg:g}")
    return np.linspace(low_deg, high_deg, round((high_deg - low_deg) / step_deg) + 1)


def up_in_body(
    roll_deg: Array | float = 0.0, pitch_deg: Array | float = 0.0, yaw_deg: Array | float = 0.0
) -> Array:
    """The world's z axis in the body frame; the angles broadcast, and the last axis is x, y, z."""
    roll, pitch, yaw = (np.radians(a) for a in np.broadcast_arrays(roll_deg, pitch_deg, yaw_deg))
    x, y, z = -np.cos(roll) * np.sin(pitch), np.sin(roll), np.cos(roll) * np.cos(pitch)
    return np.stack([x * np.cos(yaw) + y * np.sin(yaw), y * np.cos(yaw) - x * np.sin(yaw), z], -1)
