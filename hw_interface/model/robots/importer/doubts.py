"""Figures that a robot's file may hold, but that are more likely slips or placeholders."""

from collections.abc import Iterator
from math import acos, degrees, hypot, tau

import numpy as np

from controller.types.rotation import rotate
from hw_interface.model.robots.checks import AXIS_TOLERANCE_DEG
from hw_interface.model.robots.importer.airframe import UP, Airframe
from hw_interface.model.robots.importer.lumps import Groups

_LONGEST_ARM = 5.0  # m
_MOST_TURNS = 4  # of a servo to one side, unless its limit only stands for "none"
_NO_LIMIT = 1000.0  # rad
_SHARE = 0.25  # of the robot's mass, or of its inertia if that mass were at the rotors


def doubts(airframe: Airframe, groups: Groups) -> Iterator[str]:
    links, modules = airframe.model.links, airframe.modules
    arm = max(hypot(*module.rotor.position) for module in modules)
    if arm > _LONGEST_ARM:
        yield f"its arms are {arm:.4g} m long; are its lengths in metres?"
    travel = min(module.travel for module in modules)
    if _MOST_TURNS * tau < travel < _NO_LIMIT:
        yield f"its servos turn by ±{degrees(travel):.0f}°; are their limits in radians?"
    if not any(links[name].mass for name in groups.body):
        yield f"its body has no mass; give the link {airframe.body!r} an <inertial>"
    total = sum(link.mass for link in links.values())
    for name, link in links.items():
        moment = float(np.linalg.eigvalsh(link.inertia)[-1])
        if not moment and link.mass > _SHARE * total:
            yield f"the link {name!r} has {link.mass:g} kg and no inertia, so it is a point mass"
        elif moment > max(link.mass, _SHARE * total) * arm**2:
            yield (
                f"the link {name!r} has an inertia of {moment:.3g} kg·m², too much for its "
                f"{link.mass:g} kg within the arms' reach; is that a placeholder?"
            )
    if groups.tool_point:
        along = rotate(airframe.model.frames[groups.tool_point].orientation, UP)
        if (angle := degrees(acos(np.clip(along[2], -1, 1)))) > AXIS_TOLERANCE_DEG:
            yield (
                f"the z of {groups.tool_point!r} is {angle:.0f}° from the body's. Only its "
                "position is kept: a reference's attitude is the body's"
            )
