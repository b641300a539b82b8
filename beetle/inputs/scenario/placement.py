"""Where to move a trajectory file that was made for another floor, or another origin."""

import numpy as np

from controller.types.reference import Trajectory
from controller.types.robot import Volume
from controller.types.rotation import Vec3

_HEIGHT = 1.0  # m, for its lowest point


def offset_advice(trajectory: Trajectory, volume: Volume, margin: float, offset: Vec3) -> str:
    """The end of a refusal; empty if no offset would help. `offset` is the one it already has."""
    positions = np.array([knot.position for knot in trajectory.knots])
    low, high = positions.min(axis=0), positions.max(axis=0)
    least, most = np.add(volume.low, margin), np.subtract(volume.high, margin)
    least[2] = max(least[2], margin)
    wanted = (least + most - low - high) / 2
    wanted[2] = max(_HEIGHT, least[2]) - low[2]
    shift = np.where((low < least) | (high > most), wanted.round(1), 0)
    if not shift.any() or (low + shift < least).any() or (high + shift > most).any():
        return ""
    numbers = ",".join(f"{part:.10g}" for part in shift + offset)
    return f"; move it with --set 'offset=[{numbers}]'"
