"""Vectors and (w, x, y, z) quaternions on plain tuples, for scripts. Angles are in radians."""

from controller.types.rotation import (
    add,
    arc,
    conjugate,
    cross,
    dot,
    from_rotation_vector,
    from_rpy,
    multiply,
    rotate,
    scaled,
    to_rotation_vector,
    to_rpy,
)

__all__ = [
    "add",
    "arc",
    "conjugate",
    "cross",
    "dot",
    "from_rotation_vector",
    "from_rpy",
    "multiply",
    "rotate",
    "scaled",
    "to_rotation_vector",
    "to_rpy",
]
