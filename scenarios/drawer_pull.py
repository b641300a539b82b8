"""Grips a handle, and pulls it the way that it will go."""

from collections.abc import Iterator

from beetle import Flight, Moves, Pose, Reference
from beetle.rotation import rotate


def script(flight: Flight) -> Iterator[Reference]:
    params = flight.params
    handle = Pose.of(params["handle"], params["rpy_deg"])
    tool = Moves(flight, handle.moved((0, 0, -params["stand_off"])), params["max_force"])
    yield from tool.move(handle, 3.0)
    out = rotate(handle.orientation, (0, 0, -params["distance"]))
    yield from tool.holding(tool.follow_line(out, params["speed"]))
    yield from tool.back_off(0.2)
