from math import hypot
from typing import Any

from beetle.rotation import add, conjugate, rotate

LENGTH = 0.16  # from the origin of the peg's link to its front
NOSE = 0.01  # the peg's round end does not count
HOLE_RADIUS = 0.011


def depth_m(ticks: list[Any]) -> float:
    """The deepest that the peg was in the hole, with its full width."""
    wall = ticks[0].truth.scatter["wall"].pose
    pegs = (tick.truth.bodies["beetle::tip"] for tick in ticks)
    tips = (add(peg.moved((0, 0, LENGTH)).position, wall.position, -1) for peg in pegs)
    places = (rotate(conjugate(wall.orientation), tip) for tip in tips)
    return max([0.0, *(x - NOSE for x, y, z in places if hypot(y, z) < HOLE_RADIUS)])
