"""Touches a tank, and slides round it with the probe square to its shell."""

from collections.abc import Iterator
from math import ceil

from beetle import Flight, Moves, Pose, Reference


def script(flight: Flight) -> Iterator[Reference]:
    params = flight.params
    first, sweep = params["from_deg"], params["to_deg"] - params["from_deg"]
    steps = max(ceil(abs(sweep)), 1)
    inward = (
        Pose.of(params["centre"], (0, 90, first + 180 + sweep * i / steps))
        for i in range(steps + 1)
    )
    shell = [pose.moved((0, 0, -params["radius"])) for pose in inward]

    tool = Moves(flight, shell[0].moved((0, 0, -params["stand_off"])), params["max_force"])
    yield from tool.hold(1.0)
    yield from tool.approach(2 * params["stand_off"])
    yield from tool.press(params["force"])
    yield from tool.slide(shell[1:], params["speed"])
    yield from tool.back_off(0.2)
