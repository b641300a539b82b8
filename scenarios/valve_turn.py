"""Inserts the fork into a handwheel and turns it, from the estimated pose and wrench alone.

The fork is springy on every axis, so the spokes centre it. How deep it has gone tells whether a
prong has met a spoke; the torque tells when the prongs take up the wheel, and when it jams.
"""

from collections import deque
from collections.abc import Generator, Iterator
from dataclasses import replace
from math import copysign, degrees, inf, radians

from beetle import Compliance, Flight, GiveUp, Knot, Moves, Pose, Reference, Trajectory
from beetle.rotation import arc, from_rpy, multiply

# Of the prongs' roots along x, from the wheel's face as believed. Prongs are 0.077 long.
CLEAR = -0.12
OUT = -0.1
INSERTED = -0.04  # a prong on a spoke stops short of this, and a seated fork is past it
SEATED = 0.03
GAP = 0.025  # to the wheel while turning: a hub that rubs would hide a light wheel's torque

SPRINGY = Compliance((30.0, 30.0, 40.0), travel=0.15, expects_contact=True)
TURNING = replace(SPRINGY, stiffness=(30.0, 30.0, 150.0))
RETRY_TWIST = radians(40)  # a third of the spokes' spacing
TRIES = 4
# The model's own error changes by 0.25 N·m as the fork turns, but slowly. The wheel adds a step.
STEP_TICKS = 70
FIRM, RELEASED = 0.8, 0.3  # N·m
MAX_PLAY = radians(150)  # more than from one spoke to the next
MAX_LAG = radians(45)
EXTRA = radians(10)  # for the play that the fork takes up as it centres itself


def script(flight: Flight) -> Iterator[Reference]:
    fork = Moves(flight, _pose(flight, CLEAR, 0.0), max_force=inf)
    yield from fork.hold(1.0)
    twist = yield from _insert(flight, fork)
    depth = _depth(flight) - GAP
    yield from fork.move(_pose(flight, depth, twist), 1.5, TURNING)
    twist, trouble = yield from _turn(flight, fork, depth, twist)

    # Untwist first: loaded prongs would drag on the spokes.
    eased = twist - copysign(radians(8), flight.params["degrees"])
    fork.pose = _pose(flight, depth, twist)
    yield from fork.move(_pose(flight, depth, eased), 1.0, TURNING)
    yield from fork.move(_pose(flight, CLEAR, eased), 3.0, SPRINGY)
    if trouble:
        raise trouble


def _pose(flight: Flight, depth: float, twist: float) -> Pose:
    x, y, z = flight.params["wheel"]
    return Pose(
        (x + depth, y, z), multiply(from_rpy(0.0, radians(90), 0.0), from_rpy(0.0, 0.0, twist))
    )


def _insert(flight: Flight, fork: Moves) -> Generator[Reference, None, float]:
    """Returns the twist at which the prongs went in."""
    for attempt in range(TRIES):
        twist = attempt * RETRY_TWIST
        clear, seated = _pose(flight, CLEAR, twist), _pose(flight, SEATED, twist)
        yield from fork.move(seated, 4.0, SPRINGY)
        if _depth(flight) > INSERTED:
            return twist
        yield from fork.move(clear, 2.5, SPRINGY)
        yield from fork.move(_pose(flight, CLEAR, twist + RETRY_TWIST), 2.0, SPRINGY)
    raise GiveUp("insertion_failed", f"the fork met an obstacle in each of {TRIES} tries")


def _turn(
    flight: Flight, fork: Moves, depth: float, twist: float
) -> Generator[Reference, None, tuple[float, GiveUp | None]]:
    """Returns the twist that the fork has reached, and what went wrong, if anything."""
    wanted, max_torque = abs(radians(flight.params["degrees"])), flight.params["max_torque"]
    sense = copysign(1.0, flight.params["degrees"])
    rate, begun = radians(flight.params["degrees_per_second"]), flight.time
    start = _pose(flight, depth, twist)
    spin = Trajectory([Knot(begun, start.position, start.orientation, rate=(0, 0, sense * rate))])
    engaged_at = loaded_at = None
    step = flight.params["least_torque"]
    torques: deque[float] = deque(maxlen=STEP_TICKS)
    while True:
        lag = sense * arc(flight.status.tool.orientation, spin.at(flight.time).orientation)[2]
        turned = rate * (flight.time - begun) - lag
        torques.append(torque := sense * fork.felt.torque[2])
        reached = twist + sense * turned
        if torque - torques[0] > step and turned < MAX_PLAY:  # the largest is the wheel's
            engaged_at, step = turned, torque - torques[0]
        if torque > (FIRM if loaded_at is None else RELEASED):
            loaded_at = turned
        if engaged_at is not None and turned - engaged_at > wanted + EXTRA:
            return reached, None
        if torque > max_torque or lag > MAX_LAG:
            why = f"it holds {torque:.1f} N·m, with the fork {degrees(lag):.0f}° behind"
            return reached, GiveUp("valve_jammed", why)
        if engaged_at is None and turned > MAX_PLAY:
            return reached, GiveUp("no_contact", "the fork turns freely: it is in no wheel")
        if _depth(flight) < OUT:
            return reached, GiveUp("contact_lost", "the fork has come out of the wheel")
        if loaded_at is not None and turned - loaded_at > MAX_LAG:
            return reached, GiveUp("contact_lost", "the wheel has stopped resisting")
        yield Reference(spin, flight.time, compliance=TURNING)


def _depth(flight: Flight) -> float:
    return float(flight.status.tool.position[0] - flight.params["wheel"][0])
