from math import acos, degrees, dist
from typing import Any

from beetle.rotation import dot, rotate

CARTON, UP = "source::carton::carton", (0, 0, 1)


def off_mark_m(ticks: list[Any]) -> float:
    """From the middle of the carton's base to the mark, wherever the shelf really is."""
    truth = ticks[-1].truth
    return dist(truth.bodies[CARTON].position, truth.scatter["target"].pose.position)


def lean_deg(ticks: list[Any]) -> float:
    """Of the carton against the shelf: 0 if it stands."""
    truth = ticks[-1].truth
    carton, shelf = truth.bodies[CARTON], truth.scatter["target"].pose
    return degrees(acos(min(dot(rotate(carton.orientation, UP), rotate(shelf.orientation, UP)), 1)))
