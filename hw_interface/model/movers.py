"""What can move in a world beside the airframe, and which of those is a flight's `object`."""

from collections.abc import Iterator
from dataclasses import dataclass

from hw_interface.model.robots.jaws import moving_links, tool_joints
from hw_interface.model.sdf.world import Joint, Model, World


@dataclass(frozen=True)
class Movers:
    """Each is named `model::name`. They stand in the order of the world's file, the tool's last."""

    bodies: tuple[str, ...]  # links
    joints: tuple[str, ...]  # revolute and prismatic
    objects: tuple[str, ...]  # of these, the ones that may be the default `object`


def find_movers(world: World, robot: str) -> Movers:
    models = [model for name, model in world.models.items() if name != robot]
    bodies = [f"{m.name}::{link}" for m in models for link in m.links if _can_move(m, link)]
    joints = [f"{m.name}::{joint.name}" for m in models for joint in _moving_joints(m)]
    if own := world.models.get(robot):
        bodies += (f"{robot}::{link}" for link in moving_links(own))
        joints += (f"{robot}::{joint.name}" for joint in tool_joints(own) if joint.kind != "ball")
    objects = tuple(f"{m.name}::{name}" for m in models for name in _objects(m))
    return Movers(tuple(bodies), tuple(joints), objects)


def _is_locked(joint: Joint) -> bool:
    return joint.kind == "fixed" or (joint.limits is not None and len(set(joint.limits)) == 1)


def _can_move(model: Model, link: str) -> bool:
    locked = {joint.child: joint.parent for joint in model.joints.values() if _is_locked(joint)}
    while link in locked and not model.links[link].static:
        link = locked.pop(link)
    return link != "world" and not model.links[link].static


def _moving_joints(model: Model) -> Iterator[Joint]:
    for joint in model.joints.values():
        if not (_is_locked(joint) or joint.kind == "ball" or model.links[joint.child].static):
            yield joint


def _objects(model: Model) -> list[str]:
    """Its own joints or, if it has none and is loose, its first link. No nested model counts."""
    first = next(iter(model.links), "::")
    if "::" in first:
        return []
    joints = [joint.name for joint in _moving_joints(model) if "::" not in joint.name]
    held = model.hangs or any(link.static for link in model.links.values())
    return joints or ([] if held else [first])
