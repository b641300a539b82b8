"""Finds a hole by sliding the peg over the wall, puts the peg in, and draws it out again."""

from collections.abc import Iterator

from beetle import Compliance, Flight, GiveUp, Moves, Pose, Reference
from beetle.rotation import add, dot, rotate

BEYOND = 0.06  # m: the wall may be further, and the reference leads the tool as the force builds
TRIES = 3
GUIDED = Compliance((30, 30, 200), angular_stiffness=(6, 6, None), expects_contact=True)


def script(flight: Flight) -> Iterator[Reference]:
    params = flight.params
    hole = Pose.of(params["hole"], params["rpy_deg"])
    inward = rotate(hole.orientation, (0, 0, 1))

    def depth(pose: Pose) -> float:
        return dot(add(flight.status.tool.position, pose.position, -1), inward)

    # It lands beside the hole, which tells where the wall is.
    beside = hole.moved((0, params["search_radius"] + 0.01, -params["stand_off"]))
    tool = Moves(flight, beside, params["max_force"])
    yield from tool.hold(1.0)
    for _ in range(TRIES):
        wall = yield from tool.approach(params["stand_off"] + BEYOND, force=3, speed=0.015)
        yield from tool.press(params["search_force"])
        yield from tool.search(hole.position, params["search_radius"], 0.008, 0.008, speed=0.01)

        # The wall's place may have drifted since, so it goes on from where the peg sank in.
        mouth = tool.pose.moved((0, 0, -min(max(depth(wall), 0.008), 0.015)))
        yield from tool.move(mouth.moved((0, 0, params["depth"])), 4.0, GUIDED)
        yield from tool.hold(1.5, GUIDED)
        reached = depth(mouth)
        yield from tool.back_off(params["depth"] + params["stand_off"], 0.04, GUIDED)
        if reached > params["depth"] - 0.015:
            yield from tool.back_off(0.03, 0.04, GUIDED)
            return
        yield from tool.move(beside, 2.0)
    raise GiveUp("jammed", f"the peg stopped {reached:.3f} m deep, in the last of {TRIES} tries")
