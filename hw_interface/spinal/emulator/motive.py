"""A NatNet server for one rigid body: unicast, and on the loopback address only."""

import socket
import struct
from contextlib import suppress
from math import radians

from controller.types.rotation import add, from_rpy, multiply, rotate
from controller.types.signals import MocapSample
from hw_interface.link import LinkError
from hw_interface.mocap.config import Mocap
from hw_interface.mocap.frames import CONNECT, FRAME, KEEP_ALIVE, SERVER_INFO, Stamps, datagram
from hw_interface.mocap.natnet import EMULATOR_NAME

LOOPBACK = "127.0.0.1"
_CLIENT_SECONDS = 5.0  # a unicast client that stays quiet this long is forgotten
_TICKS_PER_SECOND = 10**7  # as Windows counts
_UPTIME = 86400.0  # s for which its computer ran before Motive


def pack_frame(
    number: int, sample: MocapSample | None, config: Mocap, version: tuple[int, int], stamps: Stamps
) -> bytes:
    """The frame for a pose of the IMU; without one, the body is sent as not tracked."""
    (x, y, z), (qw, qx, qy, qz) = (0.0, 0.0, 0.0), (1.0, 0.0, 0.0, 0.0)
    if sample:
        offset = config.marker_offset
        x, y, z = add(sample.position, rotate(sample.orientation, offset.position))
        qw, qx, qy, qz = multiply(sample.orientation, from_rpy(*map(radians, offset.rpy_deg)))
    if config.y_is_up:
        y, z, qy, qz = z, -y, qz, -qy
    body = struct.pack("<i8fh", config.rigid_body, x, y, z, qx, qy, qz, qw, 0.0, bool(sample))
    sized = version >= (4, 1)

    def section(record: bytes = b"") -> bytes:
        return struct.pack("<ii", bool(record), len(record))[: 8 if sized else 4] + record

    markers = section(b"beetle\0" + struct.pack("<i3f", 1, x, y, z)) + section()
    # Skeletons, assets from 4.1, labelled markers, force plates and devices; then the stamps.
    times = struct.pack("<8xd3Q", stamps.seconds, stamps.exposure, stamps.exposure, stamps.transmit)
    rest = section() * (5 if sized else 4) + times + bytes(14 if sized else 6)
    return datagram(FRAME, struct.pack("<i", number) + markers + section(body) + rest)


class Motive:
    """Port 0 takes any free one."""

    def __init__(self, config: Mocap, port: int, version: tuple[int, int] = (4, 1)) -> None:
        self.config = config
        self.version = version
        self.name = EMULATOR_NAME
        self._clients: dict[tuple[str, int], float] = {}
        self._number = 0
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.setblocking(False)
        try:
            self.socket.bind((LOOPBACK, port))
        except OSError as error:
            self.socket.close()
            raise LinkError(f"cannot serve NatNet on UDP port {port}: {error.strerror}") from error
        self.port: int = self.socket.getsockname()[1]

    def serve(self, now: float) -> None:
        with suppress(OSError):
            while True:
                data, client = self.socket.recvfrom(2048)
                message = int.from_bytes(data[:2], "little")
                if message == CONNECT:
                    info = struct.pack(
                        "<256s4x2B2xQ7x", self.name.encode(), *self.version, _TICKS_PER_SECOND
                    )
                    self.socket.sendto(datagram(SERVER_INFO, info), client)
                if message == CONNECT or (message == KEEP_ALIVE and client in self._clients):
                    self._clients[client] = now

    def stream(self, sample: MocapSample | None, now: float, age: float = 0.0) -> None:
        """`age` is the time since the exposure."""
        self._number += 1
        exposed, sent = (round((_UPTIME + t) * _TICKS_PER_SECOND) for t in (now - age, now))
        self._clients = {c: t for c, t in self._clients.items() if now - t < _CLIENT_SECONDS}
        stamps = Stamps(now - age, exposed, sent)
        self.send(pack_frame(self._number, sample, self.config, self.version, stamps))

    def send(self, data: bytes) -> None:
        for client in self._clients:
            with suppress(OSError):
                self.socket.sendto(data, client)
