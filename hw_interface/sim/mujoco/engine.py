"""Steps MuJoCo under the shared rotor, servo and jaw laws."""

from collections.abc import Sequence

from controller.types.rotation import ZERO, Quat, Vec3, add, cross, rotate, scaled
from controller.types.signals import IMU_PERIOD, TICK, Command, Pose, Wrench
from hw_interface.link import LinkError, Readout
from hw_interface.model.scene import Scene
from hw_interface.sim.engine import NO_WRENCH, EngineState
from hw_interface.sim.mujoco import coulomb
from hw_interface.sim.mujoco.creep import CreepCorrection
from hw_interface.sim.mujoco.physics import Physics
from hw_interface.sim.mujoco.world_reader import WorldReader
from hw_interface.world_state import WorldState
from plugins_py.laws import STEP, specific_force

_STEPS, _STEPS_A_SAMPLE = round(TICK / STEP), round(IMU_PERIOD / STEP)


class EmbeddedEngine:
    def __init__(self, scene: Scene, gui: bool = False) -> None:
        self._scene, self._gui = scene, gui
        self.physics = physics = Physics(scene, visuals=gui)
        actuators = scene.actuators
        self._rotors, self._servos = actuators.rotor_law(), actuators.servo_law()
        self._jaws = scene.gripper.law() if scene.gripper else None
        self._creep = CreepCorrection(physics.model, scene.gripper) if scene.gripper else None
        self._body_to_cog = add(scene.cog, tuple(physics.body.ipos.tolist()), -1.0)
        _, _, _, w, x, y, z = physics.pose
        self._orientation: Quat = (w, x, y, z)
        self._velocity = ZERO  # of the IMU
        self._reader, self._has_bodies = WorldReader(scene, physics), bool(scene.movers.bodies)

    def open(self) -> None:
        physics = self.physics
        if self._gui and physics.viewer is None:
            from hw_interface.sim.mujoco.viewer import Viewer

            physics.viewer = Viewer(physics.model, physics.data, self._scene.body)

    def close(self) -> None:
        viewer, self.physics.viewer = self.physics.viewer, None
        if viewer:
            viewer.close()

    def draw(
        self, reference: Pose, prediction: Sequence[Vec3], readout: Readout | None = None
    ) -> None:
        if viewer := self.physics.viewer:
            viewer.mark(reference, prediction)

    def move_models(self, scene: Scene) -> WorldState:
        self.physics.move_models(scene)
        self._reader.tracker.rescatter(scene)
        return self._reader.read(())

    def advance(self, command: Command, load: Wrench) -> EngineState:
        physics, scene = self.physics, self._scene
        model, data = physics.model, physics.data
        self._apply(load)
        imu, contact_forces, qpos, servo_rates = [], [], physics.qpos, self._servos.rates
        points, jaws = [], self._jaws
        for step, thrusts in enumerate(self._rotors.steps(command.thrust, STEP, _STEPS), 1):
            rates = servo_rates(command.servo, physics.servo_angles(qpos), STEP)
            if jaws:
                rates = rates + jaws.rates(command.grip, [qpos[at] for at in physics.jaw_addresses])
            physics.set_controls(*thrusts + rates)
            if coulomb.step(model, data, self._creep):
                points.append(self._reader.contact_points(data))
                if any(physics.constraint):
                    contact_forces.append(physics.constraint.tolist())
            if step % _STEPS_A_SAMPLE == 0:
                imu.append(self._sample_imu())
        x, y, z, _, _, _, _ = physics.pose.tolist()
        if not abs(x) + abs(y) + abs(z) < 1e6:
            raise LinkError(f"the physics diverged at {data.time:.2f} s", end="simulation_failed")
        if physics.viewer:
            physics.viewer.show()
        position = add((x, y, z), rotate(self._orientation, scene.imu))
        servo, rotor = physics.servo_angles(qpos), tuple(self._rotors.lagged)
        contact = self._contact(contact_forces) if contact_forces else NO_WRENCH
        world = self._reader.tracker.state
        if points or self._has_bodies or world.contacts:
            world = self._reader.read(points)
        return EngineState(tuple(imu), position, self._orientation, servo, rotor, contact, world)

    def _apply(self, load: Wrench) -> None:
        """MuJoCo applies it at the body's own centre of mass, which is not the robot's."""
        arm = rotate(self._orientation, self._body_to_cog)
        self.physics.set_load(*load.force, *add(load.torque, cross(arm, load.force)))

    def _sample_imu(self) -> tuple[Vec3, Vec3]:
        _, _, _, qw, qx, qy, qz = self.physics.pose.tolist()
        vx, vy, vz, wx, wy, wz = self.physics.twist.tolist()
        orientation, rate = (qw, qx, qy, qz), (wx, wy, wz)
        velocity = add((vx, vy, vz), rotate(orientation, cross(rate, self._scene.imu)))
        gravity = self._scene.robot.gravity
        acc = specific_force(
            self._velocity, velocity, self._orientation, orientation, IMU_PERIOD, gravity
        )
        self._velocity, self._orientation = velocity, orientation
        return acc, rate

    def _contact(self, contact_forces: list[list[int]]) -> Wrench:
        """A free joint's force is in the world frame; its torque in the body's, at its origin."""
        fx, fy, fz, tx, ty, tz = map(sum, zip(*contact_forces, strict=True))
        force = scaled((fx, fy, fz), STEP / TICK)
        torque = rotate(self._orientation, scaled((tx, ty, tz), STEP / TICK))
        arm = rotate(self._orientation, self._scene.cog)
        return Wrench(force, add(torque, cross(arm, force), -1.0))
