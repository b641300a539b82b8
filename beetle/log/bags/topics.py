"""The lab's topics: which of them a bag has, and what a message on each one says.

Units and frames are those of the lab's `jsk_aerial_robot`, branch develop/MPC_tilt_mt.
"""

from collections.abc import Collection
from dataclasses import dataclass
from enum import StrEnum
from math import hypot, isfinite
from typing import Any

from beetle.errors import InputError
from beetle.text import printable
from controller.types.rotation import Vec3
from controller.types.signals import Pose, Quad, State, Wrench
from hw_interface.spinal.site import CENTRE_TICK, RADIANS_PER_TICK


class Topic(StrEnum):
    THRUST = "four_axes/command"
    SERVO_COMMAND = "gimbals_ctrl"
    SERVO_TARGETS = "servo/target_states"
    IMU = "imu"
    MOCAP = "mocap/pose"
    COG = "uav/cog/odom"
    BOARD = "uav/baselink/odom"
    TOOL = "uav/ee_contact/odom"
    JOINTS = "joint_states"
    SERVOS = "servo/states"
    ESCS = "esc_telem"
    VOLTS = "battery_voltage_status"
    REFERENCE = "nmpc/viz_ref"
    TRAJECTORY = "set_ref_traj"
    PLANNED = "set_ref_x_u"
    WRENCH = "ext_wrench_est/value"
    FLIGHT_STATE = "flight_state"


POSES = (Topic.MOCAP, Topic.BOARD, Topic.COG)  # the best stand-in for motion capture first
TRAJECTORIES = (Topic.TRAJECTORY, Topic.PLANNED)
SERVO_COMMANDS = (Topic.SERVO_COMMAND, Topic.SERVO_TARGETS)
_LISTED = 60  # topics, in a refusal
_NEEDED = ((Topic.THRUST,), SERVO_COMMANDS, (Topic.IMU,), POSES)
_MISSED = {
    (
        Topic.MOCAP,
    ): "the lab's estimate is used instead, so fitted motion-capture figures are invalid",
    (Topic.JOINTS, Topic.SERVOS): "the log has no servo readings",
    (Topic.ESCS,): "the log has no rotor speeds",
    (Topic.VOLTS,): "the log has no battery voltage",
    (Topic.REFERENCE,): "nothing is scored",
}


@dataclass(frozen=True)
class Found:
    names: dict[str, Topic]  # by their names in the bag
    notes: list[str]  # on what is missing


class Unusable(Exception):
    """This one message holds no reading."""


def find(names: Collection[str], namespace: str | None) -> Found:
    """Raises InputError if the bag lacks what no log can do without."""
    prefix = _prefix(names) if namespace is None else f"{namespace.strip('/')}/".lstrip("/")
    present = {topic for topic in Topic if prefix + topic in names}

    def lacks(group: tuple[Topic, ...]) -> str:
        return "" if present.intersection(group) else " or ".join(f"/{prefix}{t}" for t in group)

    if missing := list(filter(None, map(lacks, _NEEDED))):
        raise InputError(f"no message on {', nor on '.join(missing)}; {listing(names)}")
    notes = [f"no {named}: {cost}" for group, cost in _MISSED.items() if (named := lacks(group))]
    if Topic.SERVO_COMMAND not in present:
        notes.append(
            f"no /{prefix}{Topic.SERVO_COMMAND}: the servo commands are the board's counts, which "
            "have no stamp, so fitted delays include the delay to the recorder"
        )
    for better, spare in (SERVO_COMMANDS, (Topic.JOINTS, Topic.SERVOS), (Topic.MOCAP, Topic.BOARD)):
        if better in present:
            present.discard(spare)
    return Found({prefix + topic: topic for topic in sorted(present)}, notes)


def listing(names: Collection[str]) -> str:
    shown = ", ".join(printable(f"/{name}") for name in sorted(names)[:_LISTED])
    more = f" and {len(names) - _LISTED} more" * (len(names) > _LISTED)
    return f"its topics are {shown}{more}" if names else "it has no topic with messages"


