"""Turns an operator's target, which may jump, into a motion that is safe to fly."""

from math import degrees, dist, hypot, radians

from beetle.errors import GiveUp
from controller.types.reference import Knot, Trajectory
from controller.types.robot import Robot, Volume
from controller.types.rotation import ZERO, Vec3, add, arc, dot, rotate, scaled
from controller.types.signals import TICK, Pose, Status

MAX_SPEED = 0.4  # the wrench estimator stops at 0.5 m/s and 0.5 rad/s
MAX_RATE = 0.45
SMOOTHING_SECONDS = 0.2
FLOOR_MARGIN = 0.1
VOLUME_MARGIN = 0.2
MAX_LEAD = 0.6  # m that the reference may run ahead of the tool
MAX_FORCE = 25.0
YIELD_SPEED = 0.02  # m/s into a force for each newton short of MAX_FORCE; past it, back
MAX_TWIST = 2.5  # N·m about the tool's axis
MAX_LAG = radians(45)


class Follower:
    """`pose` is where the tool is asked to be now."""

    def __init__(self, robot: Robot, volume: Volume, start: Pose) -> None:
        self._robot, self._volume = robot, volume
        self.pose = start

    def step(self, time: float, target: Pose, status: Status, spin: Vec3 = ZERO) -> Trajectory:
        """Head for `target` for one tick. `spin` is the body rate at which the target turns.

        The world-frame shift Δp and the body-frame turn Δθ that remain are made at a steady rate
        in T = max(|Δp| / MAX_SPEED, |Δθ| / MAX_RATE, SMOOTHING_SECONDS), planned anew each tick.
        """
        here = self.pose
        _check_free_to_turn(here, status)
        position = self._within_volume(self._force_limited(target.position, status), target)
        shift = add(position, here.position, -1.0)
        turn = arc(here.orientation, target.orientation)
        seconds = max(seconds_between(here, Pose(position, target.orientation)), SMOOTHING_SECONDS)
        motion = (scaled(shift, 1 / seconds), scaled(turn, 1 / seconds))
        trajectory = Trajectory(
            [
                Knot(time, here.position, here.orientation, *motion),
                Knot(time + seconds, position, target.orientation, rate=spin),
            ]
        )
        self.pose = trajectory.pose(time + TICK)
        return trajectory

    def _force_limited(self, target: Vec3, status: Status) -> Vec3:
        """A blocked tool neither builds force without limit nor stores up a leap.

        With f the external force in the world frame (N), the velocity asked for keeps to
        v·f/|f| ≥ YIELD_SPEED·(|f| - MAX_FORCE).
        """
        here, tool = self.pose.position, status.tool.position
        if dist(here, tool) > MAX_LEAD and dist(target, tool) > dist(here, tool):
            target = here
        force = hypot(*status.external.force)
        if force > MAX_FORCE - MAX_SPEED / YIELD_SPEED:
            away = scaled(status.external.force, 1 / force)
            wanted = (force - MAX_FORCE) * YIELD_SPEED * SMOOTHING_SECONDS
            target = add(target, away, max(wanted - dot(add(target, here, -1.0), away), 0.0))
        return target

    def _within_volume(self, position: Vec3, target: Pose) -> Vec3:
        """Keeps the centre of gravity in the flight volume, and the guard off the floor."""
        arm = rotate(target.orientation, self._robot.tool_position)
        x, y, z = (
            min(max(value, low + VOLUME_MARGIN), high - VOLUME_MARGIN)
            for value, low, high in zip(
                add(position, arm, -1.0), self._volume.low, self._volume.high, strict=True
            )
        )
        return add((x, y, max(z, self._robot.reach + FLOOR_MARGIN)), arm)


def seconds_between(start: Pose, end: Pose) -> float:
    """At the follower's pace."""
    turn = hypot(*arc(start.orientation, end.orientation))
    return max(dist(start.position, end.position) / MAX_SPEED, turn / MAX_RATE)


def _check_free_to_turn(wanted: Pose, status: Status) -> None:
    """The rotors have the torque to wrench the robot out of a stuck wheel, and tumble it."""
    attitude = status.tool.orientation
    twist = abs(dot(status.external.torque, rotate(attitude, (0.0, 0.0, 1.0))))
    lag = hypot(*arc(attitude, wanted.orientation))
    if twist > MAX_TWIST or lag > MAX_LAG:
        raise GiveUp(
            "tool_jammed",
            f"the torque is {twist:.1f} N·m, and the tool is {degrees(lag):.0f}° behind",
        )
