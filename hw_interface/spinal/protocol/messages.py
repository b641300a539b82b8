"""The board's messages in ROS 1 serialisation, each with its packing and its unpacking.

Unpacking raises ValueError unless the payload is exactly one message.
"""

import struct
from collections.abc import Sequence
from dataclasses import astuple, dataclass, field
from enum import IntEnum
from typing import Any, NamedTuple, Self

from controller.types.rotation import ZERO, Vec3


class Reader:
    def __init__(self, payload: bytes) -> None:
        self._payload = payload
        self._at = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: object, *_: object) -> None:
        if error is None and self._at != len(self._payload):
            raise ValueError(f"{len(self._payload) - self._at} bytes too many")

    def _bytes(self, count: int) -> bytes:
        start, self._at = self._at, self._at + count
        if self._at > len(self._payload):
            raise ValueError(f"{self._at - len(self._payload)} bytes too few")
        return self._payload[start : self._at]

    def take(self, layout: str) -> Any:
        return struct.unpack("<" + layout, self._bytes(struct.calcsize("<" + layout)))

    def records(self, layout: str) -> list[Any]:
        size = self.take("I")[0] * struct.calcsize("<" + layout)
        return list(struct.iter_unpack("<" + layout, self._bytes(size)))

    def array(self, code: str) -> tuple[Any, ...]:
        return tuple(value for (value,) in self.records(code))

    def text(self) -> str:
        return self._bytes(self.take("I")[0]).decode(errors="replace")

    def nanoseconds(self) -> int:
        seconds, nanoseconds = self.take("II")
        return int(seconds * 10**9 + nanoseconds)


def pack_array(code: str, values: Sequence[float] | bytes) -> bytes:
    return struct.pack(f"<I{len(values)}{code}", len(values), *values)


def pack_time(nanoseconds: int) -> bytes:
    return struct.pack("<II", *divmod(nanoseconds, 10**9))


def _pack_text(text: str) -> bytes:
    return pack_array("B", text.encode())


@dataclass(frozen=True, slots=True)
class TopicInfo:
    topic: int
    name: str
    type: str
    md5: str
    buffer_size: int

    def pack(self) -> bytes:
        texts = b"".join(map(_pack_text, (self.name, self.type, self.md5)))
        return struct.pack("<H", self.topic) + texts + struct.pack("<i", self.buffer_size)

    @classmethod
    def unpack(cls, payload: bytes) -> Self:
        with Reader(payload) as r:
            return cls(r.take("H")[0], r.text(), r.text(), r.text(), r.take("i")[0])


@dataclass(frozen=True, slots=True)
class Log:
    level: int  # 0 debug, 1 info, 2 warning, 3 error, 4 fatal
    text: str

    def pack(self) -> bytes:
        return bytes([self.level]) + _pack_text(self.text)

    @classmethod
    def unpack(cls, payload: bytes) -> Self:
        with Reader(payload) as r:
            return cls(r.take("B")[0], r.text())


class Config(IntEnum):
    """A flight_config_cmd, and the board's acknowledgement of it."""

    ARM = 0
    DISARM = 1
    FORCE_LANDING = 2

    def pack(self) -> bytes:
        return bytes([self])

    @classmethod
    def unpack(cls, payload: bytes) -> Self:
        with Reader(payload) as r:
            return cls(r.take("B")[0])


@dataclass(frozen=True, slots=True)
class ModeReply:
    success: bool = field(default=False, compare=False)  # any reply means success

    def pack(self) -> bytes:
        return bytes([self.success])

    @classmethod
    def unpack(cls, payload: bytes) -> Self:
        with Reader(payload) as r:
            return cls(*r.take("?"))


@dataclass(frozen=True, slots=True)
class Imu:
    stamp_ns: int
    acc: Vec3
    gyro: Vec3
    magnetic: Vec3
    up: Vec3

    def pack(self) -> bytes:
        values = (*self.acc, *self.gyro, *self.magnetic, *self.up)
        return pack_time(self.stamp_ns) + struct.pack("<12f", *values)

    @classmethod
    def unpack(cls, payload: bytes) -> Self:
        with Reader(payload) as r:
            stamp, v = r.nanoseconds(), r.take("12f")
            return cls(stamp, v[0:3], v[3:6], v[6:9], v[9:12])


