"""Publishes the exact IMU every 5 ms, and the pose, actuators and contact every 10 ms.

The contact wrench is the change of the robot's momentum that gravity and our own systems do not
explain. So it needs no sensor in the world, and covers every collision shape and foreign plugin.
A message is made only for a topic that has a subscriber.
"""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from math import hypot
from typing import Any

from plugins_py.common import topics
from plugins_py.common.bindings import Link, Vector3d, World, world_entity
from plugins_py.common.bodies import Motion, momentum, rigid_bodies
from plugins_py.common.state import MESSAGES, State, imu_message
from plugins_py.common.system import MICROSECOND, Parameters, System
from plugins_py.common.topics import IMU_US, TICK_US
from plugins_py.common.vectors import (
    ZERO,
    Quat,
    Vec,
    add,
    add_cross,
    from_gz,
    multiply,
    pose_from_gz,
    rotate,
    rotate_back,
)
from plugins_py.common.world_reader import ContactInbox, WorldReader, named_parts
from plugins_py.laws import specific_force

# In free flight the integrator leaves a residual below these, which is reported as no contact.
_FORCE_FLOOR = 0.05
_TORQUE_FLOOR = 0.02

_Sample = tuple[int, Sequence[float], Sequence[float]]  # of the IMU: time, acc and gyro
_NO_SAMPLE: _Sample = (0, (), ())


