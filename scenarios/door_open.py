"""Grips a door's lever, turns it down, and pulls the door round its hinge."""

from collections.abc import Iterator
from math import radians

from beetle import Flight, GiveUp, Moves, Pose, Reference
from beetle.rotation import add, conjugate, dot, multiply, rotate, to_rotation_vector

PULL = 0.25  # m, on the spring of Moves.SOFT: at most 25 N


def script(flight: Flight) -> Iterator[Reference]:
    params = flight.params
    spindle = Pose.of(params["spindle"], params["rpy_deg"])
    lever = spindle.moved((params["grip_at"], 0, 0))
    tool = Moves(flight, lever.moved((0, 0, -params["stand_off"])), params["max_force"])
    yield from tool.move(lever, 3.0)
    yield from tool.holding(_open(flight, tool, spindle))
    yield from tool.back_off(0.2)


def _open(flight: Flight, tool: Moves, spindle: Pose) -> Iterator[Reference]:
    params, out = flight.params, rotate(spindle.orientation, (0, 0, -1))
    down = rotate(spindle.orientation, (0, 0, -radians(params["lever_deg"])))
    yield from tool.follow_arc(spindle.position, down, speed=0.04)

    # The lever stays down until the latch has passed the frame.
    shut = flight.status.tool
    for reference in tool.move(tool.pose.moved((0, 0, -PULL)), 4.0, Moves.SOFT):
        ajar = flight.status.tool
        if dot(add(ajar.position, shut.position, -1), out) > params["ajar"]:
            break
        yield reference
    else:
        raise GiveUp("still_latched", "the lever is down, but the door does not move")

    opened = to_rotation_vector(multiply(ajar.orientation, conjugate(shut.orientation)))[2]
    rest = (0, 0, radians(params["door_deg"]) - opened)
    yield from tool.follow_arc(tuple(params["hinge"]), rest, params["speed"])
