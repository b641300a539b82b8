"""Poses of one rigid body from OptiTrack's NatNet 3 or 4.

The natnet package decodes the records. Its client is not used: it gives no arrival times, prints
from the loop, and stops at the first datagram that it cannot decode whole.
"""

import socket
import struct
from contextlib import suppress
from ipaddress import IPv4Address
from math import hypot, inf, isfinite, radians

from natnet import RigidBody, ServerInfo, Version
from natnet.packet_buffer import PacketBuffer

from controller.types.rotation import add, canonical, conjugate, from_rpy, multiply, rotate
from controller.types.signals import MocapSample
from hw_interface.clock import Clock
from hw_interface.link import LinkError
from hw_interface.mocap.config import Mocap

CONNECT, SERVER_INFO, FRAME, KEEP_ALIVE = 0, 1, 7, 10
EMULATOR_NAME = "beetle board emulate"
_SO_TIMESTAMPNS = 35  # Linux; Python has no name for it
_TIMESPEC = struct.Struct("@ll")
_BATCH = 256  # datagrams a poll, so that a flood cannot hold the loop


def datagram(message: int, payload: bytes = b"") -> bytes:
    return struct.pack("<HH", message, len(payload)) + payload


def read_frame(data: bytes, version: Version) -> tuple[int, list[RigidBody]]:
    """A data frame's number and rigid bodies. Raises ValueError or struct.error if it is cut."""
    buffer = PacketBuffer(data)
    section = "<II" if version >= Version(4, 1) else "<I"  # a count, and from 4.1 a size
    number = buffer.read("<4xi")[0]
    for _ in range(buffer.read(section)[0]):  # marker sets, whose names may be in any encoding
        buffer.pointer = data.index(0, buffer.pointer) + 1
        markers = buffer.read("<I")[0]
        buffer.pointer += 12 * markers
    markers = buffer.read(section)[0]
    buffer.pointer += 12 * markers
    count = buffer.read(section)[0]
    return number, [RigidBody.read_from_buffer(buffer, version) for _ in range(count)]


class MocapClient:
    def __init__(self, config: Mocap, clock: Clock) -> None:
        self.config = config
        self.server: ServerInfo | None = None
        self.bad_datagrams = 0
        self._clock = clock
        self._bodies: list[int] | None = None
        self._number: int | None = None
        self._greeted = -inf
        self._framed = -inf
        self._unmount = conjugate(from_rpy(*map(radians, config.marker_offset.rpy_deg)))
        self._sockets: list[socket.socket] = []
        local = config.interface or (
            "127.0.0.1" if IPv4Address(config.server).is_loopback else "0.0.0.0"
        )
        try:
            self._socket().bind((local, 0))  # commands, and unicast data
            if config.multicast_group:
                data = self._socket()
                data.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
                data.bind((config.multicast_group, config.data_port))
                membership = socket.inet_aton(config.multicast_group) + socket.inet_aton(local)
                data.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
        except OSError as error:
            self.close()
            raise LinkError(
                f"cannot listen for motion capture on {local}: {error.strerror}; check "
                "mocap.interface in the site file",
                "no_mocap",
            ) from error

    def filenos(self) -> list[int]:
        return [each.fileno() for each in self._sockets]

    def close(self) -> None:
        while self._sockets:
            self._sockets.pop().close()

    def trouble(self) -> str:
        """Why no pose comes, for when none does."""
        config = self.config
        if self.server is None:
            return (
                f"no NatNet server answers at {config.server}:{config.command_port}: turn on "
                "streaming in Motive, and check mocap.server in the site file"
            )
        if self.server.nat_net_protocol_version.major not in (3, 4):
            return f"Motive streams NatNet {self.server.nat_net_protocol_version}, not 3 or 4"
        if self._bodies is None:
            mode = f"multicast to {config.multicast_group}" if config.multicast_group else "unicast"
            return f"Motive answers but no frames arrive: is it set to {mode}, as the site file is?"
        if config.rigid_body not in self._bodies:
            others = ", ".join(map(str, self._bodies[:20])) or "none"
            return f"Motive streams no rigid body {config.rigid_body}; its ids are: {others}"
        return f"rigid body {config.rigid_body} is not tracked: are its markers hidden?"

    def poll(self) -> list[MocapSample]:
        """The poses of the IMU's frame that have arrived, each at the time of its capture."""
        self._greet()
        samples = []
        for each in self._sockets:
            for _ in range(_BATCH):
                try:
                    data, notes, _, (sender, _) = each.recvmsg(65536, 64)
                except OSError:  # drained; or the network is down, which the supervisor will see
                    break
                if sender != self.config.server:
                    continue
                arrival = self._clock.now()
                if notes:  # the kernel's stamp holds even if this process was held up
                    seconds, nanoseconds = _TIMESPEC.unpack(notes[0][2])
                    arrival = self._clock.from_unix(seconds + nanoseconds * 1e-9)
                try:
                    if sample := self._decode(data, arrival):
                        samples.append(sample)
                except (ValueError, struct.error):
                    self.bad_datagrams += 1
        return samples

    def _socket(self) -> socket.socket:
        new = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._sockets.append(new)
        new.setblocking(False)
        with suppress(OSError):
            new.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
        return new

    def _greet(self) -> None:
        """Connect until frames come, and again when they stop; in between, keep unicast alive."""
        now = self._clock.now()
        if now - self._greeted < 0.25:
            return
        self._greeted = now
        streaming = now - self._framed < 0.25
        if not (streaming and self.config.multicast_group):
            message = datagram(KEEP_ALIVE if streaming else CONNECT)
            with suppress(OSError):
                self._sockets[0].sendto(message, (self.config.server, self.config.command_port))

    def _decode(self, data: bytes, arrival: float) -> MocapSample | None:
        (message,) = struct.unpack_from("<H", data)
        if message == SERVER_INFO:
            self.server = ServerInfo.read_from_buffer(PacketBuffer(data[4:]), Version(3))
        if message != FRAME or self.server is None:
            return None
        version = self.server.nat_net_protocol_version
        if version.major not in (3, 4):
            return None
        number, bodies = read_frame(data, version)
        if self._number is not None and -10 < number - self._number <= 0:
            return None  # repeated or overtaken; a longer step back is Motive starting anew
        self._number, self._framed = number, arrival
        self._bodies = [body.id_num for body in bodies]
        for body in bodies:
            sound = isfinite(sum(body.pos)) and 0.9 < hypot(*body.rot) < 1.1
            if body.id_num == self.config.rigid_body and body.tracking_valid and sound:
                return self._sample(body, arrival - self.config.latency_s)
        return None

    def _sample(self, body: RigidBody, time: float) -> MocapSample:
        """The IMU's pose, with z up: q = q_markers ⊗ q_offset⁻¹, p = p_markers - R(q)·offset.

        With y up, Motive's (x, y, z) is our (x, -z, y). Its quaternions come as (x, y, z, w).
        """
        (x, y, z), (qx, qy, qz, qw) = body.pos, body.rot
        if self.config.up == "y":
            y, z, qy, qz = -z, y, -qz, qy
        orientation = canonical(multiply((qw, qx, qy, qz), self._unmount))
        lever = rotate(orientation, self.config.marker_offset.position)
        return MocapSample(time, add((x, y, z), lever, -1.0), orientation)
