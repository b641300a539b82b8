"""Pushes a board along +x by moving the brush through it. Compensation supplies the force."""

from collections.abc import Iterator

from contact_moves import FACING_X, felt, move

from beetle import Flight, GiveUp, Pose, Reference

STAND_OFF = 0.1
FIRM, GONE = 12.0, 2.0  # N


def script(flight: Flight) -> Iterator[Reference]:
    x, y, z = flight.params["frame"]
    distance, max_force = flight.params["distance"], flight.params["max_force"]
    start, end = Pose((x - STAND_OFF, y, z), FACING_X), Pose((x + distance, y, z), FACING_X)
    yield from move(flight, start, start, 1.0)

    pushing = False
    for reference in move(flight, start, end, (STAND_OFF + distance) / flight.params["speed"]):
        force = felt(flight)[0]
        if force > max_force:
            raise GiveUp("board_stuck", f"it does not move under {max_force:g} N")
        pushing = pushing or force > FIRM
        if pushing and force < GONE:
            raise GiveUp("contact_lost", "the brush has come off the board")
        yield reference

    yield from move(flight, end, Pose((flight.status.tool.position[0] - 0.2, y, z), FACING_X), 4.0)
