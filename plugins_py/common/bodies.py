"""The robot as rigid bodies whose motion can be read exactly at every step."""

from typing import Any, NamedTuple

from plugins_py.common.bindings import Inertiald, Joint, JointType, Link, Vector3d


class Motion(NamedTuple):
    """Of a body's probe, in the world frame."""

    position: Any
    rotation: Any
    velocity: Any
    rate: Any

    def point(self, offset: Any) -> tuple[Any, Any]:
        """The position and velocity of a point that is fixed in the probe's frame."""
        arm = self.rotation.rotate_vector(offset)
        return self.position + arm, self.velocity + self.rate.cross(arm)


class Body:
    """A link, with all that is fixed to it.

    Gazebo refreshes a link's velocity only in a step that moves it by a micrometre, so that of a
    hovering or landed robot is stale. A collision's or visual's is always fresh, and `Link` reads
    it just as well: one of those is the probe.
    """

    def __init__(self, link: Any, attached: list[Any], ecm: Any) -> None:
        children = link.collisions(ecm) or link.visuals(ecm)
        self._probe = Link(children[0]) if children else link
        to_probe = self._probe.world_pose(ecm).inverse()
        self.link_pose = to_probe * link.world_pose(ecm)
        parts = [part.world_inertial(ecm) for part in (link, *attached)]
        first, *others = (Inertiald(part.mass_matrix(), to_probe * part.pose()) for part in parts)
        total = sum(others, first)
        self.mass: float = total.mass_matrix().mass()
        self.centre, self._inertia = Vector3d(total.pose().pos()), total.moi()

    def watch(self, ecm: Any) -> None:
        self._probe.enable_velocity_checks(ecm, True)

    def motion(self, ecm: Any) -> Motion:
        probe = self._probe
        pose = probe.world_pose(ecm)
        velocity, rate = probe.world_linear_velocity(ecm), probe.world_angular_velocity(ecm)
        return Motion(pose.pos(), pose.rot(), velocity, rate)

    def momentum(self, motion: Motion) -> tuple[Any, Any, Any]:
        """Mass times centre; linear momentum; angular momentum about the world's origin."""
        centre, velocity = motion.point(self.centre)
        linear, rotation = velocity * self.mass, motion.rotation
        spin = rotation.rotate_vector(self._inertia * rotation.rotate_vector_reverse(motion.rate))
        return centre * self.mass, linear, spin + centre.cross(linear)


def rigid_bodies(model: Any, base: str, ecm: Any) -> list[Body]:
    """The one that holds the link `base` comes first."""
    links = {link.name(ecm): link for link in map(Link, model.links(ecm))}
    groups = {name: [name] for name in (base, *links)}
    for joint in map(Joint, model.joints(ecm)):
        parent, child = joint.parent_link_name(ecm), joint.child_link_name(ecm)
        if joint.type(ecm) == JointType.FIXED and parent in groups and child in groups:
            merged = [name for name in groups if name in groups[parent] + groups[child]]
            groups.update(dict.fromkeys(merged, merged))
    return [
        Body(links[name], [links[other] for other in group[1:]], ecm)
        for name, group in groups.items()
        if name == group[0]
    ]
