"""Reads the world's bodies, joints and contacts for a host, which names the ones that it wants.

Python cannot read contacts from the server's state. They come from the contact sensors that the
host has put into the world, as messages that another thread delivers in the order of publishing.
"""

import json
import queue
from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import Any

from plugins_py.common import topics
from plugins_py.common.bindings import Joint, Link, Model, Vector3d
from plugins_py.common.releases import loaded

_DELIVERY_TIMEOUT_S = 30.0
_UNKNOWN = -1


def named_parts(world: Any, ecm: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """Every link and every joint, by its name with those of its models: `model::nested::part`."""
    links: dict[str, Any] = {}
    joints: dict[str, Any] = {}
    models = [("", Model(entity)) for entity in world.models(ecm)]
    for outer, model in models:  # grows as nested models are found
        scope = f"{outer}{model.name(ecm)}::"
        links |= {scope + link.name(ecm): link for link in map(Link, model.links(ecm))}
        joints |= {scope + joint.name(ecm): joint for joint in map(Joint, model.joints(ecm))}
        models += [(scope, Model(entity)) for entity in model.models(ecm)]
    return links, joints


class ContactInbox:
    """The server publishes its clock between two steps, and through the same queue as the sensors.

    So the clock marks the end of a step's contacts. One from Python cannot: it skips the queue.
    """

    def __init__(self, node: Any, model: str, world: str) -> None:
        self._messages: queue.SimpleQueue[tuple[Any, bytes]] = queue.SimpleQueue()
        transport, put = import_module(loaded().transport), self._messages.put
        for kind, path in (
            (topics.Contacts, topics.CONTACT_POINTS.path(model)),
            (topics.Clock, topics.valid_name(f"/world/{world}/clock")),
        ):
            node.subscribe_raw(
                path,
                lambda data, _, kind=kind: put((kind, data)),
                kind.DESCRIPTOR.full_name,
                transport.SubscribeOptions(),
            )

    def take(self, now_us: int) -> Iterator[Any]:
        """The contacts up to `now_us`, from within the step that starts then."""
        while True:
            kind, data = self._messages.get(timeout=_DELIVERY_TIMEOUT_S)
            message = kind.FromString(data)
            if kind is topics.Contacts:
                yield message
            elif message.sim.sec * 1_000_000 + message.sim.nsec // 1000 > now_us:
                return

    def discard(self) -> None:
        while not self._messages.empty():
            self._messages.get()


class WorldReader:
    """`request` has JSON under these keys; one that is left out is empty.

    `bodies` and `joints` are names. `links` are names too, and a contact gives their indices.
    `meshes` has the centre of each collision mesh in its own frame, by `link::collision`.
    """

    def __init__(self, request: Mapping[str, str], world: Any, ecm: Any) -> None:
        wanted = {key: json.loads(request.get(key, "[]")) for key in ("bodies", "joints", "links")}
        links, joints = named_parts(world, ecm)
        for names, found in (wanted["bodies"], links), (wanted["joints"], joints):
            for name in set(names) - found.keys():
                raise LookupError(f"the running world has no {name}")
        self._bodies = [links[name] for name in wanted["bodies"]]
        self._joints = [joints[name] for name in wanted["joints"]]
        for joint in self._joints:
            joint.enable_position_check(ecm, True)
        self._link_of: dict[int, int] = {}  # by collision, as are the centres
        self._mesh_centres: dict[int, Any] = {}
        meshes = json.loads(request.get("meshes", "{}"))
        for index, name in enumerate(wanted["links"]):
            for collision in links[name].collisions(ecm) if name in links else ():
                self._link_of[collision] = index
                if centre := meshes.get(f"{name}::{Link(collision).name(ecm)}"):
                    self._mesh_centres[collision] = Vector3d(*centre)
        self.has_bodies = bool(self._bodies)

    def poses(self, ecm: Any) -> list[float]:
        values: list[float] = []
        for link in self._bodies:
            pose = link.world_pose(ecm)
            turn = pose.rot()
            values += pose.x(), pose.y(), pose.z(), turn.w(), turn.x(), turn.y(), turn.z()
        return values

    def joint_positions(self, ecm: Any) -> list[float]:
        return [(joint.position(ecm) or (0.0,))[0] for joint in self._joints]

    def contact_points(self, messages: Iterator[Any], since_us: int, ecm: Any) -> list[float]:
        """For each point of each step: the two links, the position, and the force on the first."""
        contacts = {}  # once each, though both links may have a sensor
        for message in messages:
            if (stamp := topics.stamp(message)) > since_us:
                for contact in message.contact:
                    one, other = contact.collision1.id, contact.collision2.id
                    contacts[min(one, other), max(one, other), stamp] = contact
        values: list[float] = []
        centres: dict[int, tuple[float, float, float]] = {}
        for (one, other, _), contact in sorted(contacts.items()):
            for collision in (one, other):
                if collision not in centres:
                    centres[collision] = self._centre(collision, ecm)
            links = self._link_of.get(one, _UNKNOWN), self._link_of.get(other, _UNKNOWN)
            if contact.wrench:  # not every physics engine gives forces
                acts_on_one = self._acts_on_first(one, other, centres, contact)
                ordered = links if acts_on_one else links[::-1]
                for at, wrench in zip(contact.position, contact.wrench, strict=True):
                    force = wrench.body_1_wrench.force
                    values += *ordered, at.x, at.y, at.z, force.x, force.y, force.z
        return values

    def _centre(self, collision: int, ecm: Any) -> tuple[float, float, float]:
        pose, own = Link(collision).world_pose(ecm), self._mesh_centres.get(collision)
        point = pose.pos() if own is None else pose.coord_position_add(own)
        return point.x(), point.y(), point.z()

    def _acts_on_first(
        self, one: int, other: int, centres: Mapping[int, tuple[float, ...]], contact: Any
    ) -> bool:
        """Gazebo gives both collisions the same normal and force, and does not say whose they are.

        The normal points into the one that the force acts on, and so towards its centre if it is
        convex. A mesh need not be, so its centre counts only where the other shape cannot tell:
        that is a mesh too, or a plane, whose centre lies in its surface.
        """
        at, normal = contact.position[0], contact.normal[0]
        votes = [0.0, 0.0]  # of the convex shapes, and of the meshes
        for collision, sign in (one, 1), (other, -1):
            x, y, z = centres[collision]
            along = (x - at.x) * normal.x + (y - at.y) * normal.y + (z - at.z) * normal.z
            votes[collision in self._mesh_centres] += sign * along
        in_surface = abs(votes[0]) <= 2 * max(contact.depth, default=0.0) + 1e-6
        return (sum(votes) if in_surface else votes[0]) > 0
