"""A script that reacts: hold still until something pushes the tool, then step out of its way."""

from math import hypot

from beetle import GiveUp, Pose, Reference, Trajectory
from beetle.rotation import add


def script(flight):
    start = Pose((0, 0, 1.2))
    hold = Trajectory.hold(start)
    while hypot(*flight.status.external.force) < flight.params["threshold_n"]:
        if flight.time > 10:
            raise GiveUp("never_pushed")
        yield Reference(hold)

    force = flight.status.external.force
    aside = Pose(add(start.position, force, 0.3 / hypot(*force)))
    move = Trajectory.move(start, aside, seconds=2, time=flight.time)
    while flight.time < move.end_time + 1:
        yield Reference(move, flight.time)
