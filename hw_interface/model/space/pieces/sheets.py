"""An open surface has no inside, so each of its flat, convex patches becomes a thin piece."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from controller.types.robot import Array
from hw_interface.model.space.pieces.piece import SURFACE_THICKNESS, THINNEST, Piece
from hw_interface.model.space.pieces.surface import Surface, depths, groups

_SHARE = 0.01  # of the surface's size: its thickness, if that is under SURFACE_THICKNESS
_ROOM = 0.5  # m of 2·V/A, as a cube of 1.5 m has. What is larger may be meant from the inside
_SAME_AREA = 1e-4  # relative
_ALL_ROUND = np.array(list(product((-1.0, 0.0, 1.0), repeat=3)))


def sheets(surface: Surface) -> Iterator[Piece]:
    """An object with holes in its skin is thickened inward. Ground, or a room, is downward."""
    size = float(np.linalg.norm(np.ptp(surface.points, axis=0)))
    thickness = min(SURFACE_THICKNESS, _SHARE * size)
    wraps = np.linalg.norm(surface.vector_areas.sum(axis=0)) < surface.areas.sum() / 2
    if inward := wraps and THINNEST < surface.thickness < _ROOM:
        thickness = np.copysign(min(thickness, surface.thickness / 2), _outwardness(surface))
    for corners, normal in _patches(surface):
        offset = thickness * normal
        yield Piece(np.vstack([corners, corners - offset])) if inward else Piece(corners, offset)


def covers_hull(surface: Surface) -> bool:
    """Whether it is its own convex hull, however its faces are connected."""
    from scipy.spatial import ConvexHull, QhullError  # slow to import

    if _outline(surface) is not None:
        return True
    try:
        hull = ConvexHull(surface.points)
    except QhullError:
        return False
    return bool(
        abs(surface.areas.sum() / hull.area - 1) < _SAME_AREA
        and depths(surface.triangles.mean(axis=1), hull.equations, THINNEST).max() < THINNEST
    )


def _outwardness(surface: Surface) -> float:
    """Positive if its outermost faces have their normals outward. Its volume may have any sign."""
    outermost = (surface.triangles.mean(axis=1) @ _ALL_ROUND.T).argmax(axis=0)
    return float((surface.normals[outermost] * _ALL_ROUND).sum())


def _patches(surface: Surface) -> Iterator[tuple[Array, Array]]:
    """The corners and the normal of each."""
    longest = np.linalg.norm(surface.triangles - np.roll(surface.triangles, 1, 1), axis=2).max(1)
    wide = 2 * surface.areas > THINNEST * longest
    for faces in groups(len(surface.faces), surface.edges[surface.folds == 0] // 3):
        if not len(kept := faces[wide[faces]]):
            continue
        if len(faces) > 1 and (corners := _outline(surface.only(faces))) is not None:
            yield corners, surface.normals[faces[surface.areas[faces].argmax()]]
        else:
            yield from zip(surface.triangles[kept], surface.normals[kept], strict=True)


def _outline(surface: Surface) -> Array | None:
    """The corners of the convex polygon that it fills, if it does."""
    from scipy.spatial import ConvexHull, QhullError

    centred = surface.points - surface.points.mean(axis=0)
    local = centred @ np.linalg.eigh(centred.T @ centred)[1]  # the normal is the first axis
    if np.ptp(local[:, 0]) >= THINNEST:
        return None
    try:
        hull = ConvexHull(local[:, 1:])
    except QhullError:
        return None
    fills = abs(surface.areas.sum() / hull.volume - 1) < _SAME_AREA
    return surface.points[hull.vertices] if fills else None
