"""Looks for the box with the logical camera, and then hovers over it."""

import numpy as np

from beetle import GiveUp, Moves, Pose

LOOKOUT = Pose((0, 0, 1.2))


def script(flight):
    tool, places = Moves(flight, LOOKOUT), []
    for reference in tool.hold(2.0):
        yield reference
        seen = flight.sensors["finder"]
        if seen.time == flight.sensors.time and "box" in seen.models:  # a new reading
            places.append(seen.in_world(seen.models["box"], flight.status.state).position)
    if not places:
        raise GiveUp("box_not_found", "the box is not in view")
    x, y, _ = np.mean(places, axis=0)
    yield from tool.move(Pose.of((x, y, 1.2)), seconds=4.0)
    yield from tool.hold(1.0)
    yield from tool.move(LOOKOUT, seconds=4.0)  # so as not to land on the box
