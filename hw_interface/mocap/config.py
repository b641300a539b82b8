"""Where motion capture is found, and where its markers are on a body: the site file's `mocap`."""

from dataclasses import dataclass
from ipaddress import IPv4Address
from math import hypot, isfinite, radians
from typing import Any, Literal

from controller.types.rotation import (
    ZERO,
    Quat,
    Vec3,
    add,
    canonical,
    conjugate,
    from_rpy,
    multiply,
    rotate,
)
from controller.types.signals import MocapSample

_PORTS = {"vicon": 801, "qualisys": 22223, "vrpn": 3883}  # TCP
_NATNET_KEYS = ("multicast_group", "interface", "command_port", "data_port", "network_latency_s")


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
    system: Literal["natnet", "vicon", "qualisys", "vrpn", "none"] = "natnet"
    server: str = "127.0.0.1"
    port: int | None = None  # None: the system's usual one. NatNet has its own two
    multicast_group: str | None = None  # None: unicast
    interface: str | None = None  # this computer's address on the cameras' network
    command_port: int = 1510
    data_port: int = 1511
    rigid_body: Any = 1  # NatNet's streaming id; a name in the other systems
    up: Literal["y", "z"] | None = None  # None: y for NatNet, z for Vicon and Qualisys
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
        for key in ("port", "command_port", "data_port"):
            if (port := getattr(self, key)) is not None and not 0 < port < 65536:
                raise ValueError(f"{key} must be from 1 to 65535, not {port}")
        for key in ("latency_s", "network_latency_s"):
            if not 0 <= (seconds := getattr(self, key)) <= 0.05:
                raise ValueError(f"{key} must be from 0 to 0.05 seconds, not {seconds}")
        if self.system == "natnet":
            self._check_natnet()
        elif self.system != "none":
            self._check_library()

    def _check_natnet(self) -> None:
        try:
            number = float(self.rigid_body)  # as for any number, "7" and 7.0 are 7
        except (TypeError, ValueError, OverflowError):
            number = -1.0
        if type(self.rigid_body) is bool or not (number.is_integer() and 0 <= number < 2**31):
            raise ValueError(f"rigid_body must be a streaming id, not {self.rigid_body!r:.60}")
        object.__setattr__(self, "rigid_body", int(number))
        if self.port is not None:
            raise ValueError("port is not for natnet, which has command_port and data_port")

    def _check_library(self) -> None:
        if type(self.rigid_body) not in (str, int) or not 0 < len(str(self.rigid_body)) <= 100:
            raise ValueError(f"rigid_body must be the body's name, not {self.rigid_body!r:.60}")
        for key in _NATNET_KEYS:
            if getattr(self, key) != getattr(Mocap, key):
                raise ValueError(f"{key} is only for natnet: leave it out for {self.system}")
        if self.system == "vicon" and self.up == "y":
            raise ValueError("Vicon's library always gives z up: leave `up` out")
        if self.system == "vrpn" and self.up is None:
            raise ValueError("VRPN does not say which axis is up: give `up: y` or `up: z`")

    @property
    def tcp_port(self) -> int:
        return self.port or _PORTS[self.system]

    @property
    def y_is_up(self) -> bool:
        return self.up == "y" if self.up else self.system == "natnet"

    def imu_pose(self, time: float, position: Vec3, orientation: Quat) -> MocapSample | None:
        """From the rigid body's pose as it is streamed; None if that is no pose.

        With y up, the stream's (x, y, z) is our (x, -z, y). Then q = q_markers ⊗ q_offset⁻¹, and
        p = p_markers - R(q)·offset.
        """
        if not (isfinite(sum(position)) and 0.9 < hypot(*orientation) < 1.1):
            return None
        (x, y, z), (qw, qx, qy, qz) = position, orientation
        if self.y_is_up:
            y, z, qy, qz = -z, y, -qz, qy
        unmount = conjugate(from_rpy(*map(radians, self.marker_offset.rpy_deg)))
        turned = canonical(multiply((qw, qx, qy, qz), unmount))
        lever = rotate(turned, self.marker_offset.position)
        return MocapSample(time, add((x, y, z), lever, -1.0), turned)
