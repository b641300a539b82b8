"""Where a model that starts in the air lies by the time the robot flies."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from controller.types.rotation import add
from hw_interface.model.sdf.world import World
from hw_interface.model.space.solids import Solid, Space

_RESTING = 0.01  # m over what supports it
_FAR = 1e6


def fallen(world: World, without: str) -> World:
    """Each loose model is lowered straight onto what is under it. None rolls or topples."""
    space, models = Space(world, without), dict(world.models)
    parts = defaultdict[str, list[Solid]](list)
    for solid in space.solids:
        parts[solid.model].append(solid)
    for name, solids in parts.items():
        model = models[name]
        if model.hangs or any(link.static or not link.gravity for link in model.links.values()):
            continue
        if _RESTING < (gap := _gap(space, solids)) < _FAR:
            position = add(model.pose.position, (0.0, 0.0, -gap))
            models[name] = replace(model, pose=replace(model.pose, position=position))
    return replace(world, models=models)


def _gap(space: Space, solids: list[Solid]) -> float:
    """Between the box around one model's solids and the highest top under it."""
    corners = np.vstack([solid.bounds for solid in solids])
    low, high = corners.min(axis=0), corners.max(axis=0)
    tops = [
        other.span((low + high)[None, :2] / 2)[1][0]
        if other.shape.kind == "plane"
        else other.bounds[1][2]
        for other in space.near(np.array([(*low[:2], -_FAR), high]))
        if other.model != solids[0].model
    ]
    return float(low[2] - max((top for top in tops if top < _FAR), default=-np.inf))
