"""The robot as rigid bodies whose motion can be read exactly at every step."""

from collections.abc import Sequence
from typing import Any

from plugins_py.common.bindings import Inertiald, Joint, JointType, Link
from plugins_py.common.vectors import Quat, Vec, from_gz, pose_from_gz, rotate, rotate_back

# Of a body's probe, in the world frame: position, orientation, velocity and angular rate.
Motion = tuple[Vec, Quat, Vec, Vec]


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
        self.centre, moments = from_gz(total.pose().pos()), total.moi()
        self.inertia = tuple(moments(row, column) for row in range(3) for column in range(row, 3))

    def watch(self, ecm: Any) -> None:
        self._probe.enable_velocity_checks(ecm, True)

    def motion(self, ecm: Any) -> Motion:
        probe = self._probe
        position, orientation = pose_from_gz(probe.world_pose(ecm))
        velocity, rate = probe.world_linear_velocity(ecm), probe.world_angular_velocity(ecm)
        return position, orientation, from_gz(velocity), from_gz(rate)


def momentum(bodies: Sequence[Body], motions: Sequence[Motion]) -> tuple[Vec, Vec, Vec]:
    """Their sums of mass times centre, linear momentum, and angular momentum about the origin."""
    mx = my = mz = px = py = pz = lx = ly = lz = 0.0
    for body, ((x, y, z), turn, (u, v, w), rate) in zip(bodies, motions, strict=True):
        mass, (xx, xy, xz, yy, yz, zz) = body.mass, body.inertia
        (ax, ay, az), (p, q, r) = rotate(turn, body.centre), rate
        x, y, z = x + ax, y + ay, z + az
        u, v, w = u + q * az - r * ay, v + r * ax - p * az, w + p * ay - q * ax
        u, v, w = mass * u, mass * v, mass * w
        p, q, r = rotate_back(turn, rate)
        spin = xx * p + xy * q + xz * r, xy * p + yy * q + yz * r, xz * p + yz * q + zz * r
        sx, sy, sz = rotate(turn, spin)
        mx, my, mz = mx + mass * x, my + mass * y, mz + mass * z
        px, py, pz = px + u, py + v, pz + w
        lx, ly, lz = lx + sx + y * w - z * v, ly + sy + z * u - x * w, lz + sz + x * v - y * u
    return (mx, my, mz), (px, py, pz), (lx, ly, lz)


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
