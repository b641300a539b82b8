"""Touches a button, presses it with a set force, and lets go."""

from collections.abc import Iterator

from beetle import Flight, Moves, Pose, Reference


def script(flight: Flight) -> Iterator[Reference]:
    params = flight.params
    button = Pose.of(params["button"], params["rpy_deg"])
    tool = Moves(flight, button.moved((0, 0, -params["stand_off"])), params["max_force"])
    yield from tool.hold(1.0)
    yield from tool.approach(2 * params["stand_off"], speed=0.015)
    yield from tool.press(params["force"], seconds=1.0)
    yield from tool.back_off(0.2)
