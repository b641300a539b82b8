"""The moves that contact scripts are built from. They know only the controller's estimates."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from math import ceil, cos, dist, hypot, inf, sin, sqrt, tau

from beetle.errors import GiveUp
from beetle.inputs.scenario.script import Flight
from controller.types.reference import Compliance, Knot, Reference, Trajectory
from controller.types.rotation import (
    ZERO,
    Vec3,
    add,
    arc,
    conjugate,
    cross,
    dot,
    from_rotation_vector,
    multiply,
    rotate,
    scaled,
)
from controller.types.signals import TICK, Pose, Wrench

_OUT: Vec3 = (0.0, 0.0, 1.0)  # of the tool
_LEVER = 0.3  # m: a turn takes as long as moving a point this far from its axis
_SAMPLE = 0.1  # s between the knots of a path
_ACCELERATION = 0.1  # m/s², at the ends of a path and of a constraint
_SPIRAL = 24  # corners in a turn
_LEVEL_S, _SURFACE_S = 0.2, 4.0  # a search compares the means of the depth over these times
FORCE_RATE = 4.0  # N/s
_YIELDING = 0.5  # s in which the reference comes to where a constraint holds the tool
_LEAST_RADIUS = 0.02  # m
_STUCK = 0.25  # m by which the tool may fall behind on a constraint


class Moves:
    """Each move is a generator for `yield from`, and starts at `pose`, where the last one ended.

    Any move gives up as `too_much_force` if the estimated force exceeds `max_force`.
    """

    STIFF = Compliance(expects_contact=True)
    SOFT = replace(STIFF, stiffness=(100, 100, 100), travel=0.3, angular_stiffness=(4, 4, 4))

    def __init__(self, flight: Flight, start: Pose, max_force: float = 30.0) -> None:
        self.pose, self.max_force = start, max_force
        self._flight = flight
        self._grip: float | None = None
        self._press = 0.0

    @property
    def felt(self) -> Wrench:
        """What the tool puts on its surroundings, about the tool and along its axes."""
        status = self._flight.status
        if status.estimator != "run":  # it then reports zero, which is no sign of a free tool
            raise GiveUp(
                "estimator_stopped", "this tuning does not estimate the wrench at such speed"
            )
        to_tool = conjugate(status.tool.orientation)
        force = rotate(to_tool, scaled(status.external.force, -1.0))
        torque = rotate(to_tool, scaled(status.external.torque, -1.0))
        return Wrench(force, torque).about(self._flight.robot.tool_position)

    def hold(self, seconds: float, compliance: Compliance | None = None) -> Iterator[Reference]:
        yield from self.move(self.pose, seconds, compliance)

    def move(
        self, goal: Pose, seconds: float, compliance: Compliance | None = None
    ) -> Iterator[Reference]:
        """From rest to rest, along the line and the shortest arc."""
        trajectory = Trajectory.move(self.pose, goal, seconds, self._flight.time)
        yield from self._fly(trajectory, compliance)

    def grip(
        self, closed: float, seconds: float = 1.5, compliance: Compliance | None = None
    ) -> Iterator[Reference]:
        """Drives the jaws, from 0, open, to 1, closed, and waits for them."""
        self._grip = closed
        yield from self.hold(seconds, compliance)

    def approach(
        self, distance: float, force: float = 2.0, speed: float = 0.02, along: Vec3 | None = None
    ) -> Generator[Reference, None, Pose]:
        """Goes along the tool's axis, or `along` a direction of the world, until the force against
        it is `force` above its mean. Returns the tool's pose there.
        """
        _positive(distance=distance, force=force, speed=speed)
        way = _unit(rotate(self.pose.orientation, _OUT) if along is None else along)
        end = replace(self.pose, position=add(self.pose.position, way, distance))
        total = 0.0
        for count, reference in enumerate(self._fly(self._path([end], speed), self.STIFF), 1):
            yield reference
            tool = self._flight.status.tool
            against = dot(rotate(tool.orientation, self.felt.force), way)
            total += against
            if against - total / count > force:
                lag = dot(add(tool.position, self.pose.position, -1.0), way)
                self.pose = replace(self.pose, position=add(self.pose.position, way, lag))
                self._press = force * (along is None)
                return tool
        raise GiveUp("no_contact", f"the tool touched nothing within {distance:g} m")

    def press(self, force: float, seconds: float = 0.5) -> Iterator[Reference]:
        """Changes the force along the tool's axis to `force`, and holds it for `seconds`."""
        if not 0 <= force < inf:
            raise ValueError(f"force must be finite and at least 0, not {force}")
        still = Trajectory.hold(self.pose)
        while self._press != force:
            step = FORCE_RATE * TICK
            self._press = min(max(force, self._press - step), self._press + step)
            yield self._reference(still, pressing(self._press))
        if seconds:
            yield from self.hold(seconds, pressing(self._press))

    def slide(self, poses: Sequence[Pose], speed: float = 0.1) -> Iterator[Reference]:
        """Through `poses`, with the force of the last `press`. The surface decides the depth."""
        _positive(speed=speed)
        yield from self._fly(self._path(poses, speed), pressing(self._press))

    def search(
        self,
        near: Vec3,
        radius: float,
        depth: float,
        pitch: float = 0.005,
        speed: float = 0.015,
        inner: float = 0.0,
    ) -> Generator[Reference, None, Pose]:
        """Slides to the place `near`, and round it in a spiral with `pitch` from turn to turn,
        from the radius `inner`, until the tool has sunk by `depth` from where it lately was.
        Returns that place, at the height of the surface.
        """
        _positive(radius=radius, depth=depth, pitch=pitch, speed=speed)
        axes, start = self.pose.orientation, self._flight.status.tool.position
        inward = rotate(axes, _OUT)
        centre = Pose(add(near, inward, dot(add(self.pose.position, near, -1.0), inward)), axes)
        first, last = (ceil(_SPIRAL * size / pitch) for size in (min(inner, radius), radius))
        turns = (index / _SPIRAL for index in range(first, last + 1))
        spiral = [centre.moved(scaled((cos(tau * n), sin(tau * n), 0), pitch * n)) for n in turns]
        feeling = replace(pressing(self._press), may_lose_contact=True)
        level = surface = 0.0  # the pose's noise and drift must not pass for a hole
        for count, reference in enumerate(self._fly(self._path(spiral, speed), feeling), 1):
            tool = self._flight.status.tool.position
            sunk = dot(add(tool, start, -1.0), inward)
            level += (sunk - level) * max(TICK / _LEVEL_S, 1 / count)
            surface += (sunk - surface) * max(TICK / _SURFACE_S, 1 / count)
            if level - surface > depth:
                self.pose, self._press = Pose(tool, axes), 0.0
                return self.pose.moved((0, 0, surface - sunk))
            yield reference
        raise GiveUp("not_found", f"the tool found no opening within {radius:g} m")

    def follow_line(self, shift: Vec3, speed: float = 0.05) -> Iterator[Reference]:
        """Moves what the tool holds by about `shift`, and gives way in every other direction."""
        way, start = _unit(shift), self._flight.status.tool.position

        def left(tool: Pose) -> float:
            return hypot(*shift) - dot(add(tool.position, start, -1.0), way)

        yield from self._follow(lambda _: (way, ZERO), left, speed)

    def follow_arc(self, centre: Vec3, turn: Vec3, speed: float = 0.05) -> Iterator[Reference]:
        """The same about a hinge near `centre`, until the tool has turned by `turn`, an axis of
        the world times an angle. The tool must be held so that it turns with the work.
        """
        axis, last, turned = _unit(turn), self._flight.status.tool, 0.0

        def tangent(tool: Pose) -> Vec3:
            return cross(axis, add(tool.position, centre, -1.0))

        if hypot(*tangent(last)) < _LEAST_RADIUS:
            raise ValueError(f"the tool is on the hinge, or within {_LEAST_RADIUS:g} m of it")

        def motion(tool: Pose) -> tuple[Vec3, Vec3]:
            return _unit(tangent(tool)), scaled(axis, 1 / hypot(*tangent(tool)))

        def left(tool: Pose) -> float:
            nonlocal last, turned
            step = rotate(last.orientation, arc(last.orientation, tool.orientation))
            last, turned = tool, turned + dot(step, axis)
            return (hypot(*turn) - turned) * hypot(*tangent(tool))

        yield from self._follow(motion, left, speed)

    def holding(self, work: Iterable[Reference]) -> Iterator[Reference]:
        """Grips something that is fixed to the world, and does `work`. Then, even if that gives
        up, it eases off and opens the jaws.
        """
        yield from self.grip(1.0, compliance=self.SOFT)
        trouble = None
        try:
            yield from work
        except GiveUp as reason:
            trouble = reason
        limit, self.max_force = self.max_force, inf
        yield from self.move(self._flight.status.tool, 2.0, self.SOFT)
        yield from self.grip(0.0, compliance=self.SOFT)
        self.max_force = limit
        if trouble:
            raise trouble

    def back_off(
        self, distance: float, speed: float = 0.1, compliance: Compliance | None = None
    ) -> Iterator[Reference]:
        """Ends any press, and withdraws along the tool's axis."""
        _positive(distance=distance, speed=speed)
        yield from self.press(0.0, 0.0)
        yield from self._fly(self._path([self.pose.moved((0, 0, -distance))], speed), compliance)

    def _reference(self, trajectory: Trajectory, compliance: Compliance | None) -> Reference:
        flight = self._flight
        if (force := hypot(*flight.status.external.force)) > self.max_force:
            raise GiveUp("too_much_force", f"{force:.1f} N, with a limit of {self.max_force:g} N")
        self.pose = trajectory.pose(flight.time)
        return Reference(trajectory, flight.time, compliance=compliance, grip=self._grip)

    def _fly(self, trajectory: Trajectory, compliance: Compliance | None) -> Iterator[Reference]:
        while self._flight.time < trajectory.end_time:
            yield self._reference(trajectory, compliance)
        self.pose = trajectory.pose(trajectory.end_time)

    def _path(self, poses: Sequence[Pose], speed: float) -> Trajectory:
        """Along straight lines at `speed`, from rest to rest."""
        poses = [self.pose, *poses]
        lengths = list(accumulate(map(_length, pairwise(poses)), initial=0.0))
        line, whole = Trajectory.through(list(zip(lengths, poses, strict=True))), lengths[-1]
        ramp = max(min(speed / _ACCELERATION, sqrt(whole / _ACCELERATION)), 1e-9)
        seconds = whole / (_ACCELERATION * ramp) + ramp
        count = max(ceil(seconds / _SAMPLE), 1)

        def gone(time: float) -> float:
            ramps = (0.0, 1), (ramp, -1), (seconds - ramp, -1)
            return sum(sign * max(time - at, 0) ** 2 for at, sign in ramps) * _ACCELERATION / 2

        times = [seconds * index / count for index in range(count + 1)]
        return Trajectory.through([(self._flight.time + t, line.pose(gone(t))) for t in times])

    def _follow(
        self,
        motion: Callable[[Pose], tuple[Vec3, Vec3]],
        left: Callable[[Pose], float],
        speed: float,
    ) -> Iterator[Reference]:
        """`motion` gives the way that is free, and the turn for each metre of it. Along it the
        reference moves on, and a spring draws the tool after it. Across it, it follows the tool.
        """
        _positive(speed=speed)
        flight, pace, last = self._flight, 0.0, self._flight.status.tool
        while (rest := left(tool := flight.status.tool)) > 0:
            way, turn = motion(tool)
            gap = add(tool.position, self.pose.position, -1.0)
            if -dot(gap, way) > _STUCK:
                raise GiveUp("stuck", f"the object does not move, with {rest:.2f} m to go")
            braking = sqrt(_ACCELERATION * rest) + speed / 5
            pace = min(pace + _ACCELERATION * TICK, speed, braking)
            across = add(gap, way, -dot(gap, way))
            velocity = add(scaled(way, pace), across, 1 / _YIELDING)
            moved, last = dot(add(tool.position, last.position, -1.0), way), tool
            turn = rotate(conjugate(self.pose.orientation), turn)
            step = scaled(arc(self.pose.orientation, tool.orientation), TICK / _YIELDING)
            knot = Knot(
                flight.time,
                add(self.pose.position, velocity, TICK),
                multiply(self.pose.orientation, from_rotation_vector(add(step, turn, moved))),
                scaled(way, pace),
                scaled(turn, pace),
            )
            yield self._reference(Trajectory([knot]), self.SOFT)


def pressing(force: float) -> Compliance:
    """Holds `force` along the tool's axis, wherever the surface is."""
    return replace(Moves.STIFF, stiffness=(None, None, 0.0), press=(0.0, 0.0, force))


def _length(ends: tuple[Pose, Pose]) -> float:
    start, end = ends
    turn = hypot(*arc(start.orientation, end.orientation))
    return round(max(dist(start.position, end.position), _LEVER * turn), 9)


def _unit(vector: Vec3) -> Vec3:
    if not 0 < (size := hypot(*vector)) < inf:
        raise ValueError(f"a direction must be finite and not zero, not {vector}")
    return scaled(vector, 1 / size)


def _positive(**figures: float) -> None:
    for name, value in figures.items():
        if not 0 < value < inf:
            raise ValueError(f"{name} must be finite and above 0, not {value}")
