"""The channel `/changes`: what differs in the world's true state from the tick before.

What lies at rest is written once, so a log grows with what moves, and not with the world's size.
"""

from dataclasses import dataclass, replace

from controller.types.rotation import Quat, Vec3
from controller.types.signals import Pose
from hw_interface.world_state import NO_WORLD, Contact, Displacement, WorldState


@dataclass(frozen=True, slots=True)
class StoredBody:
    name: str
    position: Vec3
    orientation: Quat


@dataclass(frozen=True, slots=True)
class StoredJoint:
    name: str
    position: float


@dataclass(frozen=True, slots=True)
class StoredPair:
    first: str
    second: str


@dataclass(frozen=True, slots=True)
class StoredScatter:
    model: str
    offset: Vec3
    rotation: Vec3
    pose: Pose


@dataclass(frozen=True, slots=True)
class Changes:
    bodies: tuple[StoredBody, ...]  # those that have moved
    joints: tuple[StoredJoint, ...]  # all or none, so that a plot can follow one by its index
    contacts: tuple[Contact, ...]  # those that are new or have changed
    released: tuple[StoredPair, ...]  # the contacts that have ended
    scatter: tuple[StoredScatter, ...]  # all or none


def changes_between(old: WorldState, new: WorldState) -> Changes:
    """An unchanged body or contact is the same object in both, which is quick to test."""
    bodies = () if new.bodies is old.bodies else new.bodies.items()
    joints = () if new.joints == old.joints else new.joints.items()
    scatter = () if new.scatter == old.scatter else new.scatter.items()
    before = {(one.first, one.second): one for one in old.contacts}
    changed = [one for one in new.contacts if before.pop((one.first, one.second), None) is not one]
    return Changes(
        tuple(
            StoredBody(name, pose.position, pose.orientation)
            for name, pose in bodies
            if old.bodies.get(name) is not pose
        ),
        tuple(StoredJoint(*joint) for joint in joints),
        tuple(changed),
        tuple(StoredPair(*pair) for pair in before),
        tuple(StoredScatter(name, one.offset, one.rotation, one.pose) for name, one in scatter),
    )


class WorldReplay:
    """Gives the state back from its changes."""

    def __init__(self) -> None:
        self.state = NO_WORLD
        self._contacts: dict[tuple[str, str], Contact] = {}

    def forget_contacts(self) -> None:
        """After changes were lost, some of which may have ended one."""
        self._contacts.clear()
        self.state = replace(self.state, contacts=())

    def apply(self, changes: Changes) -> None:
        old = self.state
        bodies = {one.name: Pose(one.position, one.orientation) for one in changes.bodies}
        joints = {one.name: one.position for one in changes.joints}
        scatter = {s.model: Displacement(s.offset, s.rotation, s.pose) for s in changes.scatter}
        contacts = old.contacts
        if changes.contacts or changes.released:
            for pair in changes.released:
                self._contacts.pop((pair.first, pair.second), None)
            self._contacts |= {(one.first, one.second): one for one in changes.contacts}
            contacts = tuple([self._contacts[pair] for pair in sorted(self._contacts)])
        self.state = WorldState(
            {**old.bodies, **bodies} if bodies else old.bodies,
            joints or old.joints,
            contacts,
            scatter or old.scatter,
        )
