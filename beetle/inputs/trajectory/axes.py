"""Poses whose z is not up."""

from dataclasses import replace
from typing import Literal

import numpy as np

from beetle.inputs.trajectory.samples import Samples

Axes = Literal["z_up", "z_down", "y_down"]

# Our x, y and z in the file's. Both its world and its body are taken to have those axes.
_TURNS = {
    "z_up": np.eye(3),
    "z_down": np.diag([1.0, -1.0, -1.0]),  # north, east, down
    "y_down": np.array([[0.0, 0.0, 1.0], [-1.0, 0.0, 0.0], [0.0, -1.0, 0.0]]),  # a camera's
}


def upright(samples: Samples, axes: Axes) -> Samples:
    """p' = C·p and R' = C·R·Cᵀ, which turns a quaternion's vector part by C."""
    if axes == "z_up":
        return samples
    turn, quaternions = _TURNS[axes], samples.quaternions
    quaternions = np.column_stack([quaternions[:, 0], quaternions[:, 1:] @ turn.T])
    return replace(samples, positions=samples.positions @ turn.T, quaternions=quaternions)
