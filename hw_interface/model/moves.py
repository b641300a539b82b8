"""Displaces a world's models: in its SDF, or in a world that is already parsed."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from controller.types.rotation import (
    ZERO,
    Vec3,
    add,
    conjugate,
    from_rotation_vector,
    multiply,
    to_rotation_vector,
)
from controller.types.signals import Pose
from hw_interface.model.sdf.document import error
from hw_interface.model.sdf.frames import Frames, write_pose
from hw_interface.world_state import Displacement


@dataclass(frozen=True)
class Move:
    """Shifts a model, and turns it about its origin. Both vectors are in the world frame."""

    model: str
    offset: Vec3 = ZERO
    rotation: Vec3 = ZERO  # axis times angle


def move_models(world: Element, moves: Sequence[Move]) -> None:
    for move in moves:
        frames = Frames(world)
        names = [name for name, element in frames.elements.items() if element.tag == "model"]
        if move.model not in names:
            raise error(world, f"no model {move.model!r} to move; models: {', '.join(names)}")
        pose = frames.pose(move.model, world)
        turned = multiply(from_rotation_vector(move.rotation), pose.orientation)
        write_pose(frames.elements[move.model], Pose(add(pose.position, move.offset), turned))


def poses_after(world: Element, moves: Sequence[Move]) -> dict[str, Pose]:
    """Of every model, as one may be placed relative to another. `world` stays as it is."""
    move_models(moved := with_own_poses(world), moves)
    frames = Frames(moved)
    models = ((name, part) for name, part in frames.elements.items() if part.tag == "model")
    return {name: frames.pose(name, part) for name, part in models}


def displacements(world: Element, moves: Sequence[Move]) -> dict[str, Displacement]:
    """Of each model that `moves` names, from where `world` has it."""
    if not moves:
        return {}
    before, after = poses_after(world, ()), poses_after(world, moves)
    found = {}
    for name in dict.fromkeys(move.model for move in moves):
        old, new = before[name], after[name]
        turn = to_rotation_vector(multiply(new.orientation, conjugate(old.orientation)))
        found[name] = Displacement(add(new.position, old.position, -1.0), turn, new)
    return found


def with_own_poses(world: Element) -> Element:
    """A copy that shares all with `world` but what a move writes to."""
    own = Element(world.tag)
    for child in world:
        own.append(twin := Element(child.tag, child.attrib))
        twin.extend([copy(part) if part.tag == "pose" else part for part in child])
    return own
