"""KITTI's poses: a row holds the 3-by-4 matrix [R | p], row by row, and may begin with a time."""

import numpy as np
from numpy.typing import NDArray

from controller.types.robot import Array

NAMES = ("r11", "r12", "r13", "px", "r21", "r22", "r23", "py", "r31", "r32", "r33", "pz")
RATE_HZ = 10.0  # of KITTI's own recordings, for a file with no times
_ROTATION = [index for index, name in enumerate(NAMES) if name.startswith("r")]
_TOLERANCE = 0.1


def is_matrix(numbers: list[float]) -> bool:
    return bool(_are_rotations(np.take(numbers, _ROTATION).reshape(1, 3, 3))[0])


def quaternions(values: dict[str, Array]) -> Array:
    """NaN for a row whose matrix is no rotation."""
    from scipy.spatial.transform import Rotation

    matrices = np.column_stack([values[NAMES[index]] for index in _ROTATION]).reshape(-1, 3, 3)
    found, good = np.full((len(matrices), 4), np.nan), _are_rotations(matrices)
    if good.any():
        found[good] = Rotation.from_matrix(matrices[good]).as_quat(scalar_first=True)
    return found


def _are_rotations(matrices: Array) -> NDArray[np.bool_]:
    error = np.abs(matrices @ matrices.transpose(0, 2, 1) - np.eye(3)).max(axis=(1, 2))
    return np.asarray((error < _TOLERANCE) & (np.linalg.det(np.nan_to_num(matrices)) > 0))
