"""Finds a hole by sliding the peg over the wall, puts the peg in, and draws it out again."""

from collections.abc import Generator, Iterator
from math import hypot

from beetle import Compliance, Flight, GiveUp, Moves, Pose, Reference
from beetle.rotation import add, cross, dot, rotate

BEYOND = 0.06  # m: the wall may be further, and the reference leads the tool as the force builds
BESIDE = 0.05  # m from the hole as believed, where the peg finds the wall
SUNK, TRIAL = 0.008, 0.035  # m
TRIES, FALSE_HOLES = 2, 8
GUIDED = Compliance((30, 30, 200), angular_stiffness=(6, 6, None), expects_contact=True)


def script(flight: Flight) -> Iterator[Reference]:
    params = flight.params
    hole = Pose.of(params["hole"], params["rpy_deg"])
    beside = hole.moved((0, BESIDE, -params["stand_off"]))
    tool = Moves(flight, beside, params["max_force"])
    for _ in range(TRIES):
        yield from tool.move(beside, 1.5)
        yield from tool.approach(params["stand_off"] + BEYOND, force=3, speed=0.015)
        mouth = yield from _find(flight, tool, hole)
        yield from tool.move(mouth.moved((0, 0, params["depth"])), 3.0, GUIDED)
        yield from tool.hold(1.5, GUIDED)
        reached = _depth(flight, mouth)
        yield from tool.back_off(params["depth"] + 0.06, 0.04, GUIDED)
        if reached > params["depth"] - 0.015:
            return
    raise GiveUp("jammed", f"the peg stopped {reached:.3f} m deep, in the last of {TRIES} tries")


def _find(flight: Flight, tool: Moves, hole: Pose) -> Generator[Reference, None, Pose]:
    """On odometry the wall seems to move, so a light push must show that the peg is in a hole."""
    params, inward, searched = flight.params, rotate(hole.orientation, (0, 0, 1)), 0.0
    for _ in range(FALSE_HOLES):
        yield from tool.press(params["search_force"])
        mouth = yield from tool.search(
            hole.position, params["search_radius"], SUNK, pitch=0.008, speed=0.01, inner=searched
        )
        if _depth(flight, mouth) < TRIAL:
            yield from tool.move(mouth.moved((0, 0, TRIAL)), 1.5, GUIDED)
            yield from tool.hold(1.0, GUIDED)
        if _depth(flight, mouth) > TRIAL - 0.012:
            return mouth
        yield from tool.move(mouth, 1.0, GUIDED)
        searched = 0.8 * hypot(*cross(add(mouth.position, hole.position, -1), inward))
    raise GiveUp("not_found", f"the peg seemed to sink in {FALSE_HOLES} times, but went no further")


def _depth(flight: Flight, mouth: Pose) -> float:
    inward = rotate(mouth.orientation, (0, 0, 1))
    return dot(add(flight.status.tool.position, mouth.position, -1), inward)
