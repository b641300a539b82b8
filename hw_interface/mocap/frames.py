"""NatNet's datagrams, as OptiTrack's sample clients for versions 3 and 4 lay them out."""

import struct
from dataclasses import dataclass

from natnet import RigidBody, Version
from natnet.packet_buffer import PacketBuffer

CONNECT, SERVER_INFO, FRAME, KEEP_ALIVE = 0, 1, 7, 10
SIZED_FROM = Version(4, 1)  # each section then gives its size after its count
_ASKED_VERSION = (4, 2, 0, 0)
_HEADER, _SENDER = 4, 264  # bytes; a sender is a name and two versions
_MARKER, _LABELLED_MARKER, _BONE = 12, 26, 38
_SIZED_SUFFIX = 54


@dataclass(frozen=True)
class Stamps:
    """Motive leaves at 0 what it does not know."""

    seconds: float = 0.0  # since Motive started
    exposure: int = 0  # the middle of it, in ticks of its computer's clock
    transmit: int = 0


@dataclass(frozen=True)
class Frame:
    number: int
    bodies: list[RigidBody]
    stamps: Stamps


def datagram(message: int, payload: bytes = b"") -> bytes:
    return struct.pack("<HH", message, len(payload)) + payload


def connect_request() -> bytes:
    """It names a version, so that a later Motive keeps to that one in unicast."""
    subscribed_data_only = False
    options = struct.pack("?4B2x", subscribed_data_only, *_ASKED_VERSION)
    return datagram(CONNECT, b"Ping".ljust(_SENDER, b"\0") + options)


def ticks_per_second(server_info: bytes) -> int:
    """0 if the server does not say."""
    field = server_info[_HEADER + _SENDER :][:8]
    return int.from_bytes(field, "little") if len(field) == 8 else 0


def read_frame(data: bytes, version: Version) -> Frame:
    """Raises ValueError or struct.error if it is cut before the end of its rigid bodies."""
    buffer = PacketBuffer(data)
    section = "<II" if version >= SIZED_FROM else "<I"
    number = buffer.read("<4xi")[0]
    for _ in range(buffer.read(section)[0]):  # marker sets, whose names may be in any encoding
        buffer.pointer = data.index(0, buffer.pointer) + 1
        _skip(buffer, _MARKER)
    markers = buffer.read(section)[0]
    buffer.pointer += _MARKER * markers
    count = buffer.read(section)[0]
    bodies = [RigidBody.read_from_buffer(buffer, version) for _ in range(count)]
    try:
        if version >= SIZED_FROM:
            _skip_sized_sections(buffer, len(data))
        else:
            _skip_counted_sections(buffer)
        return Frame(number, bodies, Stamps(*buffer.read("<8xdQ8xQ")))
    except struct.error:
        return Frame(number, bodies, Stamps())


def _skip(buffer: PacketBuffer, size: int) -> None:
    """A count, and that many records of `size` bytes."""
    count = buffer.read("<I")[0]
    buffer.pointer += size * count


def _skip_sized_sections(buffer: PacketBuffer, end: int) -> None:
    """However many there are: a later version may add one."""
    while end - buffer.pointer > _SIZED_SUFFIX:
        size = buffer.read("<4xI")[0]
        buffer.pointer += size


def _skip_counted_sections(buffer: PacketBuffer) -> None:
    for _ in range(buffer.read("<I")[0]):  # skeletons
        buffer.read("<I")
        _skip(buffer, _BONE)
    _skip(buffer, _LABELLED_MARKER)
    for _kind in ("force plates", "devices"):
        for _ in range(buffer.read("<I")[0]):
            for _channel in range(buffer.read("<4xI")[0]):
                _skip(buffer, 4)
