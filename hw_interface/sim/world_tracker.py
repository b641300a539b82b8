"""Turns an engine's raw numbers into a `WorldState`, in the same way for both engines.

A value is kept until it has changed by more than its resolution. What lies at rest then makes no
new objects, and takes no room in the log.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import dist
from operator import attrgetter

import numpy as np

from controller.types.robot import Array
from controller.types.signals import TICK, Pose
from hw_interface.model.scene import ROBOT, Scene
from hw_interface.world_state import Contact, WorldState, is_within
from plugins_py.laws import STEP

POSE_RESOLUTION = 1e-6  # in metres, radians and parts of a quaternion. The `object` has none
POINT_RESOLUTION, FORCE_RESOLUTION = 1e-4, 1e-3  # m and N, of a contact
UNKNOWN_LINK = "unknown"  # one that Gazebo has, and the scene has not
_PAIR = attrgetter("first", "second")


class WorldTracker:
    """An engine refers to a link by its index in `links`."""

    def __init__(self, scene: Scene) -> None:
        movers = scene.movers
        names = [f"{m.name}::{link}" for m in scene.world.models.values() for link in m.links]
        robot = [name for name in names if is_within(name, ROBOT)]
        self.links = tuple(dict.fromkeys([*robot, *movers.bodies, *names, UNKNOWN_LINK]))
        self.state = WorldState(scatter=scene.scatter)
        self._moving_links = len({*robot, *movers.bodies})
        self._bodies, self._joints = movers.bodies, movers.joints
        self._pose_resolution, self._joint_resolution = (
            np.array([POSE_RESOLUTION * (name != scene.object) for name in kind])
            for kind in (movers.bodies, movers.joints)
        )
        self._poses = np.full((len(movers.bodies), 7), np.inf)
        self._positions = np.full(len(movers.joints), np.inf)

    def rescatter(self, scene: Scene) -> None:
        self.state = replace(self.state, scatter=scene.scatter)

    def update(self, poses: Array, joints: Array, points: Array) -> WorldState:
        """`poses` has a position and a quaternion for each of the scene's moving bodies.

        `points` has a row for each contact point of each physics step of the tick: the two links,
        the position, and the force on the first link.
        """
        old = self.state
        bodies, positions = old.bodies, old.joints
        if moved := _take(self._poses, poses, self._pose_resolution):
            rows = zip(moved, poses[moved].tolist(), strict=True)
            bodies = {**bodies, **{self._bodies[index]: _pose(row) for index, row in rows}}
        if _take(self._positions[:, None], joints[:, None], self._joint_resolution):
            positions = dict(zip(self._joints, self._positions.tolist(), strict=True))
        contacts = tuple(sorted(self._contacts(points), key=_PAIR)) if len(points) else ()
        if contacts == old.contacts:
            contacts = old.contacts
        if not (bodies is old.bodies and positions is old.joints and contacts is old.contacts):
            self.state = WorldState(bodies, positions, contacts, old.scatter)
        return self.state

    def _contacts(self, points: Array) -> Iterator[Contact]:
        before = {(one.first, one.second): one for one in self.state.contacts}
        for first, second, (x, y, z, fx, fy, fz) in _merged(points, len(self.links)):
            if first < self._moving_links:
                pair, at, force = (self.links[first], self.links[second]), (x, y, z), (fx, fy, fz)
                old = before.get(pair)
                if (
                    old
                    and dist(old.position, at) < POINT_RESOLUTION
                    and dist(old.force, force) < FORCE_RESOLUTION
                ):
                    yield old
                else:
                    yield Contact(*pair, at, force)


def _pose(row: Sequence[float]) -> Pose:
    x, y, z, qw, qx, qy, qz = row
    return Pose((x, y, z), (qw, qx, qy, qz))


def _take(kept: Array, rows: Array, resolution: Array) -> list[int]:
    """Copies the rows that have changed into `kept`, and gives their indices."""
    if not len(kept):
        return []
    changed = np.flatnonzero(np.abs(rows - kept).max(axis=1) > resolution)
    kept[changed] = rows[changed]
    return changed.tolist()


def _merged(points: Array, links: int) -> Iterator[tuple[int, int, list[float]]]:
    """For each pair of links that exert a force, the lower index first: position and force."""
    one, other, force = points[:, 0], points[:, 1], points[:, 5:]
    keys = (np.minimum(one, other) * links + np.maximum(one, other)).astype(int)
    size = np.sqrt(np.einsum("ni,ni->n", force, force))[:, None]
    share = np.copysign(STEP / TICK, other - one)[:, None]
    order = keys.argsort(kind="stable")
    keys, terms = keys[order], np.hstack([size, points[:, 2:5] * size, force * share])[order]
    starts = np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1]]))
    sums = np.add.reduceat(terms, starts).tolist()
    for key, (weight, x, y, z, *net) in zip(keys[starts].tolist(), sums, strict=True):
        if weight > 0:
            yield key // links, key % links, [x / weight, y / weight, z / weight, *net]
