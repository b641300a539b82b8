"""Tells a gripper's work from the robot's other contacts."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Self

from controller.types.rotation import dot
from hw_interface.model.robots.jaws import tool_links
from hw_interface.model.scene import ROBOT, Scene
from hw_interface.world_state import Contact, is_within


@dataclass(frozen=True)
class ToolContact:
    links: frozenset[str]  # the tool's, with its jaws

    @classmethod
    def of(cls, scene: Scene) -> Self | None:
        """None for a tool without jaws."""
        links = tool_links(scene.world.models[ROBOT])
        return cls(frozenset(f"{ROBOT}::{link}" for link in links)) if scene.gripper else None

    def alone(self, contacts: Sequence[Contact]) -> bool:
        """The tool touches something, and the rest of the robot does not."""
        own = {one.first for one in contacts if is_within(one.first, ROBOT)}
        return bool(own) and own <= self.links

    def only_holds(self, contacts: Sequence[Contact]) -> bool:
        """All that the robot touches is pressed from opposite sides by two links of the tool."""
        own = [one for one in contacts if one.first in self.links]
        pairs = combinations(own, 2)
        held = {a.second for a, b in pairs if a.second == b.second and dot(a.force, b.force) < 0}
        return self.alone(contacts) and all(one.second in held for one in own)
