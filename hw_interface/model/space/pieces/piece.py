"""What a mesh is split into. All is in metres, in the mesh's own frame."""

from dataclasses import dataclass, field

import numpy as np

from controller.types.robot import Array

TOLERANCE = 0.00025  # m that the surface may lie under the hull of its piece
SURFACE_THICKNESS = 0.02  # m: the most that an open surface is given
THINNEST = 1e-5  # m: MuJoCo finds no hull of a thinner piece, in its single precision
_NEGLIGIBLE = 0.001  # m


@dataclass(frozen=True, eq=False)
class Piece:
    """The hull of `corners`. A flat one has a `thickness`, along its normal or against it."""

    corners: Array
    thickness: Array = field(default_factory=lambda: np.zeros(3))

    def solid(self, up: Array) -> Array:
        """Its corners, with any thickness on the lower side."""
        if not self.thickness.any():
            return self.corners
        offset = np.copysign(1.0, self.thickness @ up) * self.thickness
        return np.vstack([self.corners, self.corners - offset])


@dataclass(frozen=True, eq=False)
class Decomposition:
    """With no pieces the mesh's convex hull is used: it is convex, or else `over_limit`."""

    pieces: tuple[Piece, ...] = ()
    excess: float = 0.0  # m: how deep the mesh's surface lies in a piece, at most
    over_limit: str = ""  # what the mesh has too many of

    @property
    def exact(self) -> bool:
        return not self.over_limit and self.excess <= _NEGLIGIBLE
