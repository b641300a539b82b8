"""The world's collision shapes as convex solids, where they stand at the start.

A solid is the points x with nᵢ·x ≤ bᵢ for all its planes. max(nᵢ·x − bᵢ) is minus the depth of a
point inside, and never more than the distance of one outside. A round shape is wrapped in planes,
which lie outside it by up to 1 % of its radius.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from controller.types.robot import Array
from controller.types.signals import Pose
from hw_interface.model.sdf.parse import matrix
from hw_interface.model.sdf.world import Shape, World, compose
from hw_interface.model.space.pieces.decomposition import decomposition
from hw_interface.model.space.pieces.piece import SURFACE_THICKNESS, THINNEST, Decomposition, Piece

_AXES = np.vstack([np.eye(3), -np.eye(3)])
_MAX_FACES = 200  # of a mesh, whose planes are taken as they are
_PARALLEL = 1e-9


def _ring(count: int) -> Array:
    angles = np.arange(count) * 2 * np.pi / count
    return np.column_stack([np.cos(angles), np.sin(angles), np.zeros(count)])


def directions(count: int) -> Array:
    """Unit vectors, spread evenly along a golden spiral."""
    z = 1 - (2 * np.arange(count) + 1) / count
    angles, radii = np.arange(count) * np.pi * (3 - np.sqrt(5)), np.sqrt(1 - z**2)
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles), z])


_AROUND = np.vstack([_AXES, _ring(48)])
_ALL_DIRECTIONS = np.vstack([_AROUND, directions(400)])
_FEW_DIRECTIONS = directions(50)  # which blunt the sharp edges of a piece's own planes


def support(shape: Shape, unit_vectors: Array, corners: Array | None) -> Array:
    """max(d·x) over the shape, for each d of `unit_vectors`. Of a mesh, over `corners`."""
    if corners is not None:
        return np.array([(corners @ d).max() for d in unit_vectors])
    size, along = np.array(shape.size), np.abs(unit_vectors[:, 2])
    if shape.kind == "box":
        return np.abs(unit_vectors) @ size / 2
    if shape.kind == "cylinder":
        return size[0] * np.hypot(unit_vectors[:, 0], unit_vectors[:, 1]) + size[1] / 2 * along
    if shape.kind == "capsule":
        return size[0] + size[1] / 2 * along
    return np.linalg.norm(unit_vectors * size, axis=1)


def split(shape: Shape) -> Decomposition:
    """Of any shape. Only a mesh that is not convex has pieces."""
    return decomposition(shape.mesh) if shape.mesh and shape.kind == "mesh" else Decomposition()


def pieces(shape: Shape, pose: Pose) -> list[Array]:
    """The corners, in its own frame, of each hull of a mesh that has `pose` in the world."""
    up = matrix(pose.orientation)[2]
    return [piece.solid(up) for piece in split(shape).pieces or [_whole(shape)]]


def _whole(shape: Shape) -> Piece:
    assert shape.mesh
    corners, normal = shape.mesh.corners, _unit(_faces(shape.mesh.triangles[:1])[0])
    flat = np.ptp(corners @ normal) < THINNEST
    return Piece(corners, SURFACE_THICKNESS * normal) if flat else Piece(corners)


def _faces(triangles: Array) -> Array:
    """Normals, twice as long as the areas."""
    return np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])


def _unit(vectors: Array) -> Array:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


@dataclass(frozen=True, eq=False)
class Solid:
    model: str
    fixed: bool
    shape: Shape
    pose: Pose  # in the world
    corners: Array | None = None  # of one piece of a mesh

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        """The low and the high corner of a box around it, along the world's axes."""
        if self.shape.kind == "plane":
            return np.full(3, -np.inf), np.full(3, np.inf)
        unit_vectors = _AXES @ matrix(self.pose.orientation)
        ahead, behind = np.split(support(self.shape, unit_vectors, self.corners), 2)
        return self.pose.position - behind, self.pose.position + ahead

    @cached_property
    def planes(self) -> tuple[Array, Array]:
        """n and b, in the world."""
        turn = matrix(self.pose.orientation)
        if self.shape.kind == "plane":
            unit_vectors, reach = np.array([[0.0, 0.0, 1.0]]), np.zeros(1)
        else:
            unit_vectors = np.vstack([self._normals(), _AXES @ turn])
            reach = support(self.shape, unit_vectors, self.corners)
        normals = unit_vectors @ turn.T
        return normals, reach + normals @ self.pose.position

    def distance(self, points: Array) -> Array:
        normals, offsets = self.planes
        return (points @ normals.T - offsets).max(axis=-1)

    def span(self, places: Array) -> tuple[Array, Array]:
        """The heights at which a vertical line at each (x, y) enters and leaves; NaN for a miss."""
        normals, offsets = self.planes
        room, rise = offsets - places @ normals[:, :2].T, normals[:, 2]
        over, under = rise > _PARALLEL, rise < -_PARALLEL
        top = (room[:, over] / rise[over]).min(axis=1, initial=np.inf)
        bottom = (room[:, under] / rise[under]).max(axis=1, initial=-np.inf)
        hit = (bottom <= top) & (room[:, ~(over | under)] >= -_PARALLEL).all(axis=1)
        return np.where(hit, bottom, np.nan), np.where(hit, top, np.nan)

    def _normals(self) -> Array:
        shape = self.shape
        if shape.mesh and self.corners is not None:
            if split(shape).pieces:
                from scipy.spatial import ConvexHull  # slow to import

                own = np.unique(ConvexHull(self.corners).equations[:, :3], axis=0)
                return np.vstack([own, _FEW_DIRECTIONS])
            faces = _faces(shape.mesh.triangles)
            own = _unit(faces[np.argsort(-np.linalg.norm(faces, axis=1))[:_MAX_FACES]])
            return np.vstack([own, -own, _ALL_DIRECTIONS])
        if shape.kind == "ellipsoid":
            return _unit(_ALL_DIRECTIONS / shape.size)
        return {"box": _AXES, "cylinder": _AROUND}.get(shape.kind, _ALL_DIRECTIONS)


class Space:
    """Every solid of a world, except those of the model `without`."""

    def __init__(self, world: World, without: str) -> None:
        self.solids = list(_solids(world, without))
        bounds = np.array([solid.bounds for solid in self.solids]).reshape(-1, 2, 3)
        self._low, self._high = bounds[:, 0], bounds[:, 1]

    def near(self, points: Array, margin: float = 0.0) -> list[Solid]:
        """Those that may reach into the box around the points."""
        low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
        overlap = ((self._low <= high) & (self._high >= low)).all(axis=1)
        return [self.solids[index] for index in np.flatnonzero(overlap)]


def _solids(world: World, without: str) -> Iterator[Solid]:
    for name, model in world.models.items():
        for link in model.links.values() if name != without else ():
            fixed = model.holds_still(link.name)
            for shape in link.collisions:
                pose = compose(compose(model.pose, link.pose), shape.pose)
                if shape.mesh:
                    yield from (Solid(name, fixed, shape, pose, at) for at in pieces(shape, pose))
                else:
                    yield Solid(name, fixed, shape, pose)
