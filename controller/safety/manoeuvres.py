"""The trajectories of the centre of gravity that begin and end every flight. Each starts at 0 s."""

from dataclasses import dataclass, replace
from math import atan2, cos, dist, hypot, pi, sin

from controller.planning.degraded import escape, turn_without
from controller.types.reference import Knot, Trajectory
from controller.types.robot import Robot, Volume
from controller.types.rotation import (
    Vec3,
    add,
    arc,
    conjugate,
    cross,
    from_rotation_vector,
    multiply,
    rotate,
    scaled,
    tilt,
)
from controller.types.signals import Pose
from controller.types.thresholds import Thresholds

_UP = (0.0, 0.0, 1.0)


@dataclass(frozen=True)
class Emergency:
    """How a failsafe levels the robot: at once, and while it backs away."""

    rate: float  # rad/s, on average
    servo_limit: float  # rad
    toward: Vec3 | None  # where an earlier plan was backing off to; with None, away along the tool
    sink: bool  # it is to lose height meanwhile, as time is short
    impaired: list[int]  # rotors that are dead, or whose servo is stuck
    useless: list[int]  # those of them that will not lift when level


def travel(start: Pose, end: Pose, time: float = 0.0) -> Trajectory:
    turn, way = hypot(*arc(start.orientation, end.orientation)), dist(start.position, end.position)
    seconds = max(way / Thresholds.cruise_speed, turn / Thresholds.cruise_rate, 0.5)
    return Trajectory.move(start, end, seconds, time)


def take_off(robot: Robot, start: Pose) -> Trajectory:
    x, y, ground = start.position
    return travel(start, Pose((x, y, _turning_height(robot, ground)), start.orientation))


def level(
    robot: Robot,
    volume: Volume,
    start: Pose,
    servo: list[float],
    ground: float,
    emergency: Emergency | None = None,
) -> Trajectory:
    """Back away along the tool, in case it touches something, and turn upright."""
    limits, tool = Thresholds.of(robot), rotate(start.orientation, _UP)
    shift = (-limits.back_off * tool[0], -limits.back_off * tool[1], 0.0)
    if emergency and emergency.toward:
        dx, dy, _ = add(emergency.toward, start.position, -1.0)
        shift = scaled((dx, dy, 0.0), limits.back_off / max(hypot(dx, dy), limits.back_off))
    x, y, z = add(start.position, shift)
    if emergency and emergency.impaired:
        # As a step, since the robot falls until it is made.
        step = escape(robot, emergency.impaired, _up(start))
        start = Pose(start.position, multiply(start.orientation, from_rotation_vector(step)))
        turn = turn_without(
            robot,
            emergency.impaired,
            _up(start),
            servo,
            bool(emergency.useless),
            emergency.servo_limit,
        )
    else:
        turn = _upright(robot, start, servo)
    seconds = max(hypot(*turn) / (emergency.rate if emergency else limits.cruise_rate), 0.3)
    lowest = _turning_height(robot, ground)
    if emergency and emergency.sink and z > lowest:
        z = max(z - limits.descent_speed * seconds, lowest)
    if tilt(start.orientation) > limits.turning_tilt:
        z = max(z, lowest)
    low, high, inset = volume.low, volume.high, limits.volume_inset
    position = (
        min(max(x, low[0] + inset), high[0] - inset),
        min(max(y, low[1] + inset), high[1] - inset),
        min(z, high[2] - inset),
    )
    retreat = travel(start, Pose(position, start.orientation))
    if emergency is None:
        return Trajectory(
            [*retreat.knots, *_spin(position, start, turn, seconds, retreat.end_time)]
        )

    way = dist(start.position, position)
    pace = max(way / (1.3 * limits.cruise_speed), 0.3)
    retreat = Trajectory.move(start, Pose(position, start.orientation), pace)
    spin = Trajectory(_spin(position, start, turn, seconds, 0.0))
    knots = []
    for time in sorted({*retreat.times, *spin.times}):
        moved = retreat.at(time)
        turned = spin.at(time)
        turning = turned.angular_acceleration
        knots.append(
            replace(
                moved,
                orientation=turned.orientation,
                rate=turned.rate,
                angular_acceleration=turning,
            )
        )
    return Trajectory(knots)


def _up(pose: Pose) -> Vec3:
    return rotate(conjugate(pose.orientation), _UP)


def _turning_height(robot: Robot, ground: float) -> float:
    return ground - robot.landed_height + robot.reach + Thresholds.of(robot).clearance


def _upright(robot: Robot, start: Pose, servo: list[float]) -> Vec3:
    """The turn to level, in the body frame. Past upside down it goes back the way it came."""
    up = _up(start)
    angle, heading = tilt(start.orientation), atan2(up[1], up[0])
    if robot.endless_servos:  # no way winds them up, so it takes the shortest
        return scaled(cross(_UP, (cos(heading), sin(heading), 0.0)), angle)
    # The servos' angles, unlike the attitude, remember which way the robot turned over.
    lean_x = sum(a * position[1] for a, position in zip(servo, robot.rotor_positions, strict=True))
    lean_y = sum(-a * position[0] for a, position in zip(servo, robot.rotor_positions, strict=True))
    if angle > pi - 0.05:
        heading = atan2(lean_y, lean_x)
    elif angle > 0.75 * pi and lean_x * up[0] + lean_y * up[1] < 0:
        angle -= 2 * pi
    return scaled(cross(_UP, (cos(heading), sin(heading), 0.0)), angle)


def _spin(position: Vec3, start: Pose, turn: Vec3, seconds: float, time: float) -> list[Knot]:
    """Like `Trajectory.move` on the spot, but by a turn of any size."""
    half = Pose(position, multiply(start.orientation, from_rotation_vector(scaled(turn, 0.5))))
    knots = Trajectory.move(Pose(position, start.orientation), half, seconds, time).knots
    return [
        Knot(
            knot.time,
            position,
            multiply(knot.orientation, multiply(conjugate(start.orientation), knot.orientation)),
            rate=scaled(knot.rate, 2.0),
            angular_acceleration=scaled(knot.angular_acceleration, 2.0),
        )
        for knot in knots
    ]


def descend(start: Pose, ground: float, pose_lost: bool) -> Trajectory:
    """Straight down without end, and slowly over the last stretch if the height is known."""
    (x, y, z), attitude = start.position, start.orientation
    fast = max(z - ground - Thresholds.flare_height, 0.0)
    speed, slow = Thresholds.descent_speed, Thresholds.touchdown_speed
    if pose_lost:
        speed = slow = Thresholds.pose_lost_speed
    return Trajectory(
        [
            Knot(0.0, start.position, attitude, (0.0, 0.0, -speed)),
            Knot(fast / speed, (x, y, z - fast), attitude, (0.0, 0.0, -slow)),
        ]
    )
