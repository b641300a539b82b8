"""Lets one host step the world. Without a host it does nothing.

The host joins on `lockstep/request`. From then on the world waits at each multiple of 10 ms, just
after the sensors have published, for the `lockstep/command` with that stamp, and for the
`lockstep/load` too if the command's header names one. Whenever the world waits long or is paused,
`lockstep/status` says so and both ends repeat themselves, so a lost message costs only time.
A host on this machine may be silent for as long as it lives.
A host that is dropped is told before the world moves on, since the states of a free world look
like answers to a host that keeps pace with them.
"""

import queue
import time
from typing import Any

from plugins_py.common import presence, topics
from plugins_py.common.system import Parameters, System
from plugins_py.common.topics import IMU_US, TICK_US

_POLL = 0.05
_ORDER = ["sensor", "lockstep", "rotor", "servo"]


class LockstepSystem(System):
    name = "lockstep"

    def setup(self, parameters: Parameters, ecm: Any) -> None:
        # `hold` is for a server that its host has started, and that ends when the host does.
        self._hold = parameters.words("hold", "false") in (["true"], ["1"])
        self._timeout = parameters.positive("timeout", "10")
        self._host = ""
        self._next_report = 0.0
        self._inbox: queue.SimpleQueue[tuple[topics.Topic, Any]] = queue.SimpleQueue()
        self._status = topics.STATUS.advertise(self.node, self.model_name)
        for topic in (topics.REQUEST, topics.STEP, topics.LOAD):
            self.node.subscribe(
                topic.type,
                topic.path(self.model_name),
                lambda message, topic=topic: self._inbox.put((topic, message)),
            )

    def restart(self, ecm: Any) -> None:
        if self._host:
            self._fail("the world was reset during the flight")

    def idle(self) -> None:
        if time.monotonic() > self._next_report:
            self._next_report = time.monotonic() + _POLL
            while not self._inbox.empty():  # whatever else is dropped here will be sent again
                topic, message = self._inbox.get()
                if topic is topics.REQUEST and self._is_leaving(topics.from_header(message)):
                    self._release()
            self._report("paused")

    def step(self, now_us: int, dt: float, ecm: Any) -> None:
        if now_us % TICK_US == 0 and (self._hold or self._host or not self._inbox.empty()):
            self._wait(now_us, dt, ecm)

    def _wait(self, now_us: int, dt: float, ecm: Any) -> None:
        if self._host and self.bus.error:
            self._fail(self.bus.error)
        command = load = None
        waited = 0.0
        while command is None or (command.header.data and load is None):
            if not (self._hold or self._host) and self._inbox.empty():
                return
            try:
                topic, message = self._inbox.get(timeout=_POLL)
            except queue.Empty:
                waited += _POLL
                if waited > self._timeout and not (self._hold or presence.is_present(self._host)):
                    print(f"{self.model_name}: the host is silent; rotors stopped", flush=True)
                    self._release()
                    self._report("released")
                topic = None
            if topic is topics.REQUEST:
                self._answer(topics.from_header(message), dt, ecm)
            elif topic and self._host and topics.stamp(message) == now_us:
                command, load = (message, load) if topic is topics.STEP else (command, message)
                continue
            if self._host:
                self._report_waiting(now_us)
        positions, self.bus.thrust = command.position[:], command.normalized[:]
        rotors = len(self.bus.thrust)
        self.bus.servo = positions[:rotors]
        if len(positions) > rotors:
            self.bus.grip = positions[rotors]
        self.bus.load = None
        if load is not None:
            self.bus.load = topics.vector(load.force), topics.vector(load.torque)
        elif len(command.velocity) == 6:
            fx, fy, fz, tx, ty, tz = command.velocity[:]
            self.bus.load = (fx, fy, fz), (tx, ty, tz)

    def _answer(self, request: dict[str, str], dt: float, ecm: Any) -> None:
        if self._is_leaving(request):
            self._release()
        elif request.get("request") == "join" and request.get("host") and not self._host:
            self._host = request["host"]
            self.bus.locked = True
            if self.bus.error:
                self._fail(self.bus.error)
            elif list(self.bus.systems) != _ORDER:
                self._fail(f"needs the systems {_ORDER} in that order, not {[*self.bus.systems]}")
            elif IMU_US % round(dt * 1e6):
                self._fail(f"the world's step of {dt:g} s does not divide 0.005 s")
            else:
                try:
                    self.bus.systems["sensor"].track(request, ecm)
                except (LookupError, ValueError) as error:
                    self._fail(str(error))

    def _is_leaving(self, request: dict[str, str]) -> bool:
        return request.get("request") == "leave" and request.get("host") == self._host != ""

    def _release(self) -> None:
        if "rotor" in self.bus.systems:
            self.bus.systems["rotor"].cut()
        self._host, self.bus.load, self.bus.locked = "", None, False

    def _fail(self, error: str) -> None:
        self._report("failed", error=error)
        self._release()

    def _report_waiting(self, now_us: int) -> None:
        sensor, rotor = self.bus.systems["sensor"], self.bus.systems["rotor"]
        if time.monotonic() > self._next_report:
            self._next_report = time.monotonic() + _POLL / 2
            sensor.repeat()
            self._report("waiting", time_us=now_us, mass=sensor.mass, max_thrust=rotor.max_thrust)

    def _report(self, state: str, **details: object) -> None:
        self._status.publish(topics.to_header(state=state, host=self._host, **details))


def get_system() -> LockstepSystem:
    return LockstepSystem()
