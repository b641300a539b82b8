"""Finds the wheel with the tool's camera, flies to it, and turns it as `valve_turn` does.

Odometry drifts by more than a prong's length in one turn. So the wheel is tracked to the end, and
`valve_turn` runs in a frame that moves with it.
"""

from collections.abc import Iterator
from dataclasses import replace
from math import hypot

import valve_turn

from beetle import Flight, GiveUp, Moves, Pose, Reference, Trajectory
from beetle.rotation import add

SMOOTHING_S = 0.3
SPEED = 0.15  # m/s: the most at which the frame follows
BLIND_S = 2.0
TICK = 0.01


class Wheel:
    """`shift` leads from where the wheel is believed to be to where the camera sees it."""

    def __init__(self, flight: Flight) -> None:
        self.shift = (0.0, 0.0, 0.0)
        self._flight, self._seen_shift, self._seen_at = flight, self.shift, 0.0

    def update(self) -> None:
        flight = self._flight
        if flight.sensors and "valve" in (view := flight.sensors["camera"]).models:
            if view.time == flight.sensors.time:
                seen = view.in_world(view.models["valve"], flight.status.state).position
                self._seen_shift, self._seen_at = add(seen, flight.params["wheel"], -1), flight.time
        elif flight.time - self._seen_at > BLIND_S:
            raise GiveUp("not_found", f"the camera has not seen the wheel for {BLIND_S:g} s")
        gap = add(self._seen_shift, self.shift, -1)
        self.shift = add(self.shift, gap, TICK / max(SMOOTHING_S, hypot(*gap) / SPEED))


def script(flight: Flight) -> Iterator[Reference]:
    wheel, local = Wheel(flight), Flight(flight.robot, flight.params)
    for reference in _task(local):
        path = reference.trajectory
        knots = path.knots[path.index(reference.time) :]
        shifted = Trajectory(replace(k, position=add(k.position, wheel.shift)) for k in knots)
        yield replace(reference, trajectory=shifted)
        wheel.update()
        tool = flight.status.tool
        tool = replace(tool, position=add(tool.position, wheel.shift, -1))
        local.time, local.status = flight.time, replace(flight.status, tool=tool)


def _task(flight: Flight) -> Iterator[Reference]:
    before = Pose.of(flight.params["wheel"], (0, 90, 0)).moved((0, 0, valve_turn.CLEAR))
    fork = Moves(flight, Pose.of(flight.params["start"], (0, 90, 0)))
    yield from fork.hold(1.0)
    yield from fork.move(before, flight.params["approach_seconds"])
    yield from valve_turn.script(flight)
