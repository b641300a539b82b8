"""The robot's collision shapes as small spheres, with its servos at zero."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import product
from math import ceil

import numpy as np

from controller.types.robot import Array
from controller.types.rotation import Vec3
from hw_interface.model.sdf.parse import matrix
from hw_interface.model.sdf.world import Model, Shape, compose
from hw_interface.model.space.solids import Solid, directions

SPACING = 0.03  # m between neighbours
_MAX_SPHERES_ALONG = 30  # spheres along one edge, however long
_MAX_CORNERS = 500  # of one mesh


@dataclass(frozen=True, eq=False)
class Outline:
    centres: Array
    radii: Array

    def depth(self, solid: Solid, position: Array, turn: Array) -> float:
        """How far it reaches into the solid, at that pose. Negative if it is clear."""
        return float((self.radii - solid.distance(position + self.centres @ turn.T)).max())

    def extent(self, unit_vectors: Array) -> Array:
        """How far it reaches along each unit vector."""
        return (unit_vectors @ self.centres.T + self.radii).max(axis=1)


def outline(model: Model, origin: Vec3, without: Collection[str] = ()) -> Outline:
    """About `origin`, along the model's axes, leaving out the links `without`."""
    centres, radii = [np.zeros((1, 3))], [np.zeros(1)]
    for link in model.links.values():
        for shape in link.collisions if link.name not in without else ():
            pose, (points, radius) = compose(link.pose, shape.pose), _spheres(shape)
            centres.append(points @ matrix(pose.orientation).T + pose.position - origin)
            radii.append(np.full(len(points), radius))
    return Outline(np.vstack(centres), np.concatenate(radii))


def _along(length: float) -> Array:
    return np.linspace(-length / 2, length / 2, min(ceil(length / SPACING), _MAX_SPHERES_ALONG) + 1)


def _spheres(shape: Shape) -> tuple[Array, float]:
    size = shape.size
    if shape.mesh:
        corners = shape.mesh.corners
        return corners[:: ceil(len(corners) / _MAX_CORNERS)], 0.0
    if shape.kind == "box":
        grid = np.array(list(product(*map(_along, size))))
        return grid[np.isclose(np.abs(grid), np.array(size) / 2).any(axis=1)], 0.0
    if shape.kind == "capsule":
        return np.outer(_along(size[1]), (0, 0, 1)), size[0]
    if shape.kind == "cylinder":
        angles = _along(2 * np.pi * size[0]) / size[0]
        rim = np.column_stack([np.cos(angles), np.sin(angles)]) * size[0]
        return np.array([(x, y, z) for x, y in (*rim, (0, 0)) for z in _along(size[1])]), 0.0
    if shape.kind == "ellipsoid":
        return directions(200) * size, 0.0
    return np.zeros((1, 3)), size[0]
