"""Finds a wall by touch, then follows a line on it while pressing with a commanded force."""

from collections.abc import Iterator

from contact_moves import FACING_X, felt, move

from beetle import Compliance, Flight, GiveUp, Pose, Reference

STAND_OFF = 0.06  # the wall may be this much nearer than believed, or this much further
TOUCH = 2.0  # N
SEARCH_SECONDS = 8.0
RAMP_SECONDS = 3.0


def script(flight: Flight) -> Iterator[Reference]:
    force = flight.params["force"]
    start, end = (Pose(tuple(flight.params[key]), FACING_X) for key in ("start", "end"))
    before, after = _off(start), _off(end)
    yield from move(flight, before, before, 1.0)

    touch = min(TOUCH, force)
    for reference in move(flight, before, before, SEARCH_SECONDS, _pressing(touch)):
        if felt(flight)[0] > 0.75 * touch:
            break
        yield reference
    else:
        raise GiveUp("no_contact", f"no wall within {STAND_OFF:g} m of where it should be")

    yield from _ramp(flight, before, start, touch, force)
    yield from move(flight, start, end, flight.params["seconds"], _pressing(force))
    yield from _ramp(flight, end, after, force, 0.0)
    yield from move(flight, after, after, 2.0)  # without compliance, the brush leaves the wall


def _off(pose: Pose) -> Pose:
    x, y, z = pose.position
    return Pose((x - STAND_OFF, y, z), pose.orientation)


def _pressing(force: float) -> Compliance:
    return Compliance((None, None, 0.0), (0.0, 0.0, force), travel=2 * STAND_OFF)


def _ramp(flight: Flight, start: Pose, end: Pose, first: float, last: float) -> Iterator[Reference]:
    begun = flight.time
    for reference in move(flight, start, end, RAMP_SECONDS):
        force = first + (last - first) * (flight.time - begun) / RAMP_SECONDS
        yield Reference(reference.trajectory, flight.time, compliance=_pressing(force))
