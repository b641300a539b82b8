"""The true state of the world around the robot. A link or a joint is named `model::name`."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from controller.types.rotation import Vec3
from controller.types.signals import Pose


@dataclass(frozen=True, slots=True)
class Contact:
    """All points at which two links touch, over one tick. The robot's link is always `first`."""

    first: str
    second: str
    position: Vec3  # the mean of the points, each weighted by the size of its force
    force: Vec3  # on `first`, in the world frame: the mean over the tick

    def involves(self, name: str) -> bool:
        """Whether `name` is one of the two links, or a model that holds one."""
        return is_within(self.first, name) or is_within(self.second, name)


@dataclass(frozen=True, slots=True)
class Displacement:
    """What the scatter did to one model. Both vectors are in the world frame."""

    offset: Vec3
    rotation: Vec3  # axis times angle, about the model's origin
    pose: Pose  # of the model, as it was then placed


@dataclass(frozen=True, slots=True)
class WorldState:
    """Ticks share it, and each of its parts, for as long as that does not change."""

    bodies: Mapping[str, Pose] = field(default_factory=dict)
    joints: Mapping[str, float] = field(default_factory=dict)
    contacts: tuple[Contact, ...] = ()  # in the order of their names
    scatter: Mapping[str, Displacement] = field(default_factory=dict)


NO_WORLD = WorldState()


def is_within(link: str, name: str) -> bool:
    return link == name or link.startswith(f"{name}::")
