"""Pushes a board along +x by moving the brush through it. Compensation supplies the force."""

from collections.abc import Iterator
from math import inf

from beetle import Flight, GiveUp, Moves, Pose, Reference

STAND_OFF = 0.1
FIRM, GONE = 12.0, 2.0  # N


def script(flight: Flight) -> Iterator[Reference]:
    frame = Pose.of(flight.params["frame"], (0, 90, 0))
    distance, max_force = flight.params["distance"], flight.params["max_force"]
    tool = Moves(flight, frame.moved((0, 0, -STAND_OFF)), max_force=inf)
    yield from tool.hold(1.0)

    pushing, seconds = False, (STAND_OFF + distance) / flight.params["speed"]
    for reference in tool.move(frame.moved((0, 0, distance)), seconds):
        force = tool.felt.force[2]
        if force > max_force:
            raise GiveUp("board_stuck", f"it does not move under {max_force:g} N")
        pushing = pushing or force > FIRM
        if pushing and force < GONE:
            raise GiveUp("contact_lost", "the brush has come off the board")
        yield reference

    reached = flight.status.tool.position[0] - frame.position[0]
    yield from tool.move(frame.moved((0, 0, reached - 0.2)), 4.0)
