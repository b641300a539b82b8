"""A process beside a flight, for work whose pace others decide: a network's peers and their floods.

The flight's end never waits. Messages are pickled, each after its length.
"""

import os
import pickle
import select
import socket
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from beetle.errors import InputError

_ROOT = Path(__file__).resolve().parents[1]
_LENGTH = 4  # bytes
_READ_BYTES = 256 * 1024  # in one call, which bounds its time
_BACKLOG_BYTES = 4 * 1024 * 1024
_START_SECONDS, _CLOSE_SECONDS = 120.0, 3.0
_NICENESS = 10


def start_module(module: str, connection: int) -> subprocess.Popen[bytes]:
    """Runs one of our modules, with the descriptor `connection` as its argument."""
    paths = os.pathsep.join(filter(None, [str(_ROOT), os.environ.get("PYTHONPATH")]))
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module, str(connection)],
        env=os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"},
        stdin=subprocess.DEVNULL,
        pass_fds=[connection],
        process_group=0,  # Ctrl-C is for the flight. In a new session, niceness might not count
    )


def _framed(message: object) -> bytes:
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return len(data).to_bytes(_LENGTH) + data


class SideProcess:
    """The flight's end. `module` calls `serve`, and `greeting` is the first thing that it sends.

    Raises InputError if the process does not start. `name` is what the error calls it.
    """

    def __init__(self, module: str, settings: object, name: str) -> None:
        self.alive = True
        self._outgoing, self._incoming = bytearray(), bytearray()
        self._sending = threading.Lock()
        self._drainer: threading.Thread | None = None  # while the socket is full
        self._socket, theirs = socket.socketpair()
        with theirs:
            self.process = start_module(module, theirs.fileno())
        try:
            self._socket.settimeout(_START_SECONDS)
            with suppress(OSError):
                self._socket.sendall(_framed(settings))
            self._socket.setblocking(False)
            self.greeting = self._await_greeting(name)
        except BaseException:
            self.process.kill()
            self.close()
            raise

    def has_room(self) -> bool:
        """False while the process is far behind: the caller should then leave messages out."""
        return self.alive and len(self._outgoing) < _BACKLOG_BYTES

    def send(self, message: object) -> None:
        with self._sending:
            self._outgoing += _framed(message)
            self._flush()
            if self._outgoing and not self._drainer:  # the flight may pause, and send no more
                self._drainer = threading.Thread(target=self._drain, daemon=True)
                self._drainer.start()

    def receive(self, most: int) -> list[Any]:
        """Up to `most` of the messages that have arrived whole."""
        messages: list[Any] = []
        incoming, has_read = self._incoming, False
        while len(messages) < most:
            end = _LENGTH + int.from_bytes(incoming[:_LENGTH])
            if len(incoming) >= end:
                messages.append(pickle.loads(incoming[_LENGTH:end]))
                del incoming[:end]
            elif has_read:
                break
            else:
                has_read = True
                self._read()
        return messages

    def close(self) -> None:
        """The process is given a moment for what it has been sent."""
        if drainer := self._drainer:
            drainer.join(_CLOSE_SECONDS)
        with suppress(OSError, subprocess.TimeoutExpired):
            self._socket.shutdown(socket.SHUT_RDWR)  # which also ends the drainer
            self.process.wait(_CLOSE_SECONDS)
        self.alive = False
        self.process.kill()
        self.process.wait()
        if drainer:
            drainer.join()
        self._socket.close()

    def _await_greeting(self, name: str) -> Any:
        while self.alive and select.select([self._socket], [], [], _START_SECONDS)[0]:
            for greeting in self.receive(1):
                if isinstance(greeting, InputError):
                    raise greeting
                return greeting
        raise InputError(f"the process of {name} did not start")

    def _read(self) -> None:
        try:
            data = self._socket.recv(_READ_BYTES)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        self._incoming += data
        self.alive &= bool(data)

    def _drain(self) -> None:
        while True:
            select.select([], [self._socket], [], _CLOSE_SECONDS)
            with self._sending:
                self._flush()
                if not self._outgoing:
                    self._drainer = None
                    return

    def _flush(self) -> None:
        try:
            if self._outgoing:
                del self._outgoing[: self._socket.send(self._outgoing, socket.MSG_NOSIGNAL)]
        except BlockingIOError:
            pass
        except OSError:
            self.alive = False
            self._outgoing.clear()


class FlightEnd:
    """The side process's end. Both calls wait. Any thread may send."""

    def __init__(self, connection: socket.socket) -> None:
        self._socket, self._sending = connection, threading.Lock()

    def send(self, message: object) -> None:
        data = _framed(message)
        with self._sending, suppress(OSError):  # `receive` tells that the flight is over
            self._socket.sendall(data)

    def receive(self) -> Any:
        """None once the flight is over, however it ended."""
        try:
            length = int.from_bytes(self._socket.recv(_LENGTH, socket.MSG_WAITALL))
            data = self._socket.recv(length, socket.MSG_WAITALL) if length else b""
        except OSError:
            return None
        return pickle.loads(data) if length and len(data) == length else None

    def has_more(self) -> bool:
        return bool(select.select([self._socket], [], [], 0)[0])


def serve(main: Callable[[Any, FlightEnd], None]) -> None:
    """Calls `main(settings, flight)`, which sends a greeting, or raises InputError before it."""
    os.nice(_NICENESS)  # the control loop goes first
    flight = FlightEnd(socket.socket(fileno=int(sys.argv[1])))
    try:
        if (settings := flight.receive()) is not None:
            main(settings, flight)
    except InputError as error:
        flight.send(error)
