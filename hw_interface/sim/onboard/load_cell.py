"""The wrench in a fixed joint, by Newton's and Euler's laws for the links beyond it."""

import numpy as np

from controller.types.robot import Array
from controller.types.rotation import ZERO, Vec3, add, conjugate, cross, rotate, scaled
from controller.types.signals import TICK, ForceTorqueSample, Pose, Wrench
from hw_interface.model.onboard.kinds import LoadCell
from hw_interface.model.onboard.mounts import Sensor
from hw_interface.model.scene import ROBOT, Scene
from hw_interface.model.sdf.frames import Frames
from hw_interface.model.sdf.robot import carried_by
from hw_interface.model.sdf.world import compose, relative
from hw_interface.readings import ForceTorque
from hw_interface.sim.onboard.device import Device, noisy
from hw_interface.sim.onboard.instant import Instant
from hw_interface.world_state import is_within


class LoadCellDevice(Device):
    def __init__(self, sensor: Sensor, kind: LoadCell, scene: Scene, seed: int) -> None:
        super().__init__(sensor, scene, seed)
        robot = scene.world.models[ROBOT]
        self._kind = kind
        self._links = {f"{ROBOT}::{n}": robot.links[n] for n in carried_by(robot, sensor.link)}
        element = Frames(scene.unmoved).elements[ROBOT]
        pushed = Frames(element).link("tool_point", element)
        self.carries_tool = f"{ROBOT}::{pushed}" in self._links
        self._biases = [self._bias(noise, axis) for axis, noise in enumerate(kind.noise)]

    def in_body(self, reading: ForceTorque) -> ForceTorqueSample:
        parts = (scaled(part, self._kind.sign) for part in (reading.force, reading.torque))
        return ForceTorqueSample(*(rotate(self.mount.orientation, part) for part in parts))

    def _measure(self, instant: Instant, rng: np.random.Generator) -> ForceTorque:
        """The child's wrench on the parent: what acts on the child, less what accelerates it."""
        frame = self._pose(instant)
        exact = self._kind.sign * (self._applied(instant, frame) - self._inertial(instant))
        channels = zip(exact, self._kind.noise, self._biases, strict=True)
        fx, fy, fz, tx, ty, tz = (float(noisy(*channel, rng)) for channel in channels)
        return ForceTorque(instant.time, self.mount, (fx, fy, fz), (tx, ty, tz))

    def _applied(self, instant: Instant, frame: Pose) -> Array:
        """Of contacts and pushes, in the sensor's frame."""
        cog = instant.body.moved(instant.scene.cog).position
        loads = self._contacts(instant, cog)
        if self.carries_tool:
            loads.append((cog, instant.push))
        force = torque = ZERO
        for point, load in loads:
            force = add(force, load.force)
            arm = add(point, frame.position, -1.0)
            torque = add(torque, add(load.torque, cross(arm, load.force)))
        back = conjugate(frame.orientation)
        return np.array([*rotate(back, force), *rotate(back, torque)])

    def _contacts(self, instant: Instant, cog: Vec3) -> list[tuple[Vec3, Wrench]]:
        """The whole robot's contact wrench, less the forces on its other links.

        A `Contact` has one point and so no couple, which is most of what a fork on a wheel feels.
        """
        own = [one for one in instant.state.world.contacts if is_within(one.first, ROBOT)]
        others = [one for one in own if one.first not in self._links]
        if len(others) == len(own):
            return []
        removed = [(one.position, Wrench(scaled(one.force, -1.0))) for one in others]
        return [(cog, instant.state.contact), *removed]

    def _inertial(self, instant: Instant) -> Array:
        """Σ m·f and Σ (r × m·f + I·α + ω × I·ω), in the sensor's frame.

        f = f_imu + α × d + ω × (ω × d) is the specific force at a link's centre, which lies at d
        from the IMU and at r from the joint. A jaw or a sprung tip counts as fixed where it now is.
        """
        (first, rate), (second, last_rate) = instant.state.imu  # `rate` is that of mid-tick
        at_imu = scaled(add(first, second), 0.5)
        alpha = scaled(add(last_rate, instant.earlier_rate, -1.0), 1 / TICK)
        force = torque = ZERO
        for link in self._links.values():
            pose = relative(instant.body, instant.link_pose(ROBOT, link.name))
            centre = compose(pose, Pose(link.centre)).position
            d, r = add(centre, instant.scene.imu, -1.0), add(centre, self.in_model.position, -1.0)
            specific = add(add(at_imu, cross(alpha, d)), cross(rate, cross(rate, d)))
            spin, speeding = (rotate(conjugate(pose.orientation), one) for one in (rate, alpha))
            momentum, change = (np.array(link.inertia) @ np.array([spin, speeding]).T).T.tolist()
            turning = rotate(pose.orientation, add(change, cross(spin, momentum)))
            force = add(force, specific, link.mass)
            torque = add(add(torque, turning), cross(r, specific), link.mass)
        back = conjugate(self.in_model.orientation)
        return np.array([*rotate(back, force), *rotate(back, torque)])
