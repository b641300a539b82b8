"""The least distance between the robot and the world, from the true states of either engine."""

from collections.abc import Iterable, Mapping

import mujoco
import numpy as np

from controller.types.rotation import add, rotate
from controller.types.signals import Pose
from hw_interface.link import Truth
from hw_interface.model.robots.jaws import tool_links
from hw_interface.model.scene import ROBOT, Scene
from hw_interface.model.sdf.parse import matrix
from hw_interface.model.sdf.world import compose
from hw_interface.sim.mujoco.physics import Physics
from hw_interface.world_state import is_within

_FARTHEST = 1000.0  # m


def least_clearance(scene: Scene, truths: Iterable[Truth], of: str | None = None) -> float:
    """Between the collision shapes of the robot, less its tool, and those of the world.

    `of` is a model or a link, and leaves out the rest of the world. A touch is 0.
    """
    shapes, least = _Shapes(scene, of), _FARTHEST
    for truth in truths:
        shapes.place(truth)
        if (least := shapes.distance(least)) <= 0:
            return 0.0
    return least


class _Shapes:
    def __init__(self, scene: Scene, of: str | None) -> None:
        physics = Physics(scene, visuals=False)
        self._scene, self._model, self._data = scene, physics.model, physics.data
        model, robot = physics.model, scene.world.models[ROBOT]
        tool = tool_links(robot)
        airframe = {f"{ROBOT}::{link}" for link in robot.links if link not in tool}
        links = [model.body(body).name for body in model.geom_bodyid]
        counts = [not is_within(name, ROBOT) and is_within(name, of or name) for name in links]
        self._ours = np.flatnonzero([name in airframe for name in links])
        self._theirs = np.flatnonzero(counts)
        radii = np.where(model.geom_rbound > 0, model.geom_rbound, np.inf)  # a plane has none
        self._reach = radii[self._ours, None] + radii[self._theirs]
        self._pose = np.asarray(physics.pose)
        self._servos = [model.joint(f"{ROBOT}::{n}").qposadr[0] for n in scene.actuators.servos]
        self._moving = {g: links[g] for g in self._theirs if links[g] in scene.movers.bodies}
        self._bodies: Mapping[str, Pose] = {}
        mujoco.mj_kinematics(model, self._data)
        self._places = self._data.geom_xpos.copy(), self._data.geom_xmat.copy()

    def place(self, truth: Truth) -> None:
        model, data, tool = self._model, self._data, truth.physical_tool or truth.tool
        origin = add(tool.position, rotate(tool.orientation, self._scene.tool), -1.0)
        self._pose[:], data.qpos[self._servos] = (*origin, *tool.orientation), truth.servo
        mujoco.mj_kinematics(model, data)
        positions, turns = self._places
        for geom, name in self._moving.items() if truth.bodies is not self._bodies else ():
            if truth.bodies[name] is not self._bodies.get(name):
                own = Pose(tuple(model.geom_pos[geom]), tuple(model.geom_quat[geom]))
                pose = compose(truth.bodies[name], own)
                positions[geom], turns[geom] = pose.position, matrix(pose.orientation).ravel()
        self._bodies, theirs = truth.bodies, self._theirs
        data.geom_xpos[theirs], data.geom_xmat[theirs] = positions[theirs], turns[theirs]

    def distance(self, least: float) -> float:
        """Or `least`, if that is less. Bounding spheres rule out most pairs."""
        centres = self._data.geom_xpos
        gaps = np.linalg.norm(centres[self._ours, None] - centres[self._theirs], axis=2)
        rows, columns = np.nonzero(gaps - self._reach < least)
        for one, other in zip(self._ours[rows], self._theirs[columns], strict=True):
            found = mujoco.mj_geomDistance(self._model, self._data, one, other, least, None)
            if (least := min(least, found)) <= 0:
                break
        return least
