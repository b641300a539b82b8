"""Poses of one rigid body from Vicon, Qualisys or VRPN. Their libraries run in `relay.py`."""

import json
import os
import select
import shlex
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from importlib.util import find_spec

from controller.types.signals import MocapSample
from hw_interface.clock import Clock
from hw_interface.link import LinkError
from hw_interface.mocap import relay
from hw_interface.mocap.config import Mocap
from hw_interface.mocap.frames import Stamps
from hw_interface.mocap.timing import CaptureClock

_NAMES = {"vicon": "Vicon", "qualisys": "Qualisys", "vrpn": "VRPN"}
_START_SECONDS = 20.0
_BATCH = 256  # messages a poll, so that a backlog cannot block the loop


class LibraryClient:
    emulated = False

    def __init__(self, config: Mocap, clock: Clock) -> None:
        self.config, self.timing, self._clock = config, CaptureClock(config), clock
        self._name, self._body = _NAMES[config.system], str(config.rigid_body)
        self._problem = "no frames arrive"
        self._tracked: list[str] | None = None  # in the last frame, unless a problem came since
        if not find_spec(module := relay.LIBRARIES[config.system]):
            command = shlex.join([sys.executable, "-m", "pip", "install", module])
            raise LinkError(f"mocap.system {config.system} needs a library: {command}", "no_mocap")
        self._socket, far = socket.socketpair(type=socket.SOCK_SEQPACKET)
        self._socket.setblocking(False)
        arguments = [config.system, config.server, str(config.tcp_port), self._body]
        try:
            with far:
                self.process = subprocess.Popen(
                    [sys.executable, "-P", relay.__file__, *arguments],
                    stdin=far.fileno(),
                    stdout=subprocess.DEVNULL,  # the libraries print
                    stderr=subprocess.DEVNULL,
                    env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # it forks
                    start_new_session=True,  # Ctrl-C starts a landing, which needs the poses
                )
        except (OSError, ValueError) as error:
            self._socket.close()
            raise LinkError(f"{self._name}'s library cannot start: {error}", "no_mocap") from error
        self._running = True
        try:  # its first message says that the library is loaded
            select.select([self._socket], [], [], _START_SECONDS)
        except BaseException:
            self.close()
            raise

    def filenos(self) -> list[int]:
        return [self._socket.fileno()] if self._running else []

    def close(self) -> None:
        self._running = False
        self._socket.close()
        if self.process.returncode is None:  # not waited for, so the number is still its own
            with suppress(ProcessLookupError):
                os.killpg(self.process.pid, signal.SIGKILL)
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(1)

    def trouble(self) -> str:
        if self._tracked is None:
            return (
                f"{self._name} at {self.config.server}:{self.config.tcp_port}: {self._problem}. "
                "Is it streaming, with the body in view, at the site file's mocap.server?"
            )
        others = ", ".join(repr(name) for name in self._tracked if name != self._body) or "none"
        return (
            f"{self._name} does not track the rigid body {self._body!r}: check its name, and that "
            f"its markers are in view; the others in view are: {others}"
        )

    def poll(self) -> list[MocapSample]:
        samples = []
        with suppress(BlockingIOError):
            for _ in range(_BATCH * self._running):
                if not (data := self._socket.recv(65536)):
                    self._running, self._tracked = False, None
                    self._problem = "the process that reads it has ended"
                    break
                if sample := self._decode(data):
                    samples.append(sample)
        return samples

    def _decode(self, data: bytes) -> MocapSample | None:
        message = json.loads(data)
        if "problem" in message:
            self._problem, self._tracked = message["problem"], None
            self.timing.restart()
            return None
        self._tracked = message["tracked"]
        arrival = self._clock.now() - (time.monotonic() - message["arrival"])
        captured = self.timing.capture_time(Stamps(message["stamp"]), arrival)
        return self.config.imu_pose(captured, *message["pose"]) if message["pose"] else None
