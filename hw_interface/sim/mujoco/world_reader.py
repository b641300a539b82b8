"""Reads the world's bodies, joints and contacts from MuJoCo, and changes no input of a step."""

from collections.abc import Sequence
from typing import Any

import mujoco
import numpy as np

from controller.types.robot import Array
from hw_interface.model.scene import Scene
from hw_interface.sim.mujoco.physics import Physics
from hw_interface.sim.world_tracker import WorldTracker
from hw_interface.world_state import WorldState

_NO_POINTS = np.empty((0, 8))
_CONTACT_ROWS = np.arange(3)  # of the constraint: the normal, and the two tangents


class WorldReader:
    def __init__(self, scene: Scene, physics: Physics) -> None:
        model, movers = physics.model, scene.movers
        self._physics = physics
        self.tracker = WorldTracker(scene)
        self._bodies = np.array([model.body(name).id for name in movers.bodies], int)
        self._joints = np.array([model.joint(name).qposadr[0] for name in movers.joints], int)
        index = {name: number for number, name in enumerate(self.tracker.links)}
        self._link_of_geom = np.array([index[model.body(b).name] for b in model.geom_bodyid], float)

    def contact_points(self, data: Any) -> Array:
        """Of the step just taken, as `WorldTracker.update` takes them.

        A contact's frame has its normal in the first row, from the first geom to the second. So its
        force acts on the second.
        """
        contacts = data.contact
        address = contacts.efc_address
        active = address >= 0
        local = data.efc_force[address[active, None] + _CONTACT_ROWS]
        force = np.einsum("ni,nij->nj", local, contacts.frame[active].reshape(-1, 3, 3))
        links = self._link_of_geom[contacts.geom[active, ::-1]]
        return np.concatenate([links, contacts.pos[active], force], axis=1)

    def read(self, steps: Sequence[Array]) -> WorldState:
        """`steps` has the contact points of each step of the tick that had any."""
        data = self._physics.data
        mujoco.mj_kinematics(self._physics.model, data)  # a step leaves the poses of its start
        poses = np.concatenate([data.xpos[self._bodies], data.xquat[self._bodies]], axis=1)
        points = np.concatenate(steps) if steps else _NO_POINTS
        return self.tracker.update(poses, data.qpos[self._joints], points)
