"""Decides from the true state whether the robot has crashed."""

from collections import deque
from math import dist, hypot, radians

from controller.robot import Robot
from controller.rotation import ZERO, Quat, Vec3, add, scaled, tilt
from controller.signals import TICK

IMPACT_SPEED = 1.5  # m/s, taken off by contact within IMPACT_TICKS: a fall from 11 cm
IMPACT_TICKS = 5
LYING_TILT = radians(45)
LYING_SHARE = 0.75  # of the weight, carried by contact from below
LYING_TICKS = 25


class CrashDetector:
    """A crash is a hard impact, or lying tilted. It is never taken back."""

    def __init__(self, robot: Robot) -> None:
        self._impulse = IMPACT_SPEED * robot.mass
        self._support = LYING_SHARE * robot.mass * robot.gravity
        self._recent: deque[tuple[Vec3, Vec3]] = deque(maxlen=IMPACT_TICKS + 2)
        self._lying = 0
        self._crashed = False

    def update(self, cog: Vec3, orientation: Quat, contact: Vec3) -> bool:
        self._recent.append((cog, contact))
        if contact[2] > self._support and tilt(orientation) > LYING_TILT:
            self._lying += 1
        elif self._lying:
            self._lying -= 1  # not a reset: a robot that thrashes on the floor touches on and off
        if self._lying >= LYING_TICKS or (any(contact) and self._hard_impact()):
            self._crashed = True
        return self._crashed

    def _hard_impact(self) -> bool:
        """Steady pressing has the impulse alone, and a sharp manoeuvre the change of speed."""
        if len(self._recent) < IMPACT_TICKS + 2:
            return False
        points, forces = zip(*self._recent, strict=True)
        before, after = add(points[1], points[0], -1.0), add(points[-1], points[-2], -1.0)
        if dist(before, after) < IMPACT_SPEED * TICK:
            return False
        total = ZERO
        for force in forces[1:]:
            total = add(total, force)
        return hypot(*scaled(total, TICK)) > self._impulse
