"""Cuts closed surfaces by planes through their concave edges, until each piece is convex.

The library Manifold does the cutting. Each plane holds an edge of the mesh, so the pieces of a
shape with flat faces are exact, at any size and angle.
"""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
from manifold3d import Manifold, ManifoldError, Mesh64
from scipy.spatial import ConvexHull, QhullError

from controller.types.robot import Array
from hw_interface.model.space.pieces.piece import THINNEST, TOLERANCE, Piece
from hw_interface.model.space.pieces.surface import Surface, depths

MAX_CUTS = 300  # of one mesh
_EDGES_MEASURED, _EDGES_TRIED = 1000, 3  # for each cut
_FULL = 1e-12  # m: the rounding in a hull's volume over its area


@dataclass(frozen=True, eq=False)
class _Part:
    solid: Any  # a Manifold
    surface: Surface
    hull: Any  # a ConvexHull
    tolerance: float

    @property
    def added_volume(self) -> float:
        return self.hull.volume - self.surface.volume

    def concavity(self, enough: float = np.inf) -> float:
        """How deep its surface lies under its hull, or the first depth found over `enough`.

        A thin skin lies at no depth, but its hull adds volume: that counts as an even layer.
        """
        if (layer := self.added_volume / self.hull.area) > enough:
            return layer
        if abs(layer) < _FULL:  # any face under the hull is where two solids touch
            return 0.0
        surface = self.surface
        ends = surface.points[surface.sides[surface.edges[surface.folds > 0, 0]]]
        probes = np.vstack([ends.mean(axis=1), surface.triangles.mean(axis=1)])
        return max(layer, float(depths(probes, self.hull.equations, enough).max()))


def as_solid(surface: Surface) -> Any | None:
    """A Manifold, or None if the library does not take the surface for a solid's."""
    faces = np.array(surface.faces, np.uint64, order="C")
    try:
        solid = Manifold(Mesh64(np.array(surface.points, order="C"), faces))
    except ManifoldError:
        return None
    return None if solid.is_empty() else solid


def hollowed(solids: Sequence[Any]) -> list[Any]:
    """One that lies wholly within another is a cavity in it, as the inside of a room is."""
    kept: list[Any] = []
    boxes = np.empty((len(solids), 6))
    for solid in sorted(solids, key=lambda solid: -solid.volume()):
        box = np.array(solid.bounding_box()) * (1, 1, 1, -1, -1, -1)
        for index in np.flatnonzero((boxes[: len(kept)] < box).all(axis=1)):
            rest = kept[index] - solid
            whole = np.isclose(kept[index].volume() - rest.volume(), solid.volume(), 1e-6, 0.0)
            if whole and rest.genus() == kept[index].genus() + solid.genus() - 1:  # untouched
                kept[index] = rest
                break
        else:
            boxes[len(kept)] = box
            kept.append(solid)
    return kept


def cut(solids: Sequence[Any]) -> tuple[list[Piece], float]:
    """The pieces, and the concavity that is left in those which MAX_CUTS did not reach.

    The part whose hull adds the most volume is cut first.
    """
    done: list[_Part] = []
    waiting: list[tuple[float, int, _Part]] = []
    numbers = count()

    def add(solid: Any, tolerance: float) -> None:
        for part in _measured(solid, tolerance):
            if part.concavity(tolerance) > tolerance:
                heapq.heappush(waiting, (-part.added_volume, next(numbers), part))
            else:
                done.append(part)

    for solid in solids:
        # The wall of a hole in a plate lies only half the plate's thickness under the hull.
        add(solid, min(TOLERANCE, solid.volume() / solid.surface_area() / 2))
    for _ in range(MAX_CUTS):
        if not waiting:
            break
        *_, part = heapq.heappop(waiting)
        for solid in _best_cut(part):
            add(solid, part.tolerance)
    left = [part for *_, part in sorted(waiting)]
    pieces = [Piece(part.surface.points[part.hull.vertices]) for part in done + left]
    return pieces, max((part.concavity() for part in left), default=0.0)


def _measured(solid: Any, tolerance: float) -> Iterator[_Part]:
    """Nothing for a sliver, which a cut close to a face leaves."""
    mesh = solid.to_mesh64()
    surface = Surface(np.array(mesh.vert_properties), np.array(mesh.tri_verts, np.intp))
    try:
        hull = ConvexHull(surface.points)
    except QhullError:
        return
    if min(surface.thickness, 2 * hull.volume / hull.area) > THINNEST / 3:
        yield _Part(solid, surface, hull, tolerance)


def _best_cut(part: _Part) -> list[Any]:
    """The one that leaves the smallest hulls. If no concave edge gives one, the part is halved."""
    tried = (_split(part.solid, *plane) for plane in _planes(part))
    if cuts := [solids for solids in tried if len(solids) > 1]:
        return min(cuts, key=lambda solids: sum(solid.hull().volume() for solid in solids))
    low, high = part.surface.points.min(axis=0), part.surface.points.max(axis=0)
    normal = np.eye(3)[(high - low).argmax()]
    return _split(part.solid, normal, float(normal @ (low + high) / 2))


def _planes(part: _Part) -> Iterator[tuple[Array, float]]:
    """(n, n·x) of the planes to try: at the deepest concave edges, the bisector and both faces."""
    surface = part.surface
    edges = surface.edges[surface.folds > 0]
    edges = edges[:: len(edges) // _EDGES_MEASURED + 1]
    middles = surface.points[surface.sides[edges[:, 0]]].mean(axis=1)
    order = np.argsort(-depths(middles, part.hull.equations).round(6), kind="stable")
    for index in order[:_EDGES_TRIED]:
        one, other = surface.normals[edges[index] // 3]
        for normal in (one - other, one, other):
            if (length := np.linalg.norm(normal)) > 0:
                yield normal / length, float(normal @ middles[index] / length)


def _split(solid: Any, normal: Array, offset: float) -> list[Any]:
    return [part for half in solid.split_by_plane(normal, offset) for part in half.decompose()]
