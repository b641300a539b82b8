"""Notices that a user's law is losing the robot, while the NMPC can still catch it."""

from math import acos

from controller.types.reference import Reference
from controller.types.robot import Robot
from controller.types.rotation import Quat, Vec3, conjugate, dot, rotate
from controller.types.signals import State
from controller.types.thresholds import Thresholds


class LawWatch:
    """A law may lag its reference, or start early on what is to come. So only the robot's own
    motion counts, and only if it leads away from both the present and the coming reference.
    """

    def __init__(self, robot: Robot) -> None:
        self._limits, self._gravity = Thresholds.of(robot), robot.gravity
        self._tool = robot.tool_position
        self._up: Vec3 = (0.0, 0.0, 1.0)  # in the body frame, a tick ago
        self._tipped = 0.0  # rad, in one movement

    def cause(self, state: State, reference: Reference, ground: float) -> str | None:
        """Call it once a tick. `ground` is the centre of gravity's height at rest.

        At the sink rate v, a fall takes the height v·T + v²/(2a) to stop.
        """
        limits = self._limits
        times = reference.time, reference.time + limits.law_preview_s
        poses = [reference.trajectory.pose(time) for time in times]

        before, self._up = self._up, _up(state.orientation)
        wanted = [_up(pose.orientation) for pose in poses]
        away = min(_angle(self._up, up) - _angle(before, up) for up in wanted)
        self._tipped = self._tipped + away if away > 0 else 0.0
        if min(self._tipped, _angle(self._up, wanted[0])) > limits.law_tilt:
            return "the control law lets the robot tip away from its reference"

        lever = rotate(state.orientation, self._tool)[2] if reference.frame == "tool" else 0.0
        sink, braking = -state.velocity[2], limits.law_braking * self._gravity
        needed = sink * limits.law_reaction_s + sink**2 / (2 * braking)
        below = all(state.position[2] + lever < pose.position[2] for pose in poses)
        if below and sink > limits.law_sink_speed and needed > state.position[2] - ground:
            return "the control law lets the robot fall toward the floor"
        return None


def _up(attitude: Quat) -> Vec3:
    return rotate(conjugate(attitude), (0.0, 0.0, 1.0))


def _angle(a: Vec3, b: Vec3) -> float:
    return acos(min(max(dot(a, b), -1.0), 1.0))
