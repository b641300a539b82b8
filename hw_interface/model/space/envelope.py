"""Convex parts that hold the whole robot, at any angle of its servos, propellers and jaws."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from math import pi

import numpy as np
from scipy.spatial import HalfspaceIntersection

from controller.types.robot import Array
from controller.types.rotation import ZERO, Vec3, add, from_rotation_vector, rotate, scaled
from controller.types.signals import Pose
from hw_interface.model.sdf.parse import matrix
from hw_interface.model.sdf.world import Link, Model, Shape, compose, relative
from hw_interface.model.space.solids import Solid, directions, pieces, support

_DIRECTIONS = np.vstack([np.eye(3), -np.eye(3), directions(160)])
_AXES: dict[str, list[Vec3]] = {"fixed": [], "ball": [(1, 0, 0), (0, 1, 0), (0, 0, 1)]}
_STEPS = (64, 24, 8, 3)  # positions of each joint, for chains of one, two, three and more joints


@dataclass(frozen=True)
class _Freedom:
    """One way in which a link moves, in the model's frame with every joint at zero."""

    slides: bool
    point: Vec3
    axis: Vec3
    limits: tuple[float, float]

    def moves(self, count: int) -> list[Pose]:
        if self.slides:
            return [Pose(scaled(self.axis, end)) for end in self.limits]
        angles = np.linspace(self.limits[0], min(self.limits[1], self.limits[0] + 2 * pi), count)
        turns = (from_rotation_vector(scaled(self.axis, angle)) for angle in angles.tolist())
        return [Pose(add(self.point, rotate(turn, self.point), -1.0), turn) for turn in turns]


def envelope(model: Model, rotors: Sequence[str], radius: float, origin: Vec3) -> list[Solid]:
    """About `origin`, along the model's axes. Each link of `rotors` has a propeller of `radius`.

    A shape that is fixed to the body is kept as it is, and one on a joint is wrapped together with
    all its other positions. A propeller becomes the sphere that it sweeps.
    """
    parts, frame = [], Pose(origin)
    for link in model.links.values():
        freedoms = list(_freedoms(model, link.name))
        for solid in (solid for shape in link.collisions for solid in _solids(link, shape)):
            parts.append(_swept(solid, freedoms) if freedoms else solid)
        if link.name in rotors:
            parts.append(_propeller(link, radius, freedoms))
    return [Solid(p.model, True, p.shape, relative(frame, p.pose), p.corners) for p in parts]


def wrapped(solids: Sequence[Solid], frame: Pose) -> Solid:
    """One convex polyhedron round them all. Six of its faces are square to the axes of `frame`."""
    along = _DIRECTIONS @ matrix(frame.orientation).T
    reach = np.max([extent(solid, along) for solid in solids], axis=0) - along @ frame.position
    inside = np.mean([_middle(solid) for solid in solids], axis=0)
    inside = (inside - frame.position) @ matrix(frame.orientation)
    planes = np.column_stack([_DIRECTIONS, -reach - 1e-5])
    corners = np.unique(HalfspaceIntersection(planes, inside).intersections.round(6), axis=0)
    return Solid(solids[0].model, True, _shape("mesh", (1.0, 1.0, 1.0)), frame, corners)


def extent(solid: Solid, unit_vectors: Array) -> Array:
    """How far it reaches along each unit vector."""
    own = unit_vectors @ matrix(solid.pose.orientation)
    return support(solid.shape, own, solid.corners) + unit_vectors @ solid.pose.position


def _middle(solid: Solid) -> Array:
    centre = np.zeros(3) if solid.corners is None else solid.corners.mean(axis=0)
    return matrix(solid.pose.orientation) @ centre + solid.pose.position


def _shape(kind: str, size: tuple[float, ...]) -> Shape:
    return Shape("", kind, size, Pose(ZERO), 0.0, ())


def _solids(link: Link, shape: Shape) -> list[Solid]:
    pose = compose(link.pose, shape.pose)
    hulls: Sequence[Array | None] = pieces(shape, pose) if shape.mesh else [None]
    return [Solid(link.name, True, shape, pose, corners) for corners in hulls]


def _freedoms(model: Model, link: str) -> Iterator[_Freedom]:
    """From the link inward to the body."""
    joints = {joint.child: joint for joint in model.joints.values()}
    while joint := joints.get(link):
        pose = model.links[link].pose
        point = compose(pose, Pose(joint.position)).position
        slides = joint.kind == "prismatic"
        limits = joint.limits or ((0.0, 0.0) if slides else (-pi, pi))
        for axis in _AXES.get(joint.kind, [joint.axis]):
            yield _Freedom(slides, point, rotate(pose.orientation, axis), limits)
        link = joint.parent


def _positions(pose: Pose, freedoms: Sequence[_Freedom]) -> Iterator[Pose]:
    count = _STEPS[min(len(freedoms), len(_STEPS)) - 1]
    for moves in product(*(freedom.moves(count) for freedom in freedoms)):
        moved = pose
        for move in moves:
            moved = compose(move, moved)
        yield moved


def _swept(solid: Solid, freedoms: Sequence[_Freedom]) -> Solid:
    poses = _positions(solid.pose, freedoms)
    copies = [Solid(solid.model, True, solid.shape, pose, solid.corners) for pose in poses]
    return wrapped(copies, solid.pose)


def _propeller(link: Link, radius: float, freedoms: Sequence[_Freedom]) -> Solid:
    """The link's visuals show how far the blades lie above or below its origin."""
    hubs = np.array([pose.position for pose in _positions(link.pose, freedoms)])
    centre = (hubs.min(axis=0) + hubs.max(axis=0)) / 2
    offset = max((abs(shape.pose.position[2]) for shape in link.visuals), default=0.0)
    size = float(np.hypot(radius, offset) + np.linalg.norm(hubs - centre, axis=1).max())
    return Solid(link.name, True, _shape("sphere", (size,)), Pose(tuple(centre.tolist())))
