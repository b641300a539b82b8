"""Finds a hole by sliding the peg over the wall, puts the peg in, and draws it out again."""

from collections.abc import Iterator
from math import hypot

from beetle import Compliance, Flight, GiveUp, Moves, Pose, Reference
from beetle.rotation import add, cross, dot, rotate

BEYOND = 0.06  # m: the wall may be further, and the reference leads the tool as the force builds
SUNK, TRIAL = 0.008, 0.024  # m
BESIDE = 0.05  # m from the hole as believed, where the peg finds the wall
TRIES = 8
GUIDED = Compliance((30, 30, 200), angular_stiffness=(6, 6, None), expects_contact=True)


def script(flight: Flight) -> Iterator[Reference]:
    params = flight.params
    hole = Pose.of(params["hole"], params["rpy_deg"])
    inward = rotate(hole.orientation, (0, 0, 1))

    def depth(pose: Pose) -> float:
        return dot(add(flight.status.tool.position, pose.position, -1), inward)

    # It lands beside the hole, which tells where the wall is.
    beside = hole.moved((0, BESIDE, -params["stand_off"]))
    tool = Moves(flight, beside, params["max_force"])
    yield from tool.hold(1.0)
    yield from tool.approach(params["stand_off"] + BEYOND, force=3, speed=0.015)
    searched = 0.0
    for _ in range(TRIES):
        yield from tool.press(params["search_force"])
        yield from tool.search(
            hole.position, params["search_radius"], SUNK, pitch=0.008, speed=0.01, inner=searched
        )
        # On odometry the wall seems to move, so a light push must show that this is the hole.
        mouth = tool.pose.moved((0, 0, -SUNK))
        yield from tool.move(tool.pose.moved((0, 0, TRIAL)), 1.5, GUIDED)
        yield from tool.hold(1.0, GUIDED)
        if depth(mouth) > SUNK + TRIAL / 2:
            yield from tool.move(mouth.moved((0, 0, params["depth"])), 3.0, GUIDED)
            yield from tool.hold(1.5, GUIDED)
        if (reached := depth(mouth)) > params["depth"] - 0.015:
            yield from tool.back_off(params["depth"] + 0.06, 0.04, GUIDED)
            return
        yield from tool.move(mouth, 1.5, GUIDED)
        searched = 0.8 * hypot(*cross(add(mouth.position, hole.position, -1), inward))
    raise GiveUp("jammed", f"the peg stopped {reached:.3f} m deep, in the last of {TRIES} tries")
