"""The true state at one tick, from which a reading can be computed at any later time."""

from dataclasses import dataclass

from controller.types.rotation import Vec3, from_rotation_vector, scaled
from controller.types.signals import TICK, Pose, Wrench
from hw_interface.model.scene import ROBOT, Scene
from hw_interface.model.sdf.robot import carried_by, tilt_axis
from hw_interface.model.sdf.world import compose
from hw_interface.sim.engine import EngineState


@dataclass(frozen=True, slots=True, eq=False)
class Instant:
    tick: int
    seed: int  # of the noise
    scene: Scene
    state: EngineState
    earlier_rate: Vec3  # of the body, one tick before
    push: Wrench  # of the scenario, on the tool

    @property
    def time(self) -> float:
        return self.tick * TICK

    @property
    def body(self) -> Pose:
        """The robot model's own frame, in the world."""
        return Pose(self.state.position, self.state.orientation).moved(scaled(self.scene.imu, -1.0))

    def link_pose(self, model: str, link: str) -> Pose:
        """In the world."""
        name = f"{model}::{link}"
        if moved := self.state.world.bodies.get(name):
            return moved
        if model != ROBOT:
            return self.scene.link_pose(name)
        robot = self.scene.world.models[ROBOT]
        pose = robot.links[link].pose
        for servo, angle in zip(self.scene.actuators.servos, self.state.servo, strict=True):
            if link in carried_by(robot, robot.joints[servo].child):
                pivot, axis = tilt_axis(robot, robot.joints[servo])
                turn = Pose(pivot, from_rotation_vector(scaled(axis, angle)))
                pose = compose(turn.moved(scaled(pivot, -1.0)), pose)
        return compose(self.body, pose)
