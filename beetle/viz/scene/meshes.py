"""Meshes, made light enough to keep in a log."""

from collections.abc import Sequence

import numpy as np

from controller.types.robot import Array

MOST_FACES = 5_000  # of all meshes together
_FEWEST_FACES = 48  # that any one is held to
_FINEST = 1e-4  # m

Surface = tuple[tuple[float, ...], tuple[int, ...]]  # a Shape's vertices and faces


def lightened(meshes: Sequence[Array]) -> list[Surface]:
    """Each is (triangle, corner, axis). The small stay whole, and the large share what is left."""
    left, share = MOST_FACES, MOST_FACES
    for done, count in enumerate(sorted(map(len, meshes))):
        share = left // (len(meshes) - done)
        left -= min(count, share)
    return [_clustered(mesh, max(share, _FEWEST_FACES)) for mesh in meshes]


def _clustered(triangles: Array, most: int) -> Surface:
    """Merges the corners in each cell of a grid, which grows until few enough faces are left."""
    corners, faces = triangles.reshape(-1, 3), np.arange(triangles.size // 3).reshape(-1, 3)
    low, extent = corners.min(axis=0), np.ptp(corners, axis=0).max()
    cell = max(_FINEST, extent / 2**20)  # so that a cell's number fits in 63 bits
    if len(faces) > most:
        cell = max(cell, extent / most)
    while True:
        numbers = ((corners - low) // cell).astype(np.int64) @ [1 << 42, 1 << 21, 1]
        _, merged, counts = np.unique(numbers, return_inverse=True, return_counts=True)
        corners = np.column_stack([np.bincount(merged, axis) / counts for axis in corners.T])
        faces = merged[faces]
        faces = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
        if len(faces) <= most:
            break
        cell *= min(max((len(faces) / most) ** 0.5, 1.15), 4.0)
    used, faces = np.unique(faces.ravel(), return_inverse=True)
    return tuple(corners[used].round(4).ravel().tolist()), tuple(faces.ravel().tolist())
