"""Chooses the steps of a trajectory that the reference rounds into moves, and their durations."""

from bisect import bisect_left
from math import hypot, sqrt
from operator import itemgetter

from controller.types.reference import Trajectory
from controller.types.rotation import scaled
from controller.types.signals import ROUNDED_STEPS
from controller.types.tuning import Tuning

_EARLIEST = 1.0  # s before its step that a move may begin; what does not fit stays a step
_SPARE = 0.8  # of a speed bound


def rounded_steps(trajectory: Trajectory, now: float, tuning: Tuning) -> list[tuple[float, ...]]:
    """The next few steps, as rows of `layout.STEP`."""
    allocation, limits = tuning.allocation, tuning.nmpc.limits
    bounds = (
        (allocation.step_acceleration, _SPARE * limits.velocity),
        (allocation.step_angular_acceleration, _SPARE * limits.rate),
    )
    first = bisect_left(trajectory.steps, now - _EARLIEST, key=itemgetter(0))
    rows: list[tuple[float, ...]] = []
    for time, *jumps in trajectory.steps[first : first + ROUNDED_STEPS]:
        half = 0.0
        moves: tuple[float, ...] = ()
        for jump, (acceleration, speed) in zip(jumps, bounds, strict=True):
            whole = hypot(*jump)
            size = min(whole, acceleration * _EARLIEST**2, speed * _EARLIEST)
            if size:
                half = max(half, sqrt(size / acceleration), size / speed)
            moves += scaled(jump, size / whole if size else 0.0)
        rows.append((time, half, *moves))
    return rows
