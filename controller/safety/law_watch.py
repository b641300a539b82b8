"""Notices that a user's law is losing the robot, while the NMPC can still catch it."""

from math import acos, hypot
from operator import sub

from controller.estimation.estimate import Estimate
from controller.types.reference import Reference
from controller.types.robot import Robot
from controller.types.rotation import Quat, Vec3, add, conjugate, dot, rotate
from controller.types.signals import Pose, State
from controller.types.thresholds import Thresholds


class LawWatch:
    """A law may lag its reference, start early on what is to come, or be pushed. So only motion
    counts that leads away from both the present and the coming reference, and that the rotors do
    not work against.
    """

    def __init__(self, robot: Robot) -> None:
        self._robot, self._limits = robot, Thresholds.of(robot)
        self._up: Vec3 = (0.0, 0.0, 1.0)  # in the body frame, a tick ago
        self._tipped = 0.0  # rad, in one movement

    def cause(self, estimate: Estimate, reference: Reference, ground: float) -> str | None:
        """Call it once a tick. `ground` is the centre of gravity's height at rest."""
        state, times = estimate.state, (0.0, self._limits.law_preview_s)
        poses = [reference.trajectory.pose(reference.time + ahead) for ahead in times]
        # The rotors' share of the acceleration, in the body frame.
        ax, ay, az, tx, ty, tz = map(sub, estimate.model_acceleration, estimate.pushed_acceleration)
        if self._tips(state, poses, (tx, ty, tz)):
            return "the control law lets the robot tip away from its reference"
        lever = rotate(state.orientation, self._robot.tool_position)[2] * (
            reference.frame == "tool"
        )
        below = all(state.position[2] + lever < pose.position[2] for pose in poses)
        if below and self._falls(state, ground, (ax, ay, az)):
            return "the control law lets the robot fall toward the floor"
        return None

    def _tips(self, state: State, poses: list[Pose], turning: Vec3) -> bool:
        before, self._up = self._up, _up(state.orientation)
        wanted = [_up(pose.orientation) for pose in poses]
        away = min(_angle(self._up, up) - _angle(before, up) for up in wanted)
        rate = add(state.rate, self._up, -dot(state.rate, self._up))  # less that about the vertical
        if away <= 0:
            self._tipped = 0.0
        elif dot(turning, rate) > -self._limits.law_righting * hypot(*rate):
            self._tipped += away
        return min(self._tipped, _angle(self._up, wanted[0])) > self._limits.law_tilt

    def _falls(self, state: State, ground: float, acceleration: Vec3) -> bool:
        """At the sink rate v, a fall takes the height v·T + v²/(2a) to stop."""
        limits, gravity, sink = self._limits, self._robot.gravity, -state.velocity[2]
        needed = sink * limits.law_reaction_s + sink**2 / (2 * limits.law_braking * gravity)
        unchecked = sink > limits.law_sink_speed and dot(acceleration, self._up) < gravity
        return unchecked and needed > state.position[2] - ground


def _up(attitude: Quat) -> Vec3:
    return rotate(conjugate(attitude), (0.0, 0.0, 1.0))


def _angle(a: Vec3, b: Vec3) -> float:
    return acos(min(max(dot(a, b), -1.0), 1.0))
