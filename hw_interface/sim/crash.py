"""Decides from the true state whether the robot has crashed."""

from collections import deque
from collections.abc import Sequence
from math import dist, hypot, radians

from controller.types.robot import Robot
from controller.types.rotation import ZERO, Vec3, add, cross, scaled, tilt
from controller.types.signals import TICK, Pose, Wrench
from hw_interface.sim.tool_contact import ToolContact
from hw_interface.world_state import Contact

IMPACT_SPEED = 1.5  # m/s, taken off by contact within IMPACT_TICKS: a fall from 11 cm
IMPACT_TICKS = 5
SKID_SPEED = 3.0  # m/s, at which any contact is a crash, but that with a load in the jaws
LYING_TILT = radians(45)
# Shares of the weight that contact must carry. On the ground the rotors may still carry the rest.
LYING_SHARE, GROUND_SHARE = 0.75, 0.1
TOOL_RADIUS = 0.12  # a contact force that passes closer to the tool's point is tool contact
LYING_TICKS = 25


class CrashDetector:
    """A crash is a hard impact, or lying tilted. Once detected, it stays set.

    Jaws also pass on torque, so with a `gripper` the wrench alone cannot tell what touches.
    """

    def __init__(self, robot: Robot, gripper: ToolContact | None = None) -> None:
        self._gripper = gripper
        self._impulse = IMPACT_SPEED * robot.mass
        self._robot, self._weight = robot, robot.mass * robot.gravity
        self._ground: float | None = None  # the height of what the robot starts on
        self._recent: deque[tuple[Vec3, Vec3]] = deque(maxlen=IMPACT_TICKS + 2)
        self._lying = 0
        self._crashed = False

    def update(
        self, cog: Vec3, tool: Pose, contact: Wrench, contacts: Sequence[Contact] = ()
    ) -> bool:
        if self._ground is None:
            self._ground = cog[2] - self._robot.landed_height
        self._recent.append((cog, contact.force))
        touching = any(contact.force)
        lies = touching and self._lies(
            cog, tool, contact, cog[2] < self._ground + self._robot.reach
        )
        if lies and not (self._gripper and self._gripper.alone(contacts)):
            self._lying += 1
        elif self._lying:
            # Not a reset: a robot that bounces on the floor loses contact at times.
            self._lying -= 1
        if self._lying >= LYING_TICKS or (touching and self._hard_impact(contacts)):
            self._crashed = True
        return self._crashed

    def _lies(self, cog: Vec3, tool: Pose, contact: Wrench, low: bool) -> bool:
        carried = contact.force[2] > (GROUND_SHARE if low else LYING_SHARE) * self._weight
        if not carried or tilt(tool.orientation) < LYING_TILT:
            return False
        about_tool = add(contact.torque, cross(add(cog, tool.position, -1.0), contact.force))
        return hypot(*about_tool) > TOOL_RADIUS * hypot(*contact.force)

    def _hard_impact(self, contacts: Sequence[Contact]) -> bool:
        """Steady pressing has the impulse alone, and a sharp manoeuvre the change of speed."""
        if len(self._recent) < IMPACT_TICKS + 2:
            return False
        points, forces = zip(*self._recent, strict=True)
        before, after = add(points[1], points[0], -1.0), add(points[-1], points[-2], -1.0)
        fast = hypot(*after) > SKID_SPEED * TICK
        if fast and not (self._gripper and self._gripper.only_holds(contacts)):
            return True
        if dist(before, after) < IMPACT_SPEED * TICK:
            return False
        total = ZERO
        for force in forces[1:]:
            total = add(total, force)
        return hypot(*scaled(total, TICK)) > self._impulse
