"""Moves the robot's shape, less its tool, along the legs of a flight, and finds what it meets."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from beetle.flight.itinerary import PATH, STRIDE, Leg
from controller.types.rotation import add
from hw_interface.model.robots.jaws import tool_links
from hw_interface.model.scene import ROBOT, Scene
from hw_interface.model.space.falling import fallen
from hw_interface.model.space.outline import Outline, outline
from hw_interface.model.space.solids import Solid, Space, split
from hw_interface.sim.crash import LYING_TILT, TOOL_RADIUS

TOUCH = 0.001  # m: any less is rounding, or the feet on the floor
LYING_DEPTH = 0.015  # m into the ground
_BATCH = 256  # poses
_MOST_MEASURED = 32  # of a batch, against one solid


@dataclass(frozen=True)
class Collision:
    """Of the robot with one model, on one leg."""

    model: str
    leg: str
    time: float  # of the first touch
    depth: float  # the greatest
    final: float  # at the leg's last pose, or 0
    fixed: bool
    hull: bool  # the solid is larger than its mesh, which is too intricate to split exactly
    through: bool  # the centre of gravity itself enters it
    lying: tuple[tuple[float, float], ...]  # from and until when it is tilted, and in the ground


def sweep(scene: Scene, legs: Iterable[Leg]) -> list[Collision]:
    """In the order of the legs. Models are taken to stay where they first come to lie."""
    space, body = Space(fallen(scene.world, ROBOT), ROBOT), _without_tool(scene)
    found: dict[tuple[str, str, bool, bool], Collision] = {}
    for leg in legs:
        for begin in range(0, len(leg.times), _BATCH):
            batch = np.arange(begin, min(begin + _BATCH, len(leg.times)))
            for solid in space.near(leg.positions[batch], scene.robot.reach):
                for new in _meet(scene, body, solid, leg, batch):
                    key = new.leg, new.model, new.fixed, new.hull
                    found[key] = _joined(found[key], new) if key in found else new
    return list(found.values())


def _without_tool(scene: Scene) -> Outline:
    model, tool = scene.world.models[ROBOT], scene.robot.tool_position
    centre = add(scene.tool, tool, -1.0)
    if "tool" in model.links:
        return outline(model, centre, tool_links(model))
    whole = outline(model, centre)
    kept = np.linalg.norm(whole.centres - tool, axis=1) > TOOL_RADIUS
    kept[0] = True  # the centre
    return Outline(whole.centres[kept], whole.radii[kept])


def _meet(
    scene: Scene, body: Outline, solid: Solid, leg: Leg, batch: NDArray[np.intp]
) -> Iterator[Collision]:
    normals, offsets = solid.planes
    gaps = leg.positions[batch] @ normals.T - offsets
    close = gaps.max(axis=1) < scene.robot.reach
    batch, gaps = batch[close], gaps[close]
    # Most poses are cleared by the one plane that the centre is furthest beyond.
    facing, gap = normals[gaps.argmax(axis=1)], gaps.max(axis=1)
    most = body.extent(-np.einsum("ni,nij->nj", facing, leg.turns[batch])) - gap
    batch, most, gap, facing = (part[most > TOUCH] for part in (batch, most, gap, facing))
    if not len(batch):
        return
    chosen = np.linspace(0, len(batch) - 1, min(len(batch), _MOST_MEASURED)).round().astype(int)
    measured = batch[np.unique([*chosen, most.argmax(), gap.argmin()])]
    depths = np.array([body.depth(solid, leg.positions[i], leg.turns[i]) for i in measured])
    through = bool(gap.min() < STRIDE / 2)
    if depths.max() <= TOUCH and not through:
        return
    lying: tuple[tuple[float, float], ...] = ()
    if leg.name == PATH and depths.max() > LYING_DEPTH:
        low = leg.positions[batch, 2] < scene.start.ground + scene.robot.reach
        tilted = leg.turns[batch, 2, 2] < np.cos(LYING_TILT)
        lies = batch[(most > LYING_DEPTH) & (facing[:, 2] > np.cos(LYING_TILT)) & low & tilted]
        until = leg.times[np.minimum(lies + 1, len(leg.times) - 1)]
        lying = _merged(zip(leg.times[lies].tolist(), until.tolist(), strict=True))
    first = float(leg.times[measured[np.argmax(depths > TOUCH)]])
    hull = not split(solid.shape).exact
    depth, final = float(depths.max()), float(depths[-1] * (measured[-1] == len(leg.times) - 1))
    yield Collision(solid.model, leg.name, first, depth, final, solid.fixed, hull, through, lying)


def _joined(old: Collision, new: Collision) -> Collision:
    return replace(
        old,
        time=min(old.time, new.time),
        depth=max(old.depth, new.depth),
        final=max(old.final, new.final),
        through=old.through or new.through,
        lying=_merged(old.lying + new.lying),
    )


def _merged(spells: Iterable[tuple[float, float]]) -> tuple[tuple[float, float], ...]:
    merged: list[tuple[float, float]] = []
    for begin, end in sorted(spells):
        if merged and begin <= merged[-1][1]:
            begin, earlier = merged.pop()
            end = max(end, earlier)
        merged.append((begin, end))
    return tuple(merged)
