"""Whether a path is within a tuning's speed limits, and the option that flies one that is not."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from math import ceil, hypot, pi

import numpy as np

from beetle.errors import InputError
from beetle.inputs.scenario.path import CHECKED_TURN, Place
from controller.types.reference import Trajectory
from controller.types.robot import Array
from controller.types.rotation import Vec3, add, cross, rotate
from controller.types.tuning import Limits

NOISE_WINDOW = 0.1  # s, of the file's own time, over which a recording's speeds are averaged
_SLACK = 1e-9


@dataclass(frozen=True)
class Peaks:
    speed: float  # of the centre of gravity, along one axis of the world
    rate: float  # about one axis of the body
    speed_knot: int  # the knot that each leads to
    rate_knot: int

    def excess(self, limits: Limits) -> float:
        """How many times too fast; 1 or less if it is not."""
        return max((self.speed - _SLACK) / limits.velocity, (self.rate - _SLACK) / limits.rate)


def peaks(trajectory: Trajectory, to_centre: Vec3, window: float = 0.0) -> Peaks:
    """v = v_point + R·(ω × to_centre), where `to_centre` is in the body frame."""
    motions = []
    for knot, after in pairwise(trajectory.knots):
        velocity, rate = knot.velocity, hypot(*knot.rate)
        if rate and any(to_centre):
            swing = cross(knot.rate, to_centre)
            angle = min(rate * (after.time - knot.time), 2 * pi)  # from there on it repeats
            count = max(ceil(angle / CHECKED_TURN), 1)
            points = (knot.at(knot.time + angle / rate * n / count) for n in range(count + 1))
            velocities = (add(point.velocity, rotate(point.orientation, swing)) for point in points)
            velocity = max(velocities, key=lambda vector: max(map(abs, vector)))
        motions.append((velocity, knot.rate))
    table = np.array(motions or [((0.0,) * 3,) * 2])
    if window:
        table = _averaged(np.array(trajectory.times), table, window)
    speeds, rates = abs(table).max(axis=2).T
    return Peaks(speeds.max(), rates.max(), int(speeds.argmax()) + 1, int(rates.argmax()) + 1)


def _averaged(times: Array, motions: Array, window: float) -> Array:
    """The mean of each over the window that its segment begins."""
    sums = np.cumsum(np.insert(motions * np.diff(times)[:, None, None], 0, 0, axis=0), axis=0)
    last = np.minimum(np.searchsorted(times, times[:-1] + window * 0.999), len(times) - 1)
    seconds = np.maximum(times[last] - times[:-1], window)
    return np.asarray((sums[last] - sums[:-1]) / seconds[:, None, None])


def check_pace(
    trajectory: Trajectory,
    to_centre: Vec3,
    limits: Limits,
    place: Place,
    *,
    noisy: bool,
    time_scale: float,
    agile: Callable[[], Limits] | None,
) -> list[str]:
    """Raises InputError, or gives warnings. `agile` reads that tuning, if it may be suggested."""
    found = raw = peaks(trajectory, to_centre)
    if raw.excess(limits) <= 1:
        return []
    window = NOISE_WINDOW * time_scale
    if noisy and (found := peaks(trajectory, to_centre, window)).excess(limits) <= 1:
        knot = raw.speed_knot if raw.speed > limits.velocity else raw.rate_knot
        return [
            f"{place(knot)}: from row to row it reaches {raw.speed:.3g} m/s and {raw.rate:.3g} "
            "rad/s, past the tuning's limits; if that is noise, --set smooth_s=0.05 takes it out"
        ]
    if agile and found.excess(agile()) <= 1:
        option = "--tuning agile"
    else:
        option = f"--set time_scale={_rounded_up(time_scale * found.excess(limits)):g}"
    speed, rate = _beside(found.speed, limits.velocity), _beside(found.rate, limits.rate)
    if found.speed > limits.velocity + _SLACK:
        knot, what = found.speed_knot, f"speed of {speed} m/s"
        bound = f"velocity, {limits.velocity:g}"
    else:
        knot, what = found.rate_knot, f"turn rate of {rate} rad/s"
        bound = f"rate, {limits.rate:g}"
    raise InputError(
        f"{place(knot)}: a {what} is past the bound nmpc.limits.{bound}. The path peaks at "
        f"{speed} m/s and {rate} rad/s; fly it with {option}"
    )


def _beside(value: float, bound: float) -> str:
    """With as many digits as tell it from a bound that it is past."""
    texts = (f"{value:.{digits}g}" for digits in range(3, 18))
    return next(text for text in texts if value <= bound + _SLACK or float(text) > bound)


def _rounded_up(scale: float) -> float:
    return float(np.ceil(scale * 10) / 10)
