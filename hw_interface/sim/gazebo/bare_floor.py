"""The contact in a world whose only solid is one plane, from the robot's net contact wrench.

Gazebo's contact sensors cost its server about a tenth more time, even in free flight. Such a world
needs none, as there is only one thing to touch.
"""

from collections.abc import Sequence

import numpy as np

from controller.types.robot import Array
from controller.types.rotation import Quat, Vec3, add, conjugate, cross, dot, rotate, scaled
from controller.types.signals import TICK, Pose, Wrench
from hw_interface.model.scene import ROBOT, Scene
from hw_interface.model.sdf.world import compose
from hw_interface.model.space.outline import outline
from plugins_py.laws import STEP

_NO_POINTS = np.empty((0, 8))
_FARTHEST = 0.05  # m over the floor; any higher, the wrench is only the integrator's error


def bare_floor(scene: Scene) -> tuple[str, Pose] | None:
    """The plane's link and pose, if the world has no other solid and nothing that moves."""
    shapes = [
        (f"{name}::{link.name}", shape)
        for name, model in scene.world.models.items()
        for link in model.links.values()
        for shape in link.collisions
        if name != ROBOT
    ]
    if len(shapes) != 1 or scene.world.unsupported or scene.movers.bodies:
        return None
    ((link, shape),) = shapes
    return (link, compose(scene.link_pose(link), shape.pose)) if shape.kind == "plane" else None


class FloorContact:
    """The whole wrench is given to the robot's lowest link, with the servos taken to be at zero."""

    def __init__(self, scene: Scene, floor: tuple[str, Pose], links: Sequence[str]) -> None:
        (name, pose), robot = floor, scene.world.models[ROBOT]
        self._floor, self._origin = links.index(name), pose.position
        self._normal = rotate(pose.orientation, (0.0, 0.0, 1.0))
        self._imu_to_cog = add(scene.cog, scene.imu, -1.0)
        outlines = {
            links.index(f"{ROBOT}::{link}"): outline(robot, scene.imu, robot.links.keys() - {link})
            for link in robot.links
        }
        # The first sphere of an outline is its origin, which is no shape.
        self._centres = np.vstack([one.centres[1:] for one in outlines.values()])
        self._radii = np.concatenate([one.radii[1:] for one in outlines.values()])
        self._links = [index for index, one in outlines.items() for _ in one.radii[1:]]

    def points(self, imu: Vec3, orientation: Quat, wrench: Wrench) -> Array:
        """At the centre of pressure, as `WorldTracker.update` takes it.

        With the normal n, and the floor at h along n from the centre of gravity, that point is
        (n × τ + h·f) / (n·f) from there.
        """
        normal, force = self._normal, wrench.force
        if (pressing := dot(normal, force)) <= 0:
            return _NO_POINTS
        heights = self._centres @ rotate(conjugate(orientation), normal) - self._radii
        lowest = int(heights.argmin())
        if heights[lowest] + dot(normal, add(imu, self._origin, -1.0)) > _FARTHEST:
            return _NO_POINTS
        cog = add(imu, rotate(orientation, self._imu_to_cog))
        height = dot(normal, add(self._origin, cog, -1.0))
        point = add(cog, add(cross(normal, wrench.torque), force, height), 1 / pressing)
        return np.array([[self._links[lowest], self._floor, *point, *scaled(force, TICK / STEP)]])