class Servo(NamedTuple):
    number: int  # from 0
    tick: int
    celsius: int
    load: int
    error: int


@dataclass(frozen=True, slots=True)
class Servos:
    stamp_ns: int
    servos: tuple[Servo, ...]

    def pack(self) -> bytes:
        records = b"".join(struct.pack("<BhBhB", *servo) for servo in self.servos)
        return pack_time(self.stamp_ns) + struct.pack("<I", len(self.servos)) + records

    @classmethod
    def unpack(cls, payload: bytes) -> Self:
        with Reader(payload) as r:
            return cls(r.nanoseconds(), tuple(map(Servo._make, r.records("BhBhB"))))


class Esc(NamedTuple):
    celsius: int
    centivolts: int
    centiamps: int
    used_mah: int
    rpm: int
    crc_error: int  # not zero: the other fields are old


@dataclass(frozen=True, slots=True)
class Escs:
    stamp_ns: int
    escs: tuple[Esc, ...]

    def pack(self) -> bytes:
        return pack_time(self.stamp_ns) + b"".join(struct.pack("<bHHHIB", *e) for e in self.escs)

    @classmethod
    def unpack(cls, payload: bytes) -> Self:
        with Reader(payload) as r:
            return cls(r.nanoseconds(), tuple(Esc._make(r.take("bHHHIB")) for _ in range(4)))


@dataclass(frozen=True, slots=True)
class Battery:
    volts: float

    def pack(self) -> bytes:
        return struct.pack("<f", self.volts)

    @classmethod
    def unpack(cls, payload: bytes) -> Self:
        with Reader(payload) as r:
            return cls(*r.take("f"))


@dataclass(frozen=True, slots=True)
class Pwms:
    values: tuple[int, ...]  # duty × 2000; 1000 is a stopped motor

    def pack(self) -> bytes:
        return pack_array("H", self.values)

    @classmethod
    def unpack(cls, payload: bytes) -> Self:
        with Reader(payload) as r:
            return cls(r.array("H"))


@dataclass(frozen=True, slots=True)
class Thrusts:
    newtons: tuple[float, ...]
    angles: Vec3 = ZERO  # for the board's own attitude control, which stays off

    def pack(self) -> bytes:
        return struct.pack("<6f", *self.angles, *ZERO) + pack_array("f", self.newtons)

    @classmethod
    def unpack(cls, payload: bytes) -> Self:
        with Reader(payload) as r:
            angles = r.take("6f")[:3]
            return cls(r.array("f"), angles)


@dataclass(frozen=True, slots=True)
class ServoTargets:
    ticks: tuple[int, ...]
    numbers: tuple[int, ...] = (0, 1, 2, 3)

    def pack(self) -> bytes:
        return pack_array("B", self.numbers) + pack_array("h", self.ticks)

    @classmethod
    def unpack(cls, payload: bytes) -> Self:
        with Reader(payload) as r:
            numbers = r.array("B")
            return cls(r.array("h"), numbers)


@dataclass(frozen=True, slots=True)
class ServoTorque:
    numbers: tuple[int, ...]
    on: tuple[int, ...]  # 0 or 1

    def pack(self) -> bytes:
        return pack_array("B", self.numbers) + pack_array("B", self.on)

    @classmethod
    def unpack(cls, payload: bytes) -> Self:
        with Reader(payload) as r:
            return cls(r.array("B"), r.array("B"))


@dataclass(frozen=True, slots=True)
class UavInfo:
    motors: int = 4
    model: int = 0
    baselink: int = 0

    def pack(self) -> bytes:
        return bytes(astuple(self))

    @classmethod
    def unpack(cls, payload: bytes) -> Self:
        with Reader(payload) as r:
            return cls(*r.take("BBB"))
