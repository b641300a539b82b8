"""What the contact scripts share."""

from collections.abc import Iterator
from math import pi

from beetle import Compliance, Flight, GiveUp, Pose, Reference, Trajectory
from beetle.rotation import from_rpy

FACING_X = from_rpy(0.0, pi / 2, 0.0)  # the tool points along world +x


def felt(flight: Flight) -> tuple[float, float]:
    """The estimated force and torque that the tool puts on its surroundings, along world +x."""
    status = flight.status
    if status.estimator != "run":  # it then reports zero, which is no sign of a free tool
        raise GiveUp("estimator_stopped", "this tuning does not estimate the wrench at such speed")
    return -status.external.force[0], -status.external.torque[0]


def move(
    flight: Flight, start: Pose, end: Pose, seconds: float, compliance: Compliance | None = None
) -> Iterator[Reference]:
    """From rest to rest, setting off now."""
    trajectory = Trajectory.move(start, end, seconds, flight.time)
    while flight.time < trajectory.end_time:
        yield Reference(trajectory, flight.time, compliance=compliance)
