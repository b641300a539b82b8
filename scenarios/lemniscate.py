"""A path given by formulas. Its derivatives are taken numerically, so they cannot disagree."""

from collections.abc import Iterator
from math import cos, pi, sin

from beetle import Flight, Knot, Pose, Reference, Trajectory
from beetle.rotation import add, arc, from_rpy, scaled

KNOTS = 400
STEP = 1e-3


def pose(time: float, period: float) -> Pose:
    s = 2 * pi * (time / period + 0.25)
    return Pose(
        (cos(s), 0.5 * sin(2 * s), 1 + 0.3 * cos(2 * s)),
        from_rpy(-0.5 * sin(2 * s), 0.5 * cos(s), pi / 2 * (1 - sin(s))),
    )


def knot(time: float, period: float) -> Knot:
    before, here, after = (pose(time + shift, period) for shift in (-STEP, 0, STEP))
    come, go = add(here.position, before.position, -1), add(after.position, here.position, -1)
    turned, turn = (
        arc(before.orientation, here.orientation),
        arc(here.orientation, after.orientation),
    )
    return Knot(
        time,
        here.position,
        here.orientation,
        velocity=scaled(add(go, come), 0.5 / STEP),
        rate=scaled(add(turn, turned), 0.5 / STEP),
        acceleration=scaled(add(go, come, -1), 1 / STEP**2),
        angular_acceleration=scaled(add(turn, turned, -1), 1 / STEP**2),
    )


def script(flight: Flight) -> Iterator[Reference]:
    period = flight.params["period"]
    end = pose(period, period)
    knots = [knot(period * index / KNOTS, period) for index in range(KNOTS)]
    trajectory = Trajectory([*knots, Knot(period, end.position, end.orientation)])
    while flight.time <= period:
        yield Reference(trajectory, flight.time)
