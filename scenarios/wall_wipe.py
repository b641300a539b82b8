"""Finds a wall by touch, then follows a line on it while pressing with a commanded force."""

from collections.abc import Iterator
from math import dist

from beetle import Flight, Moves, Pose, Reference

STAND_OFF = 0.06  # the wall may be this much nearer than believed, or this much further


def script(flight: Flight) -> Iterator[Reference]:
    params = flight.params
    start, end = (Pose.of(params[key], (0, 90, 0)) for key in ("start", "end"))
    tool = Moves(flight, start.moved((0, 0, -STAND_OFF)), max_force=50)
    yield from tool.hold(1.0)
    wall = yield from tool.approach(2 * STAND_OFF, force=min(2.0, params["force"]), speed=0.03)
    yield from tool.press(params["force"])
    end = end.moved((0, 0, wall.position[0] - start.position[0]))
    yield from tool.slide([end], dist(start.position, end.position) / params["seconds"])
    yield from tool.back_off(2 * STAND_OFF)
