"""Triangles that share their corners: how they connect, and how far they are from convex."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from controller.types.robot import Array
from hw_interface.model.space.pieces.piece import TOLERANCE

Indices = NDArray[np.intp]

_WELD = 1e-6  # m: corners that round to the same multiple of it are one
_ROUNDING = 1e-6  # of a coordinate, relative to the largest: STL has single precision
_CRACK = 0.01  # m: a narrower hole is taken for a defect
_BATCH = 256  # points
_LARGEST = 64  # faces


@dataclass(frozen=True, eq=False)
class Surface:
    """Side 3·i + k of it runs from corner k of face i to the next corner."""

    points: Array
    faces: Indices

    @cached_property
    def triangles(self) -> Array:
        return self.points[self.faces]

    @cached_property
    def vector_areas(self) -> Array:
        first, second, third = self.triangles.transpose(1, 0, 2)
        return np.cross(second - first, third - first) / 2

    @cached_property
    def areas(self) -> Array:
        return np.linalg.norm(self.vector_areas, axis=1)

    @cached_property
    def normals(self) -> Array:
        return self.vector_areas / np.maximum(self.areas, 1e-300)[:, None]

    @cached_property
    def volume(self) -> float:
        """Negative if the normals point inward. Of an open surface, as seen from its centre."""
        arms = self.triangles[:, 0] - self.points.mean(axis=0)
        return float((arms * self.vector_areas).sum() / 3)

    @property
    def thickness(self) -> float:
        """2·V/A, which is that of a plate."""
        return 2 * abs(self.volume) / max(float(self.areas.sum()), 1e-300)

    @cached_property
    def sides(self) -> Indices:
        """The points at which each starts and ends."""
        return np.column_stack([self.faces.ravel(), np.roll(self.faces, -1, axis=1).ravel()])

    @cached_property
    def edges(self) -> Indices:
        """Pairs of sides that coincide. Where more do, they pair up in the order of the file.

        That keeps two solids apart that share an edge or a face.
        """
        keys = self.sides.min(axis=1) * len(self.points) + self.sides.max(axis=1)
        order = np.argsort(keys, kind="stable")
        keys = keys[order]
        rank = np.arange(len(keys)) - np.searchsorted(keys, keys)
        firsts = np.flatnonzero((keys[:-1] == keys[1:]) & (rank[:-1] % 2 == 0))
        return np.column_stack([order[firsts], order[firsts + 1]])

    @property
    def closed(self) -> bool:
        return self.edges.size == self.faces.size

    @cached_property
    def folds(self) -> Array:
        """At each edge, how far the smaller face rises over the plane of the larger one.

        It is positive at a concave edge, and zero within rounding.
        """
        swap = np.diff(self.areas[self.edges // 3], axis=1) > 0
        large, small = np.where(swap, self.edges[:, ::-1], self.edges).T
        tips = self.triangles[small // 3, (small + 2) % 3] - self.points[self.sides[small, 0]]
        rise = (tips * self.normals[large // 3]).sum(axis=1)
        return np.where(np.abs(rise) > _ROUNDING * np.abs(self.points).max(), rise, 0.0)

    @property
    def convex(self) -> bool:
        """Of a closed one. Rounding may hide a fine fillet, so the largest faces are tried too."""
        largest = np.argsort(-self.areas, kind="stable")[:_LARGEST]
        normals = self.normals[largest]
        offsets = (normals * self.triangles[largest, 0]).sum(axis=1)
        over = (self.points @ normals.T - offsets).max()
        return bool((self.folds <= 0).all() and over < TOLERANCE)

    def only(self, faces: Indices) -> "Surface":
        used, renumbered = np.unique(self.faces[faces], return_inverse=True)
        return Surface(self.points[used], renumbered.reshape(-1, 3))

    def flipped(self) -> "Surface":
        return Surface(self.points, self.faces[:, ::-1])

    def single_sided(self) -> "Surface":
        """Without the second copy of any face."""
        _, firsts = np.unique(np.sort(self.faces, axis=1), axis=0, return_index=True)
        return self.only(np.sort(firsts))


def welded(triangles: Array) -> Surface:
    corners = triangles.reshape(-1, 3)
    grid = (corners / _WELD).round().astype(np.int64)
    _, firsts, faces = np.unique(grid, axis=0, return_index=True, return_inverse=True)
    faces = faces.reshape(-1, 3)
    return Surface(corners[firsts], faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)])


def groups(count: int, links: Indices) -> list[Indices]:
    """The numbers below `count` that the pairs `links` connect."""
    roots = _roots(count, links)
    order = np.argsort(roots, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(roots[order])) + 1) if count else []


def _roots(count: int, links: Indices) -> Indices:
    """The lowest number in the group of each. It saves a convex mesh the import of scipy."""
    roots = np.arange(count)
    while np.diff(ends := roots[links], axis=1).any():
        np.minimum.at(roots, ends.max(axis=1), ends.min(axis=1))
        while (roots != roots[roots]).any():
            roots = roots[roots]
    return roots


def parts(surface: Surface) -> Iterator[Surface]:
    """Its connected parts, each wound as its first face is, and with its cracks closed."""
    count, (one, other) = len(surface.faces), surface.edges.T
    # Face i + count stands for face i reversed. Neighbours agree if they pass an edge both ways.
    differ = (surface.sides[one, 0] == surface.sides[other, 0]) * count
    links = np.column_stack([one // 3, other // 3 + differ])
    roots = _roots(2 * count, np.vstack([links, (links + count) % (2 * count)]))
    reverse = roots[:count, None] > roots[count:, None]
    wound = Surface(surface.points, np.where(reverse, surface.faces[:, ::-1], surface.faces))
    return (_mended(wound.only(faces)) for faces in groups(count, surface.edges // 3))


def _mended(part: Surface) -> Surface:
    """Closed, if all its holes are cracks or single missing faces. Otherwise as it is."""
    if part.closed:
        return part
    rims = np.delete(part.sides, part.edges.ravel(), axis=0)
    holes = _roots(len(part.points), rims)[rims[:, 0]]
    points, faces = [part.points], [part.faces]
    for hole in np.unique(holes):
        rim = rims[holes == hole]
        centre = part.points[rim[:, 0]].mean(axis=0)
        starts, ends = (part.points[rim] - centre).transpose(1, 0, 2)
        area = np.linalg.norm(np.cross(starts, ends), axis=1).sum() / 2
        width = 4 * area / np.linalg.norm(ends - starts, axis=1).sum()  # a circle's diameter
        if (width > _CRACK and len(rim) > 3) or area > part.areas.sum() / 3:
            return part
        number = len(part.points) + len(points) - 1
        faces.append(np.column_stack([rim[:, ::-1], np.full(len(rim), number)]))
        points.append(centre[None])
    return Surface(np.vstack(points), np.vstack(faces))


def depths(points: Array, planes: Array, enough: float = np.inf) -> Array:
    """Of points in a hull, whose planes are rows (n, d) with n·x + d ≤ 0 inside.

    They are taken in evenly spread batches. After one that is deeper than `enough`, the rest are 0.
    """
    found, batches = np.zeros(len(points)), -(-len(points) // _BATCH)
    for batch in range(batches):
        found[batch::batches] = -(points[batch::batches] @ planes[:, :3].T + planes[:, 3]).max(1)
        if found[batch::batches].max() > enough:
            break
    return found
