"""ROS' messages as goals and odometry. A function raises ValueError, with the cause, to refuse one.

It reads only the messages' attributes, and so needs no DDS.
"""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from math import ceil, hypot
from time import time as date
from typing import Any

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from beetle.inputs.trajectory.curves import curve
from beetle.operator.teleop.follower import MAX_FORCE, seconds_between
from beetle.ros.news import (
    BASE,
    IMU,
    LEAST_PRESS,
    MAP,
    ODOM,
    TOOL,
    PoseGoal,
    Press,
    Report,
    Settings,
    TrajectoryGoal,
    is_date,
)
from controller.types.reference import Trajectory
from controller.types.rotation import (
    ZERO,
    Vec3,
    add,
    canonical,
    conjugate,
    cross,
    multiply,
    rotate,
    scaled,
)
from controller.types.signals import OdometrySample, Pose

MAX_POINTS, MAX_SECONDS = 5000, 300.0  # of a trajectory
KNOT_SECONDS = 0.05  # the least from one knot to the next, which bounds the flight's work
_WORLD = ("", MAP, ODOM, "world")
_LARGEST = 1e4  # of any figure in SI units
_MOST_SIDEWAYS = 0.2  # of a press along the tool's axis
_STAMPING_S = 5e-4  # the most that a planner takes to make one pose of a path, and stamp it "now"
_STAMP_TOLERANCE_S = 1.0  # by which odometry may be off our clock


def pose_goal(message: Any, _: Report) -> PoseGoal:
    _check_world(message.header)
    return PoseGoal(_pose(message.pose.position, message.pose.orientation))


def trajectory_goal(message: Any, report: Report) -> TrajectoryGoal:
    """Of a MultiDOFJointTrajectory."""
    _check_world(message.header)
    points = _counted(message.points)
    if any(len(point.transforms) != 1 for point in points):
        raise ValueError("each point needs one transform, the tool's")
    poses = [_pose(p.transforms[0].translation, p.transforms[0].rotation) for p in points]
    times = [_seconds(point.time_from_start) for point in points]
    speeds = [_vector(point.velocities[0].linear) for point in points if point.velocities]
    has_speeds = len(speeds) == len(points) > 1 and any(map(any, speeds))
    knots = _timed(times, poses, speeds if has_speeds else None).table
    if not (stamp := _seconds(message.header.stamp)):
        return TrajectoryGoal(knots, None)
    if not -times[-1] - _STAMP_TOLERANCE_S < (delay := report.until(stamp)) < MAX_SECONDS:
        raise ValueError(f"it starts {delay:+.1f} s from now; a stamp of 0 is now")
    return TrajectoryGoal(knots, report.script_time + delay)


def path_goal(message: Any, report: Report) -> TrajectoryGoal:
    """The poses' stamps give only the times between them. If they are all of one moment, the pace
    is a pose goal's.
    """
    stamped = _counted(message.poses)
    for one in (message, *stamped):
        _check_world(one.header)
    poses = [report.status.tool, *(_pose(p.pose.position, p.pose.orientation) for p in stamped)]
    gaps = [seconds_between(*pair) for pair in pairwise(poses)]
    stamps = [_seconds(one.header.stamp) for one in stamped]
    if max(stamps) - min(stamps) > KNOT_SECONDS + _STAMPING_S * len(stamps):
        gaps[1:] = [later - earlier for earlier, later in pairwise(stamps)]
    return TrajectoryGoal(_timed(list(accumulate(gaps)), poses[1:]).table, None)


def press(message: Any, report: Report) -> Press:
    force = _vector(message.wrench.force)
    if _frame(message.header) not in ("", TOOL, BASE):  # the two have the same axes
        _check_world(message.header)
        force = rotate(conjugate(report.status.tool.orientation), force)
    if any(_vector(message.wrench.torque)) or hypot(*force[:2]) > _MOST_SIDEWAYS * force[2]:
        raise ValueError("a press is a force along the tool's +z, with no torque")
    if force[2] and not LEAST_PRESS <= force[2] <= MAX_FORCE:
        raise ValueError(f"a press is 0, or from {LEAST_PRESS:g} to {MAX_FORCE:g} N")
    return Press(force[2])


