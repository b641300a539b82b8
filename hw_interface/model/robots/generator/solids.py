"""The primitives that a link is built of. Each is drawn, and may have a mass and collide."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import atan2, dist, hypot

import numpy as np

from controller.types.robot import Array
from controller.types.rotation import ZERO, Vec3, add, from_rpy, scaled
from hw_interface.model.sdf.parse import matrix

CARBON, STEEL, DARK = (0.1, 0.1, 0.11), (0.62, 0.64, 0.67), (0.27, 0.28, 0.3)
WHITE, RED, BLUE, GREEN = (0.9, 0.9, 0.88), (0.8, 0.13, 0.1), (0.13, 0.3, 0.62), (0.1, 0.42, 0.22)


@dataclass(frozen=True)
class Solid:
    """`size` is as a Shape's. Only a solid with a `friction` collides."""

    name: str
    kind: str
    size: tuple[float, ...]
    position: Vec3
    colour: Vec3
    mass: float = 0.0
    rpy: Vec3 = ZERO
    friction: float | None = None
    transparency: float = 0.0

    def inertia(self) -> Array:
        """About its centre, along its link's axes, at an even density."""
        if self.kind == "box":
            spreads = np.square(self.size) / 12
        elif self.kind == "sphere":
            spreads = np.full(3, self.size[0] ** 2 / 5)
        else:
            radius, length = self.size
            spreads = np.array([radius**2 / 4, radius**2 / 4, length**2 / 12])
        turn = matrix(from_rpy(*self.rpy))
        return self.mass * turn @ np.diag(spreads.sum() - spreads) @ turn.T


def rod(
    name: str,
    start: Vec3,
    end: Vec3,
    radius: float,
    colour: Vec3,
    mass: float,
    friction: float | None = None,
) -> Solid:
    x, y, z = add(end, start, -1.0)
    rpy = (0.0, atan2(hypot(x, y), z), atan2(y, x))
    kind = "cylinder" if friction is None else "capsule"  # which both engines collide well
    middle = scaled(add(start, end), 0.5)
    return Solid(name, kind, (radius, dist(start, end)), middle, colour, mass, rpy, friction)


def mass_properties(solids: Sequence[Solid]) -> tuple[float, Array, Array]:
    """The mass, its centre, and the inertia about that: I = Σ Iᵢ + mᵢ·(|r|²·1 - r·rᵀ)."""
    mass = sum(solid.mass for solid in solids)
    centre = np.sum([solid.mass * np.array(solid.position) for solid in solids], axis=0) / mass
    inertia = np.zeros((3, 3))
    for solid in solids:
        arm = solid.position - centre
        inertia += solid.inertia() + solid.mass * (arm @ arm * np.eye(3) - np.outer(arm, arm))
    return mass, centre, inertia
