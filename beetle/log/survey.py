"""What a flight's world holds and what happened to it, found before the ticks are read."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from math import dist, hypot

from beetle.log.changes import Changes

_VISIBLE = 1e-4  # m, rad, or parts of a quaternion


@dataclass(frozen=True)
class Survey:
    """Each body and joint has the most that it differed from its first value."""

    bodies: dict[str, float] = field(default_factory=dict)
    joints: dict[str, float] = field(default_factory=dict)
    contacts: dict[tuple[str, str], float] = field(default_factory=dict)  # the largest force
    scattered: dict[str, None] = field(default_factory=dict)  # the models, as a set in order

    @property
    def moved_bodies(self) -> list[str]:
        return _largest_first(self.bodies)

    @property
    def moved_joints(self) -> list[str]:
        return _largest_first(self.joints)


def survey(stream: Iterable[Changes]) -> Survey:
    found, first = Survey(), dict[str, tuple[float, ...]]()

    def note(most: dict[str, float], name: str, values: tuple[float, ...]) -> None:
        most[name] = max(most.get(name, 0.0), dist(first.setdefault(name, values), values))

    for changes in stream:
        for body in changes.bodies:
            note(found.bodies, body.name, body.position + body.orientation)
        for joint in changes.joints:
            note(found.joints, joint.name, (joint.position,))
        for contact in changes.contacts:
            pair = contact.first, contact.second
            found.contacts[pair] = max(found.contacts.get(pair, 0.0), hypot(*contact.force))
        found.scattered.update(dict.fromkeys(one.model for one in changes.scatter))
    return found


def _largest_first(most: dict[str, float]) -> list[str]:
    return sorted((name for name in most if most[name] > _VISIBLE), key=lambda name: -most[name])