def odometry(message: Any, settings: Settings, time: float) -> OdometrySample:
    """Of the IMU's frame, with the message's own stamp. `time` is the link's.

    With the child frame at (r, q) in the IMU's, and ω its rate, the IMU is at p - R·r and moves at
    v - ω × R·r, where R is the IMU's attitude and all else is in the odometry's frame.
    """
    stamp = _seconds(message.header.stamp)
    age = (time if settings.simulated and not is_date(stamp) else date()) - stamp
    if not abs(age) < _STAMP_TOLERANCE_S:
        raise ValueError("its stamp is over a second from this computer's clock")
    child = _pose(message.pose.pose.position, message.pose.pose.orientation)
    offset = settings.site.odometry_offset
    known = {BASE: Pose(scaled(settings.robot.imu_position, -1.0)), IMU: Pose(ZERO)}
    mount = known.get(message.child_frame_id.lstrip("/"), Pose.of(offset.position, offset.rpy_deg))
    attitude = multiply(child.orientation, conjugate(mount.orientation))
    arm = rotate(attitude, mount.position)
    linear, rate = _vector(message.twist.twist.linear), _vector(message.twist.twist.angular)
    if settings.site.odometry_twist == "child":
        linear = rotate(child.orientation, linear)
    # An odometry that estimates no velocity leaves it at zero.
    velocity = (
        add(linear, cross(rotate(child.orientation, rate), arm), -1.0) if any(linear) else None
    )
    covariance = tuple(message.pose.covariance)
    stated = any(covariance) and bool(np.isfinite(covariance).all())
    position = add(child.position, arm, -1.0)
    return OdometrySample(stamp, position, attitude, velocity, covariance if stated else None)


def _timed(times: list[float], poses: list[Pose], speeds: list[Vec3] | None = None) -> Trajectory:
    """Along straight lines, or with `speeds` along cubics. Turns are the shortest arcs."""
    steps = np.diff(times)
    if times[0] < 0 or (steps < 0).any() or (speeds and not steps.all()):
        raise ValueError("its times must rise, from 0 or later")
    if times[-1] > MAX_SECONDS:
        raise ValueError(f"it lasts over {MAX_SECONDS:g} s")
    if len(times) > 1 and times[-1] - times[0] < KNOT_SECONDS and len(set(poses)) > 1:
        if not any(times):
            raise ValueError("its points need their time_from_start")
        return Trajectory.through([(times[-1], poses[-1])])
    kept = [0]
    for index, time in enumerate(times[:-1]):
        if min(time - times[kept[-1]], times[-1] - time) > KNOT_SECONDS - 1e-6:
            kept.append(index)
    lines = Trajectory.through([(times[index], poses[index]) for index in (*kept, -1)])
    if not speeds:
        return lines
    grid = np.linspace(times[0], times[-1], ceil((times[-1] - times[0]) / KNOT_SECONDS) + 1)
    places = CubicHermiteSpline(times, [pose.position for pose in poses], speeds)(grid).tolist()
    attitudes = (lines.pose(time).orientation for time in grid.tolist())
    return curve(grid, list(map(Pose, map(tuple, places), attitudes)))


def _counted(points: Sequence[Any]) -> Sequence[Any]:
    if not 0 < len(points) <= MAX_POINTS:
        raise ValueError(f"it needs from 1 to {MAX_POINTS} points")
    return points


def _frame(header: Any) -> str:
    return header.frame_id.lstrip("/")


def _check_world(header: Any) -> None:
    if _frame(header) not in _WORLD:
        raise ValueError(f"its frame is {header.frame_id!r:.40}, not {MAP} or {ODOM}")


def _seconds(stamp: Any) -> float:
    return stamp.sec + stamp.nanosec * 1e-9


def _vector(v: Any) -> Vec3:
    if not hypot(v.x, v.y, v.z) < _LARGEST:
        raise ValueError(f"its figures must be finite, and under {_LARGEST:g}")
    return v.x, v.y, v.z


def _pose(position: Any, q: Any) -> Pose:
    if not abs(hypot(q.w, q.x, q.y, q.z) - 1) < 0.1:
        raise ValueError("its quaternion's length is not 1")
    return Pose(_vector(position), canonical((q.w, q.x, q.y, q.z)))