def _prefix(names: Collection[str]) -> str:
    for topic in (Topic.THRUST, *SERVO_COMMANDS, Topic.COG, Topic.IMU):
        found = sorted(n.removesuffix(topic) for n in names if f"/{n}".endswith(f"/{topic}"))
        if len(found) > 1:
            listed = " or ".join(f"/{prefix.rstrip('/')}" for prefix in found)
            raise InputError(f"holds several robots; give --namespace {listed}")
        if found:
            return found[0]
    return ""


def stamp_ns(message: Any) -> int | None:
    """The board's messages have a bare stamp, and some messages none, or one left at zero."""
    stamp = getattr(getattr(message, "header", message), "stamp", None)
    return (stamp.sec * 10**9 + stamp.nanosec or None) if stamp else None


def reading(topic: Topic, message: Any, rotors: int) -> Any:
    """In SI units. Raises Unusable, or AttributeError for a message of another type."""
    match topic:
        case Topic.THRUST:
            if len(message.base_thrust) not in (0, rotors):
                raise InputError(
                    f"{topic} commands {len(message.base_thrust)} rotors, and the robot has "
                    f"{rotors}; name the one that flew with --robot"
                )
            return _numbers(message.base_thrust, rotors)
        case Topic.SERVO_COMMAND | Topic.JOINTS:
            angles = dict(zip(message.name, message.position, strict=False))
            return _each_rotor(angles, [f"gimbal{arm + 1}" for arm in range(rotors)])
        case Topic.SERVOS:
            return _angles({servo.index: servo.angle for servo in message.servos}, rotors)
        case Topic.SERVO_TARGETS:
            return _angles(dict(zip(message.index, message.angles, strict=False)), rotors)
        case Topic.IMU if hasattr(message, "acc"):  # upstream's spelling
            return _numbers(message.acc, 3), _numbers(message.gyro, 3)
        case Topic.IMU:
            return _numbers(message.acc_data, 3), _numbers(message.gyro_data, 3)
        case Topic.MOCAP:
            return _pose(message.pose)
        case Topic.COG | Topic.BOARD | Topic.TOOL:
            # Against ROS's convention, the lab gives the velocity in the world frame.
            pose, twist = _pose(message.pose.pose), message.twist.twist
            return State(pose.position, _xyz(twist.linear), pose.orientation, _xyz(twist.angular))
        case Topic.ESCS:
            escs = [getattr(message, f"esc_telemetry_{arm + 1}", None) for arm in range(rotors)]
            return _numbers([esc.rpm for esc in escs if esc and not esc.crc_error], rotors)
        case Topic.VOLTS | Topic.FLIGHT_STATE:
            return _numbers([message.data], 1)[0]
        case Topic.REFERENCE:  # the horizon, which starts at the present
            if not message.poses:
                raise Unusable
            return _pose(message.poses[0])
        case Topic.TRAJECTORY:
            return "tool" if list(message.joint_names[:1]) == ["ee"] else "cog"
        case Topic.PLANNED:
            return "tool" if getattr(message, "child_frame_id", "") == "ee" else "cog"
        case Topic.WRENCH:
            # The lab's older estimators gave other frames, and do not name this one.
            if not message.header.frame_id.endswith("cog"):
                raise Unusable
            return Wrench(_xyz(message.wrench.force), _xyz(message.wrench.torque))


def _numbers(values: Any, count: int) -> Any:
    numbers = tuple(map(float, values))
    if len(numbers) != count or not isfinite(sum(numbers)):
        raise Unusable
    return numbers


def _each_rotor(values: dict[Any, Any], keys: Collection[Any]) -> Quad:
    return _numbers([values[key] for key in keys if key in values], len(keys))


def _angles(ticks: dict[int, int], rotors: int) -> Quad:
    counts = _each_rotor(ticks, range(rotors))
    return tuple((count - CENTRE_TICK) * RADIANS_PER_TICK for count in counts)


def _xyz(vector: Any) -> Vec3:
    return _numbers((vector.x, vector.y, vector.z), 3)


def _pose(pose: Any) -> Pose:
    q = pose.orientation
    norm = hypot(q.w, q.x, q.y, q.z)
    if not 0.5 < norm < 2:  # zero until the controller has started, or while the body is hidden
        raise Unusable
    return Pose(_xyz(pose.position), (q.w / norm, q.x / norm, q.y / norm, q.z / norm))
