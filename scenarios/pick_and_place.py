"""Lifts a load off one shelf, and lowers it on another until that takes its weight."""

from collections.abc import Iterator

from beetle import Flight, GiveUp, Moves, Pose, Reference
from beetle.rotation import add

UP, DOWN = (0, 0, 1), (0, 0, -1)


def script(flight: Flight) -> Iterator[Reference]:
    params = flight.params
    lift, back = params["lift"], (0, 0, -params["stand_off"])

    def above(shelf: str, height: float) -> Pose:
        return Pose.of(add(params[shelf], UP, params["grip_height"] + height), params["rpy_deg"])

    tool = Moves(flight, above("source", 0).moved(back), params["max_force"])
    yield from tool.move(above("source", 0), 3.0)
    yield from tool.hold(1.0)
    yield from tool.grip(1, compliance=Moves.STIFF)
    yield from tool.move(above("source", lift), 3.0, Moves.STIFF)
    yield from tool.move(above("source", lift).moved(back), 2.0, Moves.STIFF)
    if (weight := -flight.status.external.force[2]) < params["least_weight"]:
        raise GiveUp("nothing_gripped", f"the jaws bear {weight:.1f} N")

    yield from tool.move(above("target", lift).moved(back), 5.0, Moves.STIFF)
    yield from tool.move(above("target", lift), 2.5, Moves.STIFF)
    yield from tool.approach(3 * lift, force=0.6 * weight, along=DOWN)
    yield from tool.grip(0, compliance=Moves.STIFF)
    yield from tool.back_off(params["stand_off"])
