"""What differs from one lab to the next. The field names are the keys of the site file."""

import re
from dataclasses import dataclass
from ipaddress import IPv4Address
from math import atan2, degrees, remainder, tau
from typing import Literal

from controller.types.robot import Robot, Volume
from controller.types.rotation import Vec3
from hw_interface.mocap.config import MarkerOffset, Mocap
from hw_interface.spinal.motors import MotorTable

RADIANS_PER_TICK = tau / 4096
CENTRE_TICK = 2048
ARMS = ("front left", "rear left", "rear right", "front right")  # on the board's outputs 1 to 4
ROS_NAME = r"(?a)[A-Za-z_]\w{0,99}(/[A-Za-z_]\w{0,99}){0,9}"
_QUADRANT_DEG = 50  # either side of a diagonal, so that arms along the axes count


def undrivable(robot: Robot) -> str | None:
    """Why the board cannot fly this robot, if it cannot."""
    if robot.rotors != len(ARMS):
        return (
            f"the board's firmware drives and reads {len(ARMS)} ESCs, "
            f"and this robot has {robot.rotors} rotors; it can only be simulated"
        )
    if robot.endless_servos:
        return "the board counts a servo's angle within a few turns; give the servos' joints limits"
    for arm, ((x, y, _), place) in enumerate(zip(robot.rotor_positions, ARMS, strict=True)):
        azimuth = degrees(atan2(y, x))
        if abs(remainder(azimuth - 45 - 90 * arm, 360)) > _QUADRANT_DEG:
            return (
                f"the board's output {arm + 1} is the {place} arm, but this robot's rotor "
                f"{arm + 1} is at {azimuth:z.0f}°; list the rotors and servos in the board's "
                f"order: {', '.join(ARMS)}"
            )
    return None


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
class Operator:
    """Where the robot's computer listens for the operator's heartbeat."""

    address: str
    port: int = 15100
    key_file: str = "operator.key"
    timeout_s: float = 1.0

    def __post_init__(self) -> None:
        try:
            address = IPv4Address(self.address)
        except ValueError:
            raise ValueError(f"address must be an IPv4 address, not {self.address!r}") from None
        if address.is_unspecified or address.is_multicast or address.is_reserved:
            raise ValueError(f"address must belong to the robot's computer, not {address}")
        if not 0 < self.port < 65536:
            raise ValueError(f"port must be from 1 to 65535, not {self.port}")
        if not 0.3 <= self.timeout_s <= 5:
            raise ValueError(f"timeout_s must be from 0.3 to 5 seconds, not {self.timeout_s}")


@dataclass(frozen=True)
class Ros:
    """For `beetle ros`."""

    interface: str | None = None  # None: loopback only
    peers: tuple[str, ...] = ()  # on that interface; with none, they are found by multicast
    odometry_topic: str | None = None  # None: external_odom, on which nothing need come
    odometry_twist: Literal["child", "world"] = "child"  # the frame of its linear velocity
    odometry_offset: MarkerOffset = MarkerOffset()  # of its child frame

    def __post_init__(self) -> None:
        if self.peers and not self.interface:
            raise ValueError("peers need an interface")
        for peer in self.peers:
            try:
                IPv4Address(peer)
            except ValueError:
                raise ValueError(f"a peer must be an IPv4 address, not {peer!r}") from None
        if self.odometry_topic and not re.fullmatch(
            ROS_NAME, self.odometry_topic.removeprefix("/")
        ):
            raise ValueError(f"odometry_topic must be a ROS name, not {self.odometry_topic!r}")


@dataclass(frozen=True)
class Site:
    volume: Box  # no default: only its owner knows a room
    format: Literal[1] = 1
    port: str | None = None
    mocap: Mocap = Mocap()
    servo_zero_ticks: tuple[int, int, int, int] = (CENTRE_TICK,) * 4
    motors: MotorTable = MotorTable()
    operator: Operator | None = None
    battery_warning_volts: float = 23.0
    world: str | None = None  # an SDF file of the room
    odometry_port: int | None = None  # UDP, on this computer
    ros: Ros = Ros()

    def __post_init__(self) -> None:
        if any(abs(zero - CENTRE_TICK) > 256 for zero in self.servo_zero_ticks):
            raise ValueError(
                "servo_zero_ticks must be from 1792 to 2304; remount a horn that is further off"
            )
        if not 6 <= self.battery_warning_volts <= 60:
            raise ValueError("battery_warning_volts is the whole pack's, from 6 to 60")
        if self.odometry_port is not None and not 0 < self.odometry_port < 65536:
            raise ValueError(f"odometry_port must be from 1 to 65535, not {self.odometry_port}")
        if self.mocap.system == "none" and not (self.odometry_port or self.ros.odometry_topic):
            raise ValueError(
                "with mocap.system none, the poses must come to an odometry_port, "
                "or on ros.odometry_topic"
            )
        self.motors.check()

    def servo_angle(self, servo: int, tick: int) -> float:
        """α = (tick - zero)·2π/4096, in radians; at 0 the rotor thrusts straight up."""
        return (tick - self.servo_zero_ticks[servo]) * RADIANS_PER_TICK

    def servo_tick(self, servo: int, angle: float, travel: float) -> int:
        """Never wrapped, and within `travel` both of this servo's zero and of the centre."""
        limit = int(travel / RADIANS_PER_TICK - 0.5)
        ticks = round(min(max(angle / RADIANS_PER_TICK, -limit), limit))
        tick = self.servo_zero_ticks[servo] + ticks
        return min(max(tick, CENTRE_TICK - limit), CENTRE_TICK + limit)
