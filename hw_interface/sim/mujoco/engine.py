"""Steps MuJoCo under the shared rotor and servo laws."""

from collections.abc import Sequence
from math import dist
from operator import itemgetter
from typing import TYPE_CHECKING

import mujoco

from controller.types.rotation import ZERO, Quat, Vec3, add, cross, rotate, scaled
from controller.types.signals import IMU_PERIOD, TICK, Command, Pose, Wrench
from hw_interface.link import LinkError
from hw_interface.model.scene import ROBOT, Scene
from hw_interface.sim.engine import Snapshot
from hw_interface.sim.mujoco import coulomb
from hw_interface.sim.mujoco.build import build_model
from plugins_py.laws import STEP, specific_force

if TYPE_CHECKING:
    from hw_interface.sim.mujoco.viewer import Viewer

_SAMPLES = range(round(TICK / IMU_PERIOD))
_STEPS = range(round(IMU_PERIOD / STEP))
_NONE = Wrench()


class EmbeddedEngine:
    def __init__(self, scene: Scene, gui: bool = False) -> None:
        self._scene, self._gui = scene, gui
        self._viewer: Viewer | None = None
        self._model = model = build_model(scene, visuals=gui)
        self._data = data = mujoco.MjData(model)
        actuators = scene.actuators
        self._rotors, self._servos = actuators.rotor_law(), actuators.servo_law()

        # Views into MuJoCo's memory, taken once: looking one up costs as much as using it.
        body = model.body(f"{ROBOT}::{scene.body}")
        at, dof = int(model.jnt_qposadr[body.jntadr[0]]), int(body.dofadr[0])
        joints = [model.joint(f"{ROBOT}::{name}") for name in actuators.servos]
        self._qpos = memoryview(data.qpos)
        self._pose = memoryview(data.qpos[at : at + 7])
        self._twist = memoryview(data.qvel[dof : dof + 6])
        self._constraint = memoryview(data.qfrc_constraint[dof : dof + 6])
        self._angles = itemgetter(*(int(joint.qposadr[0]) for joint in joints))
        self._ctrl, self._applied = data.ctrl, data.xfrc_applied[body.id]
        self._body_to_cog = add(scene.cog, tuple(body.ipos.tolist()), -1.0)
        self._orientation: Quat = tuple(data.qpos[at + 3 : at + 7].tolist())
        self._velocity = ZERO  # of the IMU

        self._object: int | None = None  # its address in qpos
        if scene.tracked_joint:
            self._object = int(model.joint(f"{scene.tracked}::{scene.tracked_joint}").qposadr[0])
        elif scene.tracked:
            link = next(iter(scene.world.models[scene.tracked].links))
            root = model.body(f"{scene.tracked}::{link}").rootid[0]
            self._object = int(model.jnt_qposadr[model.body_jntadr[root]])
        self._start = data.qpos.tolist()

    def open(self) -> None:
        if self._gui and self._viewer is None:
            from hw_interface.sim.mujoco.viewer import Viewer

            self._viewer = Viewer(self._model, self._data, self._scene.body)

    def close(self) -> None:
        viewer, self._viewer = self._viewer, None
        if viewer:
            viewer.close()

    def draw(self, reference: Pose, prediction: Sequence[Vec3]) -> None:
        if self._viewer:
            self._viewer.mark(reference, prediction)

    def advance(self, command: Command, load: Wrench) -> Snapshot:
        model, data, scene = self._model, self._data, self._scene
        self._apply(load)
        imu, touches = [], []
        for _ in _SAMPLES:
            for _ in _STEPS:
                thrusts = self._rotors.step(command.thrust, STEP)
                rates = self._servos.rates(command.servo, self._angles(self._qpos), STEP)
                self._ctrl[:] = thrusts + rates
                coulomb.step(model, data)
                if any(self._constraint):
                    touches.append(self._constraint.tolist())
            imu.append(self._sample_imu())
        x, y, z = self._pose[:3]
        if not abs(x) + abs(y) + abs(z) < 1e6:
            raise LinkError(f"the physics diverged at {data.time:.2f} s", end="simulation_failed")
        if self._viewer:
            self._viewer.show()
        return Snapshot(
            imu=tuple(imu),
            position=add((x, y, z), rotate(self._orientation, scene.imu)),
            orientation=self._orientation,
            servo=self._angles(self._qpos),
            rotor=tuple(self._rotors.lagged),
            contact=self._contact(touches) if touches else _NONE,
            object=self._object_position(),
        )

    def _apply(self, load: Wrench) -> None:
        """MuJoCo applies it at the body's own centre of mass, which is not the robot's."""
        arm = rotate(self._orientation, self._body_to_cog)
        self._applied[:] = load.force + add(load.torque, cross(arm, load.force))

    def _sample_imu(self) -> tuple[Vec3, Vec3]:
        _, _, _, qw, qx, qy, qz = self._pose
        vx, vy, vz, wx, wy, wz = self._twist
        orientation, rate = (qw, qx, qy, qz), (wx, wy, wz)
        velocity = add((vx, vy, vz), rotate(orientation, cross(rate, self._scene.imu)))
        gravity = self._scene.robot.gravity
        acc = specific_force(
            self._velocity, velocity, self._orientation, orientation, IMU_PERIOD, gravity
        )
        self._velocity, self._orientation = velocity, orientation
        return acc, rate

    def _contact(self, touches: list[list[int]]) -> Wrench:
        """A free joint's force is in the world frame; its torque in the body's, at its origin."""
        fx, fy, fz, tx, ty, tz = map(sum, zip(*touches, strict=True))
        force = scaled((fx, fy, fz), STEP / TICK)
        torque = rotate(self._orientation, scaled((tx, ty, tz), STEP / TICK))
        arm = rotate(self._orientation, self._scene.cog)
        return Wrench(force, add(torque, cross(arm, force), -1.0))

    def _object_position(self) -> float | None:
        at = self._object
        if at is None:
            return None
        if self._scene.tracked_joint:
            return self._qpos[at]
        return dist(self._qpos[at : at + 2], self._start[at : at + 2])
