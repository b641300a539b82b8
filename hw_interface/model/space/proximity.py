"""Distances between a rigid set of convex parts and a world's solids, by MuJoCo's queries."""

from collections.abc import Iterator, Sequence
from math import inf
from typing import Any

import mujoco
import numpy as np

from controller.types.robot import Array
from controller.types.rotation import ZERO, Vec3
from controller.types.signals import Pose
from hw_interface.model.space.envelope import extent, wrapped
from hw_interface.model.space.solids import Solid, directions

_FARTHEST = 1e4  # m
_NEAR = 0.25  # m: the first range that `nearest` looks within


class Proximity:
    """`place` puts the parts somewhere, and the other methods measure there.

    A distance is negative where two shapes overlap. Most solids are ruled out by their bounding
    boxes, and most of the rest by their distance from one hull round all the parts.
    """

    def __init__(self, parts: Sequence[Solid], solids: Sequence[Solid]) -> None:
        spec = mujoco.MjSpec()
        spec.option.ccd_iterations = 100
        body = spec.worldbody.add_body(mocap=True)
        for solid in solids:
            _add(spec, spec.worldbody, solid)
        for part in (*parts, wrapped(parts, Pose(ZERO))):
            _add(spec, body, part)
        self._model = spec.compile()
        self._data = mujoco.MjData(self._model)
        self._position, self._orientation = self._data.mocap_pos[0], self._data.mocap_quat[0]
        self._hull = self._model.ngeom - 1
        self._parts = range(len(solids), self._hull)
        self._names = [solid.model for solid in solids]
        bounds = np.array([solid.bounds for solid in solids]).reshape(-1, 2, 3)
        self.low, self.high = bounds[:, 0].copy(), bounds[:, 1].copy()
        around = directions(2000)  # which miss the farthest point by under 0.3 %
        self.radius = 1.003 * max(float(extent(part, around).max()) for part in parts)

    def place(self, position: Sequence[float], orientation: Sequence[float]) -> None:
        self._position[:], self._orientation[:] = position, orientation
        mujoco.mj_kinematics(self._model, self._data)

    def nearest(self) -> tuple[float, str | None]:
        """The least distance, and the model that is so near. Infinity and None if there is none."""
        within = _NEAR
        while within < _FARTHEST:
            least, name = within, None
            for solid, _ in self._near(within):
                for part in self._parts:
                    if (found := self._between(part, solid, least)) < least:
                        least, name = found, self._names[solid]
            if name is not None:
                return least, name
            within *= 4
        return inf, None

    def at_least(self, exact_below: float, most: float) -> float:
        """A lower bound on the distance, of up to `most`. Under `exact_below` it is exact."""
        least, model, data, between = most, self._model, self._data, mujoco.mj_geomDistance
        for solid, bound in self._near(most):
            if bound >= exact_below:
                least = min(least, bound)
                continue
            for part in self._parts:
                least = min(least, between(model, data, part, solid, max(least, 0.0), None))
        return least

    def pairs(self, within: float) -> Iterator[tuple[float, ...]]:
        """For each part and solid that are so near: their distance, then their nearest points."""
        points, model, data, between = np.zeros(6), self._model, self._data, mujoco.mj_geomDistance
        for solid, _ in self._near(within):
            for part in self._parts:
                if (found := between(model, data, part, solid, within, points)) < within:
                    yield found, *points.tolist()

    def normals(self, within: float) -> list[tuple[float, Vec3]]:
        """Nearest first, each solid that is so near: its distance, and the way away from it."""
        found = []
        for solid, _ in self._near(within):
            gap, part = min((self._between(part, solid, within), part) for part in self._parts)
            points = np.zeros(6)
            mujoco.mj_geomDistance(self._model, self._data, part, solid, within, points)
            if gap < within and abs(gap) > 1e-9:
                x, y, z = ((points[:3] - points[3:]) / gap).tolist()
                found.append((gap, (x, y, z)))
        return sorted(found)

    def _between(self, part: int, solid: int, most: float) -> float:
        most = max(most, 0.0)
        return mujoco.mj_geomDistance(self._model, self._data, part, solid, most, None)

    def _near(self, within: float) -> Iterator[tuple[int, float]]:
        """The solids that are so near the hull, each with its distance from that."""
        gaps: Array = np.maximum(self.low - self._position, self._position - self.high)
        for solid in (gaps.max(axis=1) < self.radius + within).nonzero()[0].tolist():
            if (bound := self._between(self._hull, solid, within)) < within:
                yield solid, bound


def _add(spec: Any, body: Any, solid: Solid) -> None:
    kind, size = solid.shape.kind, solid.shape.size
    geom = body.add_geom(pos=solid.pose.position, quat=solid.pose.orientation)
    if solid.corners is not None:
        geom.type, geom.meshname = mujoco.mjtGeom.mjGEOM_MESH, str(len(spec.meshes))
        mesh = spec.add_mesh(name=geom.meshname, uservert=solid.corners.ravel())
        mesh.inertia = mujoco.mjtMeshInertia.mjMESH_INERTIA_SHELL  # which a small mesh has too
        return
    if kind in ("box", "plane"):
        size = tuple(edge / 2 for edge in size)
    elif kind in ("cylinder", "capsule"):
        size = (size[0], size[1] / 2)
    geom.type, geom.size = getattr(mujoco.mjtGeom, f"mjGEOM_{kind.upper()}"), (*size, 1.0, 1.0)[:3]
