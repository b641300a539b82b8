"""The operator's heartbeat: signed UDP datagrams between their computer and the robot's.

Each side sends its own mark, a random session and the time on its clock, and echoes the last mark
that it got. It believes the other only as of the mark echoed. So a recorded or delayed datagram
proves nothing new, one from another flight nothing at all, and the clocks need not agree.
"""

import hmac
import os
import secrets
import socket
import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from enum import IntEnum
from math import inf
from pathlib import Path
from typing import NamedTuple

from beetle.errors import InputError
from beetle.inputs.files import read_text
from hw_interface.clock import Clock
from hw_interface.link import LinkError
from hw_interface.spinal.site import Operator

FROM_OPERATOR, FROM_ROBOT = b"beetle>1", b"beetle<1"
_BODY = struct.Struct("<8s16sd16sdBf?")
_KEY_BYTES = _SIGNATURE_BYTES = 32
_BATCH = 64  # datagrams a poll, so that a flood cannot hold the loop

Address = tuple[str, int]


class Order(IntEnum):
    FLY = 0
    LAND = 1
    HALT = 2


class Mark(NamedTuple):
    session: bytes = bytes(16)
    time: float = 0.0


@dataclass(frozen=True)
class Beat:
    """The robot's has the order that it follows, and its battery."""

    mark: Mark
    echo: Mark
    order: Order
    volts: float = 0.0
    battery_low: bool = False


def make_key(path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except FileExistsError:
        raise InputError(f"{path} exists; delete it first to make a new key") from None
    with os.fdopen(descriptor, "w") as file:
        file.write(secrets.token_hex(_KEY_BYTES) + "\n")


def read_key(path: Path) -> bytes:
    advice = "`beetle board key` makes one, and both computers need the same"
    if not path.exists():
        raise InputError(f"the operator's key {path} is missing: {advice}")
    with suppress(ValueError):
        if len(key := bytes.fromhex(read_text(path, 1000))) == _KEY_BYTES:
            return key
    raise InputError(f"{path} is not a key of {2 * _KEY_BYTES} hexadecimal digits: {advice}")


class Channel:
    """One end. `sends` is FROM_OPERATOR or FROM_ROBOT, so that nothing can be reflected."""

    def __init__(self, config: Operator, sends: bytes, clock: Clock) -> None:
        self._key, self._sends, self._clock = read_key(Path(config.key_file)), sends, clock
        self.session = secrets.token_bytes(16)
        self.rejected = 0
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.setblocking(False)

    def send(self, to: Address, echo: Mark, order: Order, volts: float, battery_low: bool) -> None:
        mark = Mark(self.session, self._clock.now())
        body = _BODY.pack(self._sends, *mark, *echo, order, volts, battery_low)
        with suppress(OSError):  # the network is down, which the other end will notice
            self.socket.sendto(body + self._signature(body), to)

    def receive(self) -> Iterator[tuple[Beat, Address]]:
        for _ in range(_BATCH):
            try:
                data, sender = self.socket.recvfrom(_BODY.size + _SIGNATURE_BYTES + 1)
            except OSError:
                return
            body, signature = data[: _BODY.size], data[_BODY.size :]
            if body.startswith(self._sends) or not self._is_signed(body, signature):
                self.rejected += 1
                continue
            _, session, time, echoed, echoed_time, order, volts, low = _BODY.unpack(body)
            mark, echo = Mark(session, time), Mark(echoed, echoed_time)
            yield Beat(mark, echo, Order(min(order, Order.HALT)), volts, low), sender

    def _signature(self, body: bytes) -> bytes:
        return hmac.digest(self._key, body, "sha256")

    def _is_signed(self, body: bytes, signature: bytes) -> bool:
        return hmac.compare_digest(signature, self._signature(body))


class Listener:
    """The robot's end, for one flight. `order` is the gravest that has come."""

    def __init__(self, config: Operator, clock: Clock) -> None:
        self.order = Order.FLY
        self._config, self._clock = config, clock
        self._heard = -inf
        self._channel = Channel(config, FROM_ROBOT, clock)
        try:
            self._channel.socket.bind((config.address, config.port))
        except OSError as error:
            self.close()
            raise LinkError(
                f"cannot listen on {config.address}:{config.port}: {error.strerror}; "
                "operator.address in the site file must be this computer's",
                "no_operator",
            ) from error

    @property
    def alive(self) -> bool:
        return self._clock.now() - self._heard < self._config.timeout_s

    @property
    def rejected(self) -> int:
        return self._channel.rejected

    def poll(self, volts: float, battery_low: bool) -> None:
        for beat, sender in self._channel.receive():
            if beat.echo.session == self._channel.session:
                self._heard = max(self._heard, beat.echo.time)
                # However old its echo: the way back may be down while the way here works.
                self.order = max(self.order, beat.order)
            self._channel.send(sender, beat.mark, self.order, volts, battery_low)

    def close(self) -> None:
        self._channel.socket.close()
