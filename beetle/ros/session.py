"""The flight's end of the node: a script that flies the goals, and a report of each tick."""

import os
import re
import shlex
import socket
import sys
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from importlib.util import find_spec
from time import time as date

from beetle.errors import InputError
from beetle.flight.pace import RealTime
from beetle.flight.preparation import Setup
from beetle.inputs.scenario.script import Flight
from beetle.inputs.scenario.spec import MAX_SECONDS
from beetle.log import Tick
from beetle.operator.teleop.follower import Follower
from beetle.operator.teleop.session import Handling, describe
from beetle.ros.news import Goal, Land, Press, Refusals, Report, Settings, is_date
from beetle.ros.pilot import Pilot
from beetle.side_process import SideProcess
from beetle.text import printable
from controller.types.reference import Reference, Trajectory
from controller.types.signals import OdometrySample, Pose
from hw_interface.spinal.site import ROS_NAME, Ros

_MOST_AT_ONCE = 16  # messages, so that a backlog cannot hold up the tick
_LAST_DOMAIN = 232  # whose ports are below 65536


def check_network(namespace: str, site: Ros) -> int:
    """Raises InputError unless the node can start. Returns its domain."""
    if find_spec("cyclonedds") is None:
        command = shlex.join([sys.executable, "-m", "pip", "install", "cyclonedds==11.*"])
        raise InputError(f"beetle ros needs the extra `ros`: {command}")
    if not re.fullmatch(ROS_NAME, namespace):
        raise InputError(f"--namespace must be a ROS name, such as beetle1, not {namespace!r:.60}")
    names = [name for _, name in socket.if_nameindex()]
    if site.interface not in (None, *names):
        problem = f"the site file's ros.interface is {site.interface!r}"
        raise InputError(f"{problem}, and this computer has only {', '.join(names)}")
    domain = os.environ.get("ROS_DOMAIN_ID", "").strip() or "0"
    if not (domain.isdecimal() and int(domain) <= _LAST_DOMAIN):
        raise InputError(f"ROS_DOMAIN_ID must be from 0 to {_LAST_DOMAIN}, not {domain!r:.60}")
    return int(domain)


class Session:
    """`ros` is the script, `observe` the flight's `progress`, and `odometry` is for its link."""

    _setup: Setup
    _node: SideProcess

    def __init__(self, start: Pose) -> None:
        self._start, self._pace = start, RealTime()
        self._pilot: tuple[Pilot, Flight] | None = None
        self._goals: dict[bool, Goal] = {}  # the last press, and the last other goal
        self._samples: deque[OdometrySample] = deque(maxlen=_MOST_AT_ONCE)
        self._refusals = Refusals(0, "")

    def open(self, setup: Setup, namespace: str, domain: int, site: Ros) -> None:
        scene, simulated = setup.scene, setup.backend.simulated
        joints = tuple(scene.actuators.servos)
        settings = Settings(namespace, domain, site, scene.robot, joints, simulated)
        self._setup = setup
        self._node = SideProcess(f"{__package__}.node", settings, "the ROS node")

    def close(self) -> None:
        self._node.close()

    def ros(self, flight: Flight) -> Iterator[Reference]:
        yield Reference(Trajectory.hold(self._start))
        handling = Handling.of(self._setup)
        follower = Follower(flight.robot, handling.volume, self._start)
        pilot = Pilot(follower, handling.compensate, handling.compliance)
        self._pilot = pilot, flight
        while flight.time < MAX_SECONDS - 1:
            while self._goals:
                pilot.take(self._goals.popitem()[1], flight.time, flight.status)
            yield pilot.step(flight.time, flight.status)

    def observe(self, tick: Tick) -> None:
        mission, truth = self._setup.mission, tick.truth
        if self._node.has_room():
            ready = tick.scored and mission.end is None
            activity = self._pilot[0].activity if self._pilot else "holding"
            body = Pose(truth.cog, truth.tool.orientation) if truth else None
            readings = tick.status, tick.sensors.servo, tick.sensors.volts, body
            doing = ready, activity if ready else "", mission.end
            self._node.send(Report(tick.time, date(), mission.time, *readings, *doing))
        if truth:
            self._pace(tick)

    def odometry(self, now: float) -> list[OdometrySample]:
        """What has arrived, on the clock of `now`. The link asks at least once a tick."""
        self._receive()
        samples = [
            replace(one, time=now - max(date() - one.time, 0.0)) if is_date(one.time) else one
            for one in self._samples
        ]
        self._samples.clear()
        return samples

    def _note(self) -> str | None:
        count, last = self._refusals.count, printable(self._refusals.last)
        return f"ROS messages refused: {count}; the last on {last}" if count else None

    def line(self) -> str | None:
        """For the operator. None until the robot takes goals."""
        if self._pilot is None:
            return None
        pilot, flight = self._pilot
        return "\n".join(filter(None, [f"{pilot.activity}  {describe(flight)}", self._note()]))

    def _note_refusals(self, refusals: Refusals) -> None:
        """The result has one note of them, which is kept up to date."""
        notes, old = self._setup.mission.notes, self._note()
        self._refusals = refusals
        notes[:] = [*(note for note in notes if note != old), str(self._note())]

    def _receive(self) -> None:
        mission = self._setup.mission
        for message in self._node.receive(_MOST_AT_ONCE):
            if isinstance(message, OdometrySample):
                self._samples.append(message)
            elif isinstance(message, Refusals):
                self._note_refusals(message)
            elif not isinstance(message, Land):
                self._goals[isinstance(message, Press)] = message
            elif mission.scored:
                mission.finish("completed")
            elif mission.end is None:
                mission.finish("interrupted", "asked to land before it was ready for goals")
        if not self._node.alive and mission.end is None:
            mission.finish("ros_lost", "the node's process has ended")
