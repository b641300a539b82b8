"""Smooth trajectories: polynomial pieces, and a noisy path with its noise filtered out."""

from collections.abc import Callable, Sequence
from itertools import groupby, pairwise
from math import ceil, dist, hypot, pi

import numpy as np
from numpy.polynomial.polynomial import polyval

from beetle.errors import InputError
from beetle.inputs.trajectory.columns import AXES
from beetle.inputs.trajectory.samples import Samples
from beetle.inputs.trajectory.table import MAX_ROWS, Table
from controller.types.reference import Knot, Trajectory
from controller.types.robot import Array
from controller.types.rotation import arc, canonical, from_rpy
from controller.types.signals import TICK, Pose

_KERNEL = 4  # standard deviations each way


def sample_pieces(table: Table, max_seconds: float) -> Samples:
    """Crazyswarm's: x(t) = Σ xⁿ·tⁿ, with t from the piece's own start; likewise y, z and yaw."""
    if table.faults:
        raise InputError(table.faults[min(table.faults)])
    durations = table.values["duration"]
    ends = np.cumsum(durations)
    if len(bad := np.flatnonzero((durations < 0) | (ends > max_seconds))) or not ends[-1]:
        raise InputError(
            f"{table.places[bad[0] if len(bad) else 0]}: durations must not be negative, and "
            f"must add up to more than 0 and at most {max_seconds:g} s"
        )
    times = _grid(ends[-1])
    pieces = np.minimum(np.searchsorted(ends, times, side="right"), len(ends) - 1)
    since = times - (ends - durations)[pieces]
    powers = range(sum(name.startswith("x^") for name in table.values))
    x, y, z, yaw = (
        polyval(since, [table.values.get(f"{axis}^{n}", 0 * ends)[pieces] for n in powers], False)
        for axis in AXES
    )
    attitudes = np.array([from_rpy(0.0, 0.0, angle) for angle in (yaw % (2 * pi)).tolist()])
    places = [table.places[piece] for piece in pieces]
    return Samples(times, np.column_stack([x, y, z]), attitudes, places, [], [])


def smoothed(trajectory: Trajectory, deviation_s: float) -> Trajectory:
    """Convolved with a Gaussian, which delays nothing.

    Past each end the path is mirrored through its end point, so both ends stay where they are.
    """
    from scipy.signal import fftconvolve  # slow to import

    times = _grid(trajectory.end_time)
    poses = [trajectory.pose(time) for time in times.tolist()]
    quaternions = np.array([pose.orientation for pose in poses])
    flips = np.where((quaternions[1:] * quaternions[:-1]).sum(axis=1) < 0, -1, 1)
    quaternions[1:] *= np.cumprod(flips)[:, None]  # q and -q must not be averaged
    half = ceil(_KERNEL * deviation_s / times[1])
    kernel = np.exp(-0.5 * (np.arange(-half, half + 1) * times[1] / deviation_s) ** 2)[:, None]

    def filtered(values: Array) -> Array:
        padded = np.pad(values, ((half, half), (0, 0)), "reflect", reflect_type="odd")
        return np.asarray(fftconvolve(padded, kernel / kernel.sum(), "valid", axes=0))

    positions = filtered(np.array([pose.position for pose in poses]))
    return curve(times, as_poses(positions, filtered(quaternions)))


def as_poses(positions: Array, quaternions: Array) -> list[Pose]:
    pairs = zip(positions.tolist(), quaternions.tolist(), strict=True)
    return [Pose(tuple(position), canonical(tuple(attitude))) for position, attitude in pairs]


def curve(times: Array, poses: Sequence[Pose]) -> Trajectory:
    """Through evenly timed poses, with the accelerations that the controller feeds forward.

    A knot's velocity v is the mean of the chords on its two sides, and a = 2·(chord - v)/dt brings
    it to the next knot. Likewise for the turns, in the body frame.
    """
    step = times[1] - times[0]
    shifts = np.diff([pose.position for pose in poses], axis=0)
    turns = [arc(a.orientation, b.orientation) for a, b in pairwise(poses)]
    chords = np.hstack([shifts, turns]) / step
    speeds = (chords + np.vstack([chords[:1], chords[:-1]])) / 2
    parts = np.hstack([speeds, 2 * (chords - speeds) / step]).reshape(-1, 4, 3).tolist()
    knots = [
        Knot(time, pose.position, pose.orientation, *map(tuple, motion))
        for time, pose, motion in zip(times.tolist(), poses, parts, strict=False)
    ]
    return Trajectory([*knots, Knot(float(times[-1]), poses[-1].position, poses[-1].orientation)])


def _grid(seconds: float) -> Array:
    return np.linspace(0, seconds, min(ceil(max(seconds / TICK - 1e-6, 1)) + 1, MAX_ROWS))


def never_flown(trajectory: Trajectory, place: Callable[[int], str]) -> list[str]:
    """A warning of poses that no time leads to or from. Two rows of one time are a step."""
    knots, lost = trajectory.knots, []
    for _, group in groupby(range(len(knots)), lambda index: knots[index].time):
        first, *others = group
        held = [first] if not others or others[-1] == len(knots) - 1 else [first, others[-1]]
        lost += [n for n in others if not any(_same(knots[n], knots[one]) for one in held)]
    if not lost:
        return []
    more = f"and {len(lost) - 1} more are" if lost[1:] else "is"
    return [
        f"{place(lost[0])}: this waypoint {more} never flown, as no time passes before or after "
        f"it (t = {knots[lost[0]].time:g} s); give each row a time of its own"
    ]


def _same(a: Knot, b: Knot) -> bool:
    return dist(a.position, b.position) + hypot(*arc(a.orientation, b.orientation)) < 1e-6
