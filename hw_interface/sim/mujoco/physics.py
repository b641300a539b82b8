"""All that lives in MuJoCo's own memory: the model, its data, views into them, and the window."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from operator import itemgetter
from struct import Struct
from typing import TYPE_CHECKING

import mujoco
import numpy as np

from controller.types.robot import Array
from controller.types.signals import Pose
from hw_interface.model.scene import ROBOT, Scene
from hw_interface.model.sdf.world import compose
from hw_interface.sim.mujoco.build import build_model

if TYPE_CHECKING:
    from hw_interface.sim.mujoco.viewer import Viewer

# Every input of a step, the solver's warm start included.
_STATE = mujoco.mjtState.mjSTATE_INTEGRATION


@dataclass(frozen=True)
class _Saved:
    state: Array
    root_poses: dict[int, Pose]
    placement: tuple[Array, ...]


def _writer(array: Array) -> Callable[..., None]:
    """A function that fills `array` with its arguments, faster than numpy's assignment."""
    return partial(Struct(f"{array.size}d").pack_into, array.data, 0)


class Physics:
    """The views are taken once, as looking one up costs as much as using it. They stay valid."""

    def __init__(self, scene: Scene, visuals: bool) -> None:
        self.model = model = build_model(scene, visuals)
        self.data = data = mujoco.MjData(model)
        self.viewer: Viewer | None = None

        self.body = body = model.body(f"{ROBOT}::{scene.body}")
        at, dof = int(model.jnt_qposadr[body.jntadr[0]]), int(body.dofadr[0])
        joints = [model.joint(f"{ROBOT}::{name}") for name in scene.actuators.servos]
        self.qpos = memoryview(data.qpos)
        self.pose = memoryview(data.qpos[at : at + 7])
        self.twist = memoryview(data.qvel[dof : dof + 6])
        self.constraint = memoryview(data.qfrc_constraint[dof : dof + 6])
        self.servo_angles = itemgetter(*(int(joint.qposadr[0]) for joint in joints))  # of `qpos`
        jaws = scene.gripper.jaws if scene.gripper else ()
        self.jaw_addresses = tuple(int(model.joint(f"{ROBOT}::{j.joint}").qposadr[0]) for j in jaws)
        self.set_controls = _writer(data.ctrl)
        self.set_load = _writer(data.xfrc_applied[body.id])  # force, then torque
        self._root_poses = self._root_poses_in(scene)  # replaced whole, so saved states share it
        self._placement = model.body_pos, model.body_quat, model.qpos0  # what a move writes to

    def save_state(self) -> object:
        state = np.empty(mujoco.mj_stateSize(self.model, _STATE))
        mujoco.mj_getState(self.model, self.data, state, _STATE)
        return _Saved(state, self._root_poses, tuple(array.copy() for array in self._placement))

    def load_state(self, saved: object) -> None:
        assert isinstance(saved, _Saved)
        self._root_poses = saved.root_poses
        for array, values in zip(self._placement, saved.placement, strict=True):
            array[:] = values
        mujoco.mj_setState(self.model, self.data, saved.state, _STATE)

    def move_models(self, scene: Scene) -> None:
        """Put each model that `scene` has elsewhere there, with its joints as they are.

        Bounding volumes are in each body's own frame, so the model is not compiled again.
        """
        model, data, poses = self.model, self.data, self._root_poses_in(scene)
        for body, pose in poses.items():
            if pose == self._root_poses[body]:
                continue
            model.body_pos[body], model.body_quat[body] = pose.position, pose.orientation
            joint = model.body_jntadr[body]
            if joint >= 0 and model.jnt_type[joint] == mujoco.mjtJoint.mjJNT_FREE:
                at, dof = model.jnt_qposadr[joint], model.jnt_dofadr[joint]
                model.qpos0[at : at + 7] = data.qpos[at : at + 7] = pose.position + pose.orientation
                data.qvel[dof : dof + 6] = 0.0
        self._root_poses = poses

    def _root_poses_in(self, scene: Scene) -> dict[int, Pose]:
        """By body number, of the bodies whose parent is the world. The robot is left out."""
        poses = {}
        for name, model in scene.world.models.items():
            for link in model.links.values() if name != ROBOT else ():
                body = self.model.body(f"{name}::{link.name}")
                if body.parentid[0] == 0:
                    poses[body.id] = compose(model.pose, link.pose)
        return poses
