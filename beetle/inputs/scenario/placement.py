"""Where to move a trajectory file that was made for another floor, or another origin."""

import numpy as np

from beetle.inputs.scenario.spec import Spec
from controller.types.reference import Trajectory
from controller.types.robot import Array, Volume
from controller.types.rotation import ZERO, Vec3

_HEIGHT = 1.0  # m, for its lowest point
_ABOVE = 0.2  # of its depth, that such a path may reach over its origin


def offset_advice(trajectory: Trajectory, volume: Volume, margin: float, spec: Spec) -> str:
    """The end of a refusal; empty if neither an offset nor other axes would help."""
    positions = np.array([knot.position for knot in trajectory.knots])
    offset = spec.offset or ZERO
    written = positions - offset
    # Under its origin for the most part, and never far above: a climb, in a frame with z down.
    if spec.axes is None and written[:, 2].max() < -_ABOVE * written[:, 2].min():
        moved = _offset(written * (1, -1, -1) + offset, volume, margin, offset)
        options = f"--set axes=z_down {moved}".strip()
        return f"; its z may point down (if not, --set axes=z_up): read it so with {options}"
    moved = _offset(positions, volume, margin, offset)
    return moved and f"; move it with {moved}"


def _offset(positions: Array, volume: Volume, margin: float, offset: Vec3) -> str:
    """The option that brings them inside. `offset` is the one that they already have."""
    low, high = positions.min(axis=0), positions.max(axis=0)
    least, most = np.add(volume.low, margin), np.subtract(volume.high, margin)
    least[2] = max(least[2], margin)
    wanted = (least + most - low - high) / 2
    wanted[2] = max(_HEIGHT, least[2]) - low[2]
    shift = np.where((low < least) | (high > most), wanted.round(1), 0)
    if not shift.any() or (low + shift < least).any() or (high + shift > most).any():
        return ""
    numbers = ",".join(f"{part:.10g}" for part in shift + offset)
    return f"--set 'offset=[{numbers}]'"
