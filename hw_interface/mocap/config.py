"""Where motion capture is found, and where its markers are on a body: the site file's `mocap`."""

from dataclasses import dataclass
from ipaddress import IPv4Address
from math import hypot
from typing import Literal

from controller.types.rotation import ZERO, Vec3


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
    latency_s: float = 0.01  # from exposure to arrival, where Motive does not stamp the exposure
    marker_offset: MarkerOffset = MarkerOffset()
    network_latency_s: float = 0.0  # from sending to arrival at the least, where it does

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
        for key in ("latency_s", "network_latency_s"):
            if not 0 <= (seconds := getattr(self, key)) <= 0.05:
                raise ValueError(f"{key} must be from 0 to 0.05 seconds, not {seconds}")