class SensorSystem(System):
    name = "sensor"

    def setup(self, parameters: Parameters, ecm: Any) -> None:
        base = " ".join(parameters.words("link"))
        self.base = self.link(base, ecm)
        self._bodies = rigid_bodies(self.model, base, ecm)
        self.mass = sum(body.mass for body in self._bodies)
        self._world = World(world_entity(ecm))

        origin, self._to_link = pose_from_gz(self._bodies[0].link_pose)
        x, y, z = parameters.numbers("imu_position", 3)
        self._imu = add(origin, rotate(self._to_link, (x, y, z)))
        centre = Vector3d()
        for link in map(Link, self.model.links(ecm)):
            inertial = link.world_inertial(ecm)
            centre += inertial.pose().pos() * (inertial.mass_matrix().mass() / self.mass)
        self.cog = from_gz(self.base.world_pose(ecm).inverse().coord_position_add(centre))

        self._publishers = {
            topic: topic.advertise(self.node, self.model_name) for topic in (topics.IMU, *MESSAGES)
        }
        self._object: Callable[[Any], float] | None = None
        self._reader: WorldReader | None = None
        self._inbox: ContactInbox | None = None
        self.restart(ecm)

    def restart(self, ecm: Any) -> None:
        for body in self._bodies:
            body.watch(ecm)
        self._last_imu: tuple[int, Vec, Quat] | None = None
        self._last_tick: tuple[int, Vec, Vec, Vec] | None = None
        self._next_imu = self._next_tick = self._steps = 0
        self._motions: list[Motion] = []
        self._samples: deque[_Sample] = deque([_NO_SAMPLE] * 2, maxlen=2)
        self._state: State | None = None

    def track(self, request: Mapping[str, str], ecm: Any) -> None:
        """Publish what a joining host asks for: see WorldReader, and the topic `object`."""
        self._reader = WorldReader(request, self._world, ecm)
        if request.get("contact_sensors") and self._inbox is None:
            self._inbox = ContactInbox(self.node, self.model_name, self._world.name(ecm))
        self._object = None
        if request.get("model"):
            self._object = self._position_of(f"{request['model']}::{request.get('part')}", ecm)

    def _position_of(self, name: str, ecm: Any) -> Callable[[Any], float]:
        """A joint's position, or how far a link has gone horizontally."""
        links, joints = named_parts(self._world, ecm)
        if name in joints:
            joints[name].enable_position_check(ecm, True)
            return lambda ecm: (joints[name].position(ecm) or (0.0,))[0]
        if name not in links:
            raise LookupError(f"the running world has no {name}")
        start = links[name].world_pose(ecm).pos()
        return lambda ecm: hypot(*from_gz(links[name].world_pose(ecm).pos() - start)[:2])

    def repeat(self) -> None:
        """Publish the last tick again, for a subscriber that was not yet discovered."""
        for sample in self._samples:
            self._publish_imu(sample)
        self._publish_state()

    def post_update(self, info: Any, ecm: Any) -> None:
        """Read the bodies straight after the physics, for `step` to publish.

        Play and Step in Gazebo's usual window overwrite the server's state between two steps, with
        a copy in which the probes are long out of date.
        """
        now_us = info.sim_time // MICROSECOND
        if now_us >= self._next_imu:
            self._motions = self._read(now_us, ecm)

    def step(self, now_us: int, dt: float, ecm: Any) -> None:
        if now_us >= self._next_imu:
            self._next_imu = now_us - now_us % IMU_US + IMU_US
            is_tick = now_us >= self._next_tick
            if self._last_tick is None:
                self._gravity = from_gz(self._world.gravity(ecm))  # not there during `setup`
            motions, self._motions = self._motions or self._read(now_us, ecm), []
            position, orientation = self._sample_imu(now_us, motions[0])
            if is_tick:
                self._next_tick = now_us - now_us % TICK_US + TICK_US
                contact = self._contact(now_us, motions, ecm)
                self._sample_state(now_us, position, orientation, contact, ecm)
        self._steps += 1

    def _read(self, now_us: int, ecm: Any) -> list[Motion]:
        bodies = self._bodies if now_us >= self._next_tick else self._bodies[:1]
        return [body.motion(ecm) for body in bodies]

    def _sample_imu(self, now_us: int, motion: Motion) -> tuple[Vec, Quat]:
        origin, turn, moving, rate = motion
        arm, orientation = rotate(turn, self._imu), multiply(turn, self._to_link)
        position, velocity = add(origin, arm), add_cross(moving, rate, arm)
        if self._last_imu:
            then, old_velocity, old_orientation = self._last_imu
            dt, gravity = (now_us - then) / 1e6, -self._gravity[2]
            acc = specific_force(old_velocity, velocity, old_orientation, orientation, dt, gravity)
            self._samples.append((now_us, acc, rotate_back(orientation, rate)))
            self._publish_imu(self._samples[-1])
        self._last_imu = now_us, velocity, orientation
        return position, orientation

    def _sample_state(
        self,
        now_us: int,
        position: Vec,
        orientation: Quat,
        contact: tuple[Sequence[float], Sequence[float]],
        ecm: Any,
    ) -> None:
        servo, rotor = self.bus.systems.get("servo"), self.bus.systems.get("rotor")
        (_, earlier_acc, earlier_gyro), (_, acc, gyro) = self._samples
        force, torque = contact
        self._state = State(
            time_us=(now_us,),
            earlier_acc=earlier_acc,
            earlier_gyro=earlier_gyro,
            acc=acc,
            gyro=gyro,
            position=position,
            orientation=orientation,
            servo=servo.angles(now_us, ecm) if servo else (),
            rotor=rotor.fractions() if rotor else (),
            contact_force=force,
            contact_torque=torque,
            object=(self._object(ecm),) if self._object else (),
            **self._read_world(now_us, any(force) or any(torque), ecm),
        )
        self._publish_state()

    def _read_world(self, now_us: int, touching: bool, ecm: Any) -> dict[str, list[float]]:
        reader, fields = self._reader, {}
        if reader and reader.has_bodies:
            fields = {"bodies": reader.poses(ecm), "joints": reader.joint_positions(ecm)}
        if reader and self._inbox and (touching or reader.has_bodies):
            messages = self._inbox.take(now_us)
            fields["contact_points"] = reader.contact_points(messages, now_us - TICK_US, ecm)
        elif self._inbox:
            self._inbox.discard()
        return fields

    def _contact(
        self, now_us: int, motions: list[Motion], ecm: Any
    ) -> tuple[Sequence[float], Sequence[float]]:
        """The force and torque since the last tick, which are empty at the first."""
        contact: tuple[Sequence[float], Sequence[float]] = (), ()
        bus, steps = self.bus, self._steps
        moment, linear, angular = momentum(self._bodies, motions)
        if self._last_tick:
            then, old_moment, old_linear, old_angular = self._last_tick
            rate = 1e6 / (now_us - then)
            with_weight = _unexplained(linear, old_linear, rate, bus.force, steps)
            force = add(with_weight, self._gravity, -self.mass)
            # Each step's forces act where the robot stood at that step's start.
            share = (steps - 1) / (2 * steps)
            between = add(old_moment, add(moment, old_moment, -1.0), share)
            torque = _unexplained(angular, old_angular, rate, bus.torque, steps)
            torque = add_cross(torque, with_weight, add(ZERO, between, 1 / self.mass))
            contact = ZERO, ZERO
            if hypot(*force) > _FORCE_FLOOR or hypot(*torque) > _TORQUE_FLOOR:
                # From the true centre, which the servos move a little, to the body's fixed one.
                origin, turn = pose_from_gz(self.base.world_pose(ecm))
                fixed = add(origin, rotate(turn, self.cog))
                contact = force, add_cross(torque, force, add(fixed, moment, -1 / self.mass))
        self._last_tick = now_us, moment, linear, angular
        bus.force, bus.torque, self._steps = ZERO, ZERO, 0
        return contact

    def _publish_imu(self, sample: _Sample) -> None:
        publisher = self._publishers[topics.IMU]
        if sample is not _NO_SAMPLE and publisher.has_connections():
            publisher.publish(imu_message(*sample))

    def _publish_state(self) -> None:
        for topic, make in MESSAGES.items():
            publisher = self._publishers[topic]
            if self._state and publisher.has_connections():
                message = make(self._state)
                if message is not None:
                    publisher.publish(message)


def _unexplained(now: Vec, before: Vec, rate: float, applied: Vec, steps: int) -> Vec:
    """A momentum's rate of change, less the mean of what was applied."""
    return (
        (now[0] - before[0]) * rate - applied[0] / steps,
        (now[1] - before[1]) * rate - applied[1] / steps,
        (now[2] - before[2]) * rate - applied[2] / steps,
    )


def get_system() -> SensorSystem:
    return SensorSystem()
