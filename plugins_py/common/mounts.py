"""Where a rotor's wrench is applied: on the link that carries its servo, together with the others.

A servo holds its joint to a velocity whatever the load, so the motion is the same as with the
wrench on the rotor's own link. That would take two calls into Gazebo for each rotor and step.
"""

from collections.abc import Sequence
from math import cos, sin
from typing import Any

from plugins_py.common.bindings import Joint, JointType, Link, Pose3d, Vector3d
from plugins_py.common.vectors import Vec, from_gz

_Row = tuple[float, ...]  # a force and a torque


class Carrier:
    """A link, and the rotors that act on it.

    With its servo at α, a rotor's wrench for each newton is a + b·cos α + c·sin α, in the link's
    frame and about its origin.
    """

    def __init__(self, link: Any) -> None:
        self.link = link
        self.rotors: list[tuple[int, int | None, _Row, _Row, _Row]] = []  # its index; its servo's

    def wrench(self, thrusts: Sequence[float], angles: Sequence[float]) -> tuple[Vec, Vec]:
        fx = fy = fz = tx = ty = tz = 0.0
        for rotor, servo, a, b, c in self.rotors:
            thrust, angle = thrusts[rotor], 0.0 if servo is None else angles[servo]
            along, across = thrust * cos(angle), thrust * sin(angle)
            fx += thrust * a[0] + along * b[0] + across * c[0]
            fy += thrust * a[1] + along * b[1] + across * c[1]
            fz += thrust * a[2] + along * b[2] + across * c[2]
            tx += thrust * a[3] + along * b[3] + across * c[3]
            ty += thrust * a[4] + along * b[4] + across * c[4]
            tz += thrust * a[5] + along * b[5] + across * c[5]
        return (fx, fy, fz), (tx, ty, tz)


class Mount:
    """A rotor's link, and the revolute joint that it is fixed to. Make it with the joints at 0.

    A joint with a sensor must carry the wrench, so the search for that joint ends there.
    """

    def __init__(self, model: Any, rotor: Any, reaction: float, ecm: Any) -> None:
        self._rotor, self._reaction, self._joint = rotor, reaction, ""
        joints = {joint.child_link_name(ecm): joint for joint in map(Joint, model.joints(ecm))}
        child = rotor
        while (joint := joints.pop(child.name(ecm), None)) and not joint.sensors(ecm):
            parent = Link(model.link_by_name(ecm, joint.parent_link_name(ecm)))
            if not parent.valid(ecm):
                break
            if joint.type(ecm) in (JointType.REVOLUTE, JointType.CONTINUOUS):
                to_parent = parent.world_pose(ecm).inverse()
                frame = to_parent * child.world_pose(ecm) * joint.pose(ecm)
                axis = frame.rot().rotate_vector(joint.axis(ecm)[0].xyz())
                pose = to_parent * rotor.world_pose(ecm)
                self._joint, self._parent = joint.name(ecm), parent
                self._tilted = _terms(pose, reaction, frame.pos(), axis)
            if joint.type(ecm) != JointType.FIXED:
                break
            child = parent

    def terms(self, servos: Sequence[str]) -> tuple[Any, int | None, tuple[_Row, _Row, _Row]]:
        """The link to push, the index of the servo between, and a, b and c."""
        if self._joint in servos:
            return self._parent, servos.index(self._joint), self._tilted
        return self._rotor, None, _terms(Pose3d(), self._reaction, Vector3d(), Vector3d.UNIT_Z)


def carriers(mounts: Sequence[Mount], servos: Sequence[str]) -> dict[int, Carrier]:
    """By their links' entities."""
    found: dict[int, Carrier] = {}
    for index, mount in enumerate(mounts):
        link, servo, terms = mount.terms(servos)
        found.setdefault(link.entity(), Carrier(link)).rotors.append((index, servo, *terms))
    return found


def _terms(rotor: Any, reaction: float, pivot: Any, axis: Any) -> tuple[_Row, _Row, _Row]:
    """Rodrigues' formula, for the force and for the torque about the pivot."""
    force = rotor.rot().z_axis()
    torque = (rotor.pos() - pivot).cross(force) + force * reaction
    forces, torques = (
        (axis * axis.dot(one), one - axis * axis.dot(one), axis.cross(one))
        for one in (force, torque)
    )
    a, b, c = (
        (*from_gz(f), *from_gz(t + pivot.cross(f))) for f, t in zip(forces, torques, strict=True)
    )
    return a, b, c
