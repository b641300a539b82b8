"""Poses of one rigid body from OptiTrack's NatNet 3 or 4.

The natnet package decodes the records. Its client is not used: it gives no arrival times, prints
from the loop, and stops at the first datagram that it cannot decode whole.
"""

import socket
import struct
from contextlib import suppress
from ipaddress import IPv4Address
from math import inf

from natnet import ServerInfo, Version
from natnet.packet_buffer import PacketBuffer

from controller.types.signals import MocapSample
from hw_interface.clock import Clock
from hw_interface.link import LinkError
from hw_interface.mocap.config import Mocap
from hw_interface.mocap.frames import (
    FRAME,
    KEEP_ALIVE,
    SERVER_INFO,
    connect_request,
    datagram,
    read_frame,
    ticks_per_second,
)
from hw_interface.mocap.timing import CaptureClock

EMULATOR_NAME = "beetle board emulate"
_SO_TIMESTAMPNS = 35  # Linux; Python has no name for it
_TIMESPEC = struct.Struct("@ll")
_BATCH = 256  # datagrams a poll, so that heavy traffic cannot block the loop


class NatNetClient:
    def __init__(self, config: Mocap, clock: Clock) -> None:
        self.config = config
        self.server: ServerInfo | None = None
        self.bad_datagrams = 0
        self.timing = CaptureClock(config)
        self._clock = clock
        self._bodies: list[int] | None = None
        self._number: int | None = None
        self._greeted = -inf
        self._framed = -inf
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

    @property
    def emulated(self) -> bool:
        return self.server is not None and self.server.application_name == EMULATOR_NAME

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
            message = datagram(KEEP_ALIVE) if streaming else connect_request()
            with suppress(OSError):
                self._sockets[0].sendto(message, (self.config.server, self.config.command_port))

    def _decode(self, data: bytes, arrival: float) -> MocapSample | None:
        (message,) = struct.unpack_from("<H", data)
        if message == SERVER_INFO:
            self.server = ServerInfo.read_from_buffer(PacketBuffer(data[4:]), Version(3))
            self.timing.ticks_per_second = ticks_per_second(data)
        if message != FRAME or self.server is None:
            return None
        version = self.server.nat_net_protocol_version
        if version.major not in (3, 4):
            return None
        frame = read_frame(data, version)
        if self._number is not None and frame.number <= self._number:
            if self._number - frame.number < 10 or self.timing.is_out_of_order(frame.stamps):
                return None  # repeated or out of order
            self.timing.restart()  # as Motive has
        self._number, self._framed = frame.number, arrival
        self._bodies = [body.id_num for body in frame.bodies]
        captured = self.timing.capture_time(frame.stamps, arrival)
        for body in frame.bodies:
            if body.id_num == self.config.rigid_body and body.tracking_valid:
                x, y, z, w = body.rot
                return self.config.imu_pose(captured, body.pos, (w, x, y, z))
        return None
