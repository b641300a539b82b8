"""A mesh that is too large to split collides as its convex hull, unless it is the robot's room."""

from dataclasses import replace

import numpy as np

from controller.types.rotation import Vec3
from controller.types.signals import Pose
from hw_interface.model.sdf.parse import matrix
from hw_interface.model.sdf.world import Link, Model, Shape, World, compose
from hw_interface.model.space.pieces.piece import SURFACE_THICKNESS
from hw_interface.model.space.solids import Solid, pieces, split

_OFF_CENTRE = (0.0123, 0.0071)  # m: the edges of meshes often cross at round places


def without_closed_rooms(world: World, start: Vec3, without: str) -> World:
    """Leaves such a room to Gazebo, as its hull would cover the robot's start."""
    unsupported = list(world.unsupported)

    def kept(model: Model, link: Link) -> Link:
        shapes = []
        for shape in link.collisions:
            pose = compose(compose(model.pose, link.pose), shape.pose)
            if (
                shape.mesh
                and (over_limit := split(shape).over_limit)
                and model.holds_still(link.name)
                and _hull_hides_opening(shape, pose, start)
            ):
                what = f"a hollow mesh at the robot's start with {over_limit},"
                unsupported.append(f"{shape.mesh.where}: {what}")
            else:
                shapes.append(shape)
        return replace(link, collisions=tuple(shapes))

    models = dict(world.models)
    for name, model in world.models.items():
        if name != without and meshes(model):
            links = {key: kept(model, link) for key, link in model.links.items()}
            models[name] = replace(model, links=links)
    return replace(world, models=models, unsupported=tuple(unsupported))


def meshes(model: Model) -> list[Shape]:
    return [
        part for link in model.links.values() for part in link.collisions if part.kind == "mesh"
    ]


def _hull_hides_opening(shape: Shape, pose: Pose, start: Vec3) -> bool:
    """Whether the hull is not what a vertical line through the start finds of the mesh."""
    assert shape.mesh
    place = np.add(start[:2], _OFF_CENTRE)
    hull = Solid("", True, shape, pose, pieces(shape, pose)[0])
    low, high = hull.bounds
    if (place < low[:2]).any() or (place > high[:2]).any():
        return False
    (bottom,), (top,) = hull.span(place[None])
    if np.isnan(top):
        return False
    triangles = shape.mesh.triangles @ matrix(pose.orientation).T + pose.position
    flat = triangles[..., :2] - place
    after, last = np.roll(flat, -1, axis=1), np.roll(flat, -2, axis=1)
    weights = after[..., 0] * last[..., 1] - after[..., 1] * last[..., 0]
    hit = (weights > 0).all(axis=1) | (weights < 0).all(axis=1)
    heights = (weights[hit] * triangles[hit, :, 2]).sum(axis=1) / weights[hit].sum(axis=1)
    heights = np.unique(heights.round(6))
    if (heights > start[2]).sum() % 2 and (heights < start[2]).sum() % 2:
        return False  # the start is in the solid itself
    ends = np.minimum(np.abs(heights - bottom), np.abs(heights - top))
    return not (
        len(heights) and (ends < SURFACE_THICKNESS).all() and top - heights[-1] < SURFACE_THICKNESS
    )
