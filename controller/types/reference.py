"""What the robot is asked to do: a trajectory, and how to meet the forces on the way."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import hypot, pi
from typing import Any, Literal

import numpy as np

from controller.types.robot import Array
from controller.types.rotation import (
    IDENTITY,
    ZERO,
    Quat,
    Vec3,
    add,
    arc,
    canonical,
    conjugate,
    from_rotation_vector,
    multiply,
    scaled,
    to_rotation_vector,
)
from controller.types.signals import Pose

_LEAST_STEP = 0.02  # m, or rad


@dataclass(frozen=True, slots=True)
class Knot:
    """A pose and its derivatives, which hold from `time` until the next knot.

    `rate` and `angular_acceleration` are in the body frame.
    """

    time: float
    position: Vec3
    orientation: Quat = IDENTITY
    velocity: Vec3 = ZERO
    rate: Vec3 = ZERO
    acceleration: Vec3 = ZERO
    angular_acceleration: Vec3 = ZERO

    def at(self, time: float) -> "Knot":
        """The motion carried on to `time`; before the knot's own time, its pose at rest."""
        dt = time - self.time
        if dt < 0:
            return Knot(time, self.position, self.orientation)
        position = add(self.position, add(self.velocity, self.acceleration, dt / 2), dt)
        turn = scaled(add(self.rate, self.angular_acceleration, dt / 2), dt)
        return Knot(
            time,
            position,
            multiply(self.orientation, from_rotation_vector(turn)),
            add(self.velocity, self.acceleration, dt),
            add(self.rate, self.angular_acceleration, dt),
            self.acceleration,
            self.angular_acceleration,
        )


class Trajectory:
    """An immutable motion, defined at every time by its knots. Two knots at one time are a step."""

    __slots__ = ("knots", "steps", "table", "times")

    def __init__(self, knots: Iterable[Knot]) -> None:
        self.knots = tuple(knots)
        if not self.knots:
            raise ValueError("a trajectory needs at least one knot")
        self.times = [knot.time for knot in self.knots]
        if any(later < earlier for earlier, later in pairwise(self.times)):
            raise ValueError("a trajectory's time must not run backwards")
        if not all(any(knot.orientation) for knot in self.knots):
            raise ValueError("a trajectory's orientation must not be the zero quaternion")
        self.table: Array = np.array([_row(knot) for knot in self.knots], dtype=float)
        if not np.isfinite(self.table).all():
            raise ValueError("a trajectory must hold finite numbers only")
        self.steps = [step for pair in pairwise(self.knots) if (step := _step(*pair))]

    @classmethod
    def hold(cls, pose: Pose) -> "Trajectory":
        return cls([Knot(0.0, pose.position, pose.orientation)])

    @classmethod
    def through(cls, poses: Sequence[tuple[float, Pose]]) -> "Trajectory":
        """Straight lines and shortest arcs, each at a steady speed, between (time, pose) pairs."""
        knots = []
        for (time, pose), (next_time, next_pose) in pairwise([*poses, poses[-1]]):
            pace = 1 / (next_time - time) if next_time > time else 0.0
            velocity = scaled(add(next_pose.position, pose.position, -1.0), pace)
            rate = scaled(arc(pose.orientation, next_pose.orientation), pace)
            knots.append(Knot(time, pose.position, pose.orientation, velocity, rate))
        return cls(knots)

    @classmethod
    def move(cls, start: Pose, end: Pose, seconds: float, time: float = 0.0) -> "Trajectory":
        """From rest to rest along the line and the shortest arc, setting off at `time`."""
        if not seconds > 0:
            raise ValueError(f"a move must take some time, not {seconds} s")
        shift = add(end.position, start.position, -1.0)
        turn = arc(start.orientation, end.orientation)
        ramp = seconds / 3
        push = 1 / (2 * ramp * ramp)
        knot = Knot(time, start.position, start.orientation)
        knots = []
        for index, level in enumerate((push, 0.0, -push)):
            knot = knot.at(time + index * ramp)
            motion = (knot.position, knot.orientation, knot.velocity, knot.rate)
            knot = Knot(knot.time, *motion, scaled(shift, level), scaled(turn, level))
            knots.append(knot)
        return cls([*knots, Knot(time + seconds, end.position, end.orientation)])

    @property
    def end_time(self) -> float:
        return self.times[-1]

    def index(self, time: float) -> int:
        """The knot that governs `time`."""
        return max(bisect_right(self.times, time) - 1, 0)

    def at(self, time: float) -> Knot:
        return self.knots[self.index(time)].at(time)

    def pose(self, time: float) -> Pose:
        knot = self.at(time)
        return Pose(knot.position, knot.orientation)


