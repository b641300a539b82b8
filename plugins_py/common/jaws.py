"""Drives a tool's jaws at the velocities that the jaw law gives."""

from collections.abc import Collection
from math import inf
from typing import Any

from plugins_py.common.bindings import Joint, JointType, Vector2d
from plugins_py.laws import JawLaw

# Harmonic has only the misspelt name.
_set_position_limits = getattr(Joint, "set_position_limits", None) or Joint.set_position_imits


def find_jaws(model: Any, servos: Collection[str], ecm: Any) -> list[Any]:
    """Every other joint of the robot that moves and has a speed limit."""
    return [
        joint
        for joint in map(Joint, model.joints(ecm))
        if joint.type(ecm) in (JointType.PRISMATIC, JointType.REVOLUTE)
        and joint.name(ecm) not in servos
        and 0 < joint.axis(ecm)[0].max_velocity() < inf
    ]


class JawDrive:
    """The physics limits each joint's force to the <effort> of its SDF.

    The law alone keeps the other limits. DART ignores a velocity command while a joint is at one of
    them, so a jaw would run on under its own weight, and then stay at the end of its stroke.
    """

    def __init__(self, joints: list[Any], ecm: Any) -> None:
        self._joints = joints
        axes = [joint.axis(ecm)[0] for joint in joints]
        self._law = JawLaw([(axis.lower(), axis.upper(), axis.max_velocity()) for axis in axes])
        for joint in joints:
            joint.enable_position_check(ecm, True)
            _set_position_limits(joint, ecm, [Vector2d(-inf, inf)])
            joint.set_velocity_limits(ecm, [Vector2d(-inf, inf)])

    def step(self, grip: float | None, ecm: Any) -> None:
        positions = [(joint.position(ecm) or (0.0,))[0] for joint in self._joints]
        for joint, rate in zip(self._joints, self._law.rates(grip, positions), strict=True):
            joint.set_velocity(ecm, [rate])
