"""The host's end of the lockstep protocol, which plugins_py/lockstep_system.py describes."""

import json
import os
import queue
import uuid
from collections import deque
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any

import numpy as np

from controller.types.rotation import ZERO
from controller.types.signals import Command, Wrench
from hw_interface.link import LinkError
from hw_interface.model.scene import ROBOT, Scene
from hw_interface.sim.engine import EngineState
from hw_interface.sim.gazebo.bare_floor import FloorContact, bare_floor
from hw_interface.sim.world_tracker import WorldTracker
from hw_interface.world_state import WorldState
from plugins_py.common import presence, topics
from plugins_py.common.releases import loaded
from plugins_py.common.state import State
from plugins_py.common.topics import TICK_US

POLL = 0.05
_transport = import_module(loaded().transport)


class Client:
    """`sensors` is whether the server's world has our contact sensors.

    `check` is called whenever the server is quiet, and raises if it knows why.
    """

    def __init__(
        self, partition: str | None, scene: Scene, sensors: bool, check: Callable[[], None]
    ) -> None:
        options = _transport.NodeOptions()
        if partition is not None:
            options.partition = partition
        self.node = _transport.Node(options)
        self._tracker, self._check = WorldTracker(scene), check
        self._wanted = _wanted(scene, self._tracker.links, sensors)
        floor = bare_floor(scene)
        self._floor = FloorContact(scene, floor, self._tracker.links) if floor else None
        self._has_bodies = bool(scene.movers.bodies)
        self._name = uuid.uuid4().hex
        self._presence = presence.announce(self._name)
        self._inbox: deque[tuple[topics.Topic, bytes]] = deque()
        self._wake_ups: queue.SimpleQueue[None] = queue.SimpleQueue()
        self._state: State | None = None
        self._status: dict[str, str] = {}
        self._outgoing: Any = None
        self._time = 0
        self._full_thrust = 0.0
        self._publishers = {
            topic: topic.advertise(self.node, ROBOT) for topic in (topics.REQUEST, topics.STEP)
        }
        self._subscribed = (topics.STATE, topics.STATUS)
        for topic in self._subscribed:
            self._subscribe(topic)

    @property
    def time_us(self) -> int:
        """Gazebo's, at the last state."""
        return self._time

    def join(self, timeout_s: float) -> float:
        """Stop the world at a tick, and return the robot's mass in it."""
        self._request("join")
        self._wait(
            lambda: self._request("join"),
            lambda: self._status.get("host") == self._name and self._status["state"] == "waiting",
            timeout_s,
        )
        self._time = int(self._status["time_us"])
        self._full_thrust = float(self._status["max_thrust"])
        return float(self._status["mass"])

    def begin(self, command: Command, load: Wrench) -> None:
        step = topics.STEP.stamped(self._time)
        step.position.extend(command.servo)
        if command.grip is not None:
            step.position.append(command.grip)
        step.normalized.extend([thrust / self._full_thrust for thrust in command.thrust])
        if load.force != ZERO or load.torque != ZERO:
            step.velocity.extend((*load.force, *load.torque))
        self._outgoing = step
        self._send()
        # Another thread of ours does the sending, and may be waiting for this very processor.
        os.sched_yield()

    def finish(self, timeout_s: float) -> EngineState:
        self._state = None
        self._wait(self._send, lambda: self._state is not None, timeout_s)
        assert self._state is not None
        self._time += TICK_US
        return self._engine_state(self._state)

    def close(self) -> None:
        self._request("leave")
        self._presence.close()
        # A callback that runs while the interpreter exits can crash it.
        for topic in self._subscribed:
            self.node.unsubscribe(topic.path(ROBOT))

    def _engine_state(self, state: Any) -> EngineState:
        """`state` is a State, whose fields have the lengths that an EngineState needs."""
        rotor: Any = tuple([share * self._full_thrust for share in state.rotor])
        contact = Wrench(state.contact_force, state.contact_torque)
        return EngineState(
            imu=((state.earlier_acc, state.earlier_gyro), (state.acc, state.gyro)),
            position=state.position,
            orientation=state.orientation,
            servo=state.servo,
            rotor=rotor,
            contact=contact,
            world=self._world(state, contact),
        )

    def _world(self, state: Any, contact: Wrench) -> WorldState:
        tracker = self._tracker
        if self._floor and any(contact.force):
            points = self._floor.points(state.position, state.orientation, contact)
        elif state.contact_points or self._has_bodies or tracker.state.contacts:
            points = np.array(state.contact_points).reshape(-1, 8)
            points[:, :2] %= len(tracker.links)  # -1 is a link that we do not know: our last
        else:
            return tracker.state
        return tracker.update(np.array(state.bodies).reshape(-1, 7), np.array(state.joints), points)

    def _subscribe(self, topic: topics.Topic) -> None:
        # Until we have joined, the states of a free-running world are no answers.
        inbox, wake_ups = self._inbox, self._wake_ups

        def receive(data: bytes, _: object) -> None:
            inbox.append((topic, data))
            if topic is topics.STATUS or self._full_thrust:
                wake_ups.put(None)

        self.node.subscribe_raw(
            topic.path(ROBOT), receive, topic.type_name, _transport.SubscribeOptions()
        )

    def _send(self) -> None:
        self._publishers[topics.STEP].publish(self._outgoing)

    def _request(self, request: str) -> None:
        message = topics.to_header(request=request, host=self._name, **self._wanted)
        self._publishers[topics.REQUEST].publish(message)

    def _wait(self, send: Callable[[], None], done: Callable[[], bool], timeout_s: float) -> None:
        """Send again until `done`, since whatever is published before discovery ends is lost.

        Silence is counted in polls and not by the clock, which runs on while we are suspended.
        """
        silence = 0.0
        while True:
            try:
                self._wake_ups.get(timeout=POLL)
            except queue.Empty:
                silence += POLL
            else:
                silence = 0.0
            status = self._read()
            if done():
                return
            if silence or status:
                self._check()
                send()
            if silence > timeout_s:
                raise TimeoutError

    def _read(self) -> bool:
        """Sort what has arrived. True if there was a status, as there is when the server idles."""
        status, newest = None, 0
        while self._inbox:
            topic, data = self._inbox.popleft()
            message = topic.type.FromString(data)
            if topic is topics.STATUS:
                status = self._status = topics.from_header(message)
            else:
                state = State.decode(message)
                newest = state.stamp
                if newest == self._time + TICK_US:
                    self._state = state
        if status and status["state"] == "failed" and status["host"] == self._name:
            self._check()
            raise LinkError(f"Gazebo cannot fly the robot: {status['error']}")
        if status and status["host"] not in ("", self._name):
            raise LinkError("another flight is attached to this Gazebo")
        if self._full_thrust and (newest > self._time + TICK_US or (status and not status["host"])):
            raise LinkError("Gazebo gave up waiting for the next command, and stopped the rotors")
        return status is not None


def _wanted(scene: Scene, links: Sequence[str], sensors: bool) -> dict[str, str]:
    """What the sensor system is to report, as `WorldReader` in plugins_py reads it."""
    model, _, part = (scene.object or "").partition("::")
    meshes = {
        f"{owner.name}::{link.name}::{shape.name}": shape.mesh.corners.mean(axis=0).tolist()
        for owner in scene.world.models.values()
        for link in owner.links.values()
        for shape in link.collisions
        if shape.mesh and shape.kind == "mesh"
    }
    movers = scene.movers
    lists = {"bodies": movers.bodies, "joints": movers.joints, "links": links, "meshes": meshes}
    texts = {"model": model, "part": part, "contact_sensors": "true" * sensors}
    return texts | {key: json.dumps(value) for key, value in lists.items()}