def _step(before: Knot, after: Knot) -> tuple[float, Vec3, Vec3] | None:
    """The time, shift and turn, in the world frame, of a jump from one knot to the next."""
    reached = before.at(after.time)
    shift = add(after.position, reached.position, -1.0)
    turn = to_rotation_vector(multiply(after.orientation, conjugate(reached.orientation)))
    return (after.time, shift, turn) if hypot(*shift, *turn) > _LEAST_STEP else None


def _row(knot: Knot) -> tuple[float, ...]:
    """Laid out as `layout.KNOT`. Scripts make a trajectory every tick, so this stays a tuple."""
    return (
        knot.time,
        *knot.position,
        *canonical(knot.orientation),
        *knot.velocity,
        *knot.rate,
        *knot.acceleration,
        *knot.angular_acceleration,
    )


@dataclass(frozen=True, slots=True)
class Compliance:
    """Makes the tool give way. All vectors are along the axes of the reference's orientation.

    `stiffness` is in N/m, with None for an axis that stays stiff. `press` is the force that the
    tool puts on its surroundings at the reference; with a stiffness of zero, wherever it touches.
    `travel` is the furthest that the tool strays from the reference along an axis.
    `angular_stiffness`, in N·m/rad, and `angular_travel` are the same for turns about the tool.
    With a `press`, or if it `expects_contact`, no part of the wrench is learnt as model error.
    A pressing tool that loses its surface ends the flight, unless it `may_lose_contact`.
    """

    stiffness: tuple[float | None, float | None, float | None] = (None, None, None)
    press: Vec3 = ZERO
    travel: float = 0.1
    angular_stiffness: tuple[float | None, float | None, float | None] = (None, None, None)
    angular_travel: float = 0.3
    expects_contact: bool = False
    may_lose_contact: bool = False

    def __post_init__(self) -> None:
        for stiffness, press in zip(self.stiffness, self.press, strict=True):
            if stiffness is None and press:
                raise ValueError("an axis that presses needs a stiffness; 0 holds the force")
        if not len(self.stiffness) == len(self.angular_stiffness) == 3:
            raise ValueError("a stiffness has three axes")
        for stiffness in (*self.stiffness, *self.angular_stiffness):
            if stiffness is not None and not 0 <= stiffness < float("inf"):
                raise ValueError(f"a stiffness must be finite and at least 0, not {stiffness}")
        if not (0 < self.travel < float("inf") and hypot(*self.press) < float("inf")):
            raise ValueError("travel must be positive, and travel and press finite")
        if not 0 < self.angular_travel <= pi / 2:
            raise ValueError(
                f"angular_travel is above 0 and at most π/2, not {self.angular_travel}"
            )


@dataclass(frozen=True, slots=True)
class Displacement:
    """Of a whole trajectory, in the world frame: how far the tool has given way."""

    offset: Vec3 = ZERO
    velocity: Vec3 = ZERO
    turn: Vec3 = ZERO  # a rotation vector


UNMOVED = Displacement()


@dataclass(frozen=True, slots=True)
class Reference:
    """One tick's request. The controller looks ahead along `trajectory` from `time`.

    `frame` says which point follows the trajectory. `compensate` switches the compensation of the
    external wrench, and None leaves it to the tuning. `land` ends the flight, and cannot be undone.
    `grip` drives a tool's jaws, from 0, open, to 1, closed. None leaves them as they were.
    `parameters` sets those of the NMPC's terms by name. Each keeps its value until it is set again.
    Once it has levelled to land, a robot that is fit to takes its centre of gravity straight to
    `landing_place`, and descends from there.
    """

    trajectory: Trajectory
    time: float = 0.0
    frame: Literal["tool", "cog"] = "tool"
    compensate: bool | None = None
    compliance: Compliance | None = None
    land: bool = False
    grip: float | None = None
    parameters: Mapping[str, Any] | None = None
    landing_place: Vec3 | None = None

    def __post_init__(self) -> None:
        if self.parameters is not None:  # copied, as tuples of floats
            values = {name: _finite(name, value) for name, value in self.parameters.items()}
            object.__setattr__(self, "parameters", values)


def _finite(name: str, value: Any) -> tuple[float, ...]:
    numbers = np.asarray(value, dtype=float).ravel()
    if not (isinstance(name, str) and np.isfinite(numbers).all()):
        raise ValueError(f"the parameter {name!r} must be finite, not {value!r:.60}")
    return tuple(numbers.tolist())
