"""What differs from one lab to the next. The field names are the keys of the site file."""

from dataclasses import dataclass
from ipaddress import IPv4Address
from math import hypot, tau
from typing import Literal

from controller.types.robot import Volume
from controller.types.rotation import ZERO, Vec3
from hw_interface.spinal.motors import MotorTable

RADIANS_PER_TICK = tau / 4096
CENTRE_TICK = 2048


@dataclass(frozen=True)
class MarkerOffset:
    """The rigid body's origin and axes, in the frame of the IMU."""

    position: Vec3 = ZERO
    rpy_deg: Vec3 = ZERO

    def __post_init__(self) -> None:
        if not hypot(*self.position) <= 0.5:
            raise ValueError("the marker offset must be within 0.5 m of the IMU: give it in metres")


@dataclass(frozen=True)
class Mocap:
    server: str = "127.0.0.1"
    multicast_group: str | None = None  # None: unicast
    interface: str | None = None  # this computer's address on the cameras' network
    command_port: int = 1510
    data_port: int = 1511
    rigid_body: int = 1
    up: Literal["y", "z"] = "y"
    latency_s: float = 0.01
    marker_offset: MarkerOffset = MarkerOffset()

    def __post_init__(self) -> None:
        for key in ("server", "multicast_group", "interface"):
            if (value := getattr(self, key)) is None:
                continue
            try:
                multicast = IPv4Address(value).is_multicast
            except ValueError:
                raise ValueError(f"{key} must be an IPv4 address, not {value!r}") from None
            if multicast != (key == "multicast_group"):
                raise ValueError(f"{key} must {'not ' * multicast}be a multicast address: {value}")
        if not (0 < self.command_port < 65536 and 0 < self.data_port < 65536):
            raise ValueError("command_port and data_port must be from 1 to 65535")
        if not 0 <= self.rigid_body < 2**31:
            raise ValueError(f"rigid_body must be a streaming id, not {self.rigid_body}")
        if not 0 <= self.latency_s <= 0.05:
            raise ValueError(f"latency_s must be from 0 to 0.05 seconds, not {self.latency_s}")


@dataclass(frozen=True)
class Box:
    """Where the centre of gravity may be. Both corners must be given."""

    low: Vec3
    high: Vec3

    def __post_init__(self) -> None:
        if not all(-50 <= low < high <= 50 for low, high in zip(self.low, self.high, strict=True)):
            raise ValueError("low must be below high on each axis, and both within ±50 metres")

    def as_volume(self) -> Volume:
        return Volume(self.low, self.high)


@dataclass(frozen=True)
class Site:
    volume: Box  # no default: only its owner knows a room
    format: Literal[1] = 1
    port: str | None = None
    mocap: Mocap = Mocap()
    servo_zero_ticks: tuple[int, int, int, int] = (CENTRE_TICK,) * 4
    motors: MotorTable = MotorTable()

    def __post_init__(self) -> None:
        if any(abs(zero - CENTRE_TICK) > 256 for zero in self.servo_zero_ticks):
            raise ValueError(
                "servo_zero_ticks must be from 1792 to 2304; remount a horn that is further off"
            )
        self.motors.check()

    def servo_angle(self, servo: int, tick: int) -> float:
        return (tick - self.servo_zero_ticks[servo]) * RADIANS_PER_TICK

    def servo_tick(self, servo: int, angle: float, travel: float) -> int:
        """Never wrapped, and within `travel` both of this servo's zero and of the centre."""
        limit = int(travel / RADIANS_PER_TICK - 0.5)
        ticks = round(min(max(angle / RADIANS_PER_TICK, -limit), limit))
        tick = self.servo_zero_ticks[servo] + ticks
        return min(max(tick, CENTRE_TICK - limit), CENTRE_TICK + limit)
