"""Odometry from another program on this computer: one JSON object in each UDP datagram."""

import socket
from contextlib import suppress
from math import isfinite
from typing import Any

import orjson

from controller.types.signals import OdometrySample
from hw_interface.clock import Clock
from hw_interface.link import LinkError

LOOPBACK = "127.0.0.1"
_MOST_AT_ONCE = 64  # datagrams, so that a flood cannot hold up the tick


def encode(sample: OdometrySample, age: float) -> bytes:
    """As the emulator sends it."""
    parts = {"position": sample.position, "orientation": sample.orientation}
    extras = {"velocity": sample.velocity, "covariance": sample.covariance}
    return orjson.dumps({"age": age, **parts, **extras, "emulated": True})


def _numbers(message: dict[str, Any], key: str, count: int, optional: bool = False) -> Any:
    values = message.get(key)
    if values is None and optional:
        return None
    fits = isinstance(values, list) and len(values) == count
    if not (fits and all(type(value) in (int, float) for value in values or ())):
        raise ValueError(f"{key} must be {count} numbers")
    return tuple(map(float, values or ()))


class OdometryPort:
    def __init__(self, port: int, clock: Clock) -> None:
        self._clock, self._port = clock, port
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            self._socket.bind((LOOPBACK, port))
        except OSError as error:
            self._socket.close()
            problem = f"cannot listen on odometry_port {port}: {error.strerror}"
            raise LinkError(problem, "no_mocap") from None
        self._socket.setblocking(False)
        self.emulated = False
        self._problem = ""  # with the last datagram that was skipped

    def fileno(self) -> int:
        return self._socket.fileno()

    def close(self) -> None:
        self._socket.close()

    def trouble(self) -> str:
        """Why there is no sample."""
        if self._problem:
            return f"what comes to odometry_port {self._port} is not odometry: {self._problem}"
        return f"nothing comes to odometry_port {self._port}"

    def poll(self) -> list[OdometrySample]:
        """Stamped on the clock, by their arrival less their `age`."""
        samples = []
        with suppress(BlockingIOError):
            for _ in range(_MOST_AT_ONCE):
                data = self._socket.recv(4096)
                try:
                    samples.append(self._decode(data))
                except ValueError as error:
                    self._problem = str(error)
        return samples

    def _decode(self, data: bytes) -> OdometrySample:
        message = orjson.loads(data)
        if not isinstance(message, dict):
            raise ValueError("expected a JSON object")
        age: Any = message.get("age")
        if not (type(age) in (int, float) and isfinite(age) and age >= 0):
            raise ValueError("age must be a number of seconds, at least 0")
        self.emulated |= bool(message.get("emulated"))
        return OdometrySample(
            self._clock.now() - age,
            _numbers(message, "position", 3),
            _numbers(message, "orientation", 4),
            _numbers(message, "velocity", 3, optional=True),
            _numbers(message, "covariance", 36, optional=True),
        )
