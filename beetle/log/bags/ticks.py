"""Readings, which come when they will, gathered into a tick every 10 ms."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from heapq import heappop, heappush
from itertools import count
from math import ceil, hypot, inf, nan
from typing import Any, Literal

from beetle.log import Tick
from beetle.log.bags.progress import Progress
from beetle.log.bags.readings import MAX_STAMP_OFFSET_S, Reading
from beetle.log.bags.topics import POSES, SERVO_COMMANDS, TRAJECTORIES, Topic
from controller.types.reference import Knot, Reference, Trajectory
from controller.types.robot import Robot
from controller.types.rotation import ZERO, Vec3, add, arc, rotate, scaled
from controller.types.signals import (
    TICK,
    Command,
    ImuSample,
    MocapSample,
    Phase,
    Pose,
    Sensors,
    State,
    Status,
    Wrench,
)

Frame = Literal["tool", "cog"]

STALE = 0.5  # s: the board drops a thrust command after it, and the lab's controller a trajectory
_AHEAD = STALE + 2 * MAX_STAMP_OFFSET_S  # how far reading runs before the ticks
_MAX_EXTRAPOLATION_S = 0.03  # s: the furthest that an estimate is carried on at its velocity
_FASTEST = 3.0, 8.0  # m/s and rad/s: a reference that moves faster has stepped
_SLACK = 1e-6  # s: what came at a tick's very time belongs to it
_UNKNOWN = Wrench((nan,) * 3, (nan,) * 3)


@dataclass(frozen=True)
class Scoring:
    """`frame` None: as the bag's trajectories say. The window is in seconds of the bag."""

    frame: Frame | None = None
    start: float = 0.0
    until: float = inf


class Ticker:
    """Good for one pass. Ticks begin with the first pose."""

    def __init__(self, robot: Robot, topics: Collection[Topic], scoring: Scoring) -> None:
        self._robot, self._scoring = robot, scoring
        self._mocap = next(topic for topic in POSES if topic in topics)
        self._sent_trajectories = any(topic in topics for topic in TRAJECTORIES)
        self.progress = Progress(robot)
        self._latest: dict[Topic, Reading] = {}
        self._fresh: list[Reading] = []
        self._origin: float | None = None  # of the scored part
        self._drawn: tuple[Knot, float | None, Trajectory] | None = None

    def ticks(self, readings: Iterable[Reading]) -> Iterator[Tick]:
        number = None
        for due, reading in _by_due_time(readings):
            if number is None and reading.topic in POSES:
                number = max(ceil((due - _SLACK) / TICK), 0)
            while number is not None and number * TICK + _SLACK < due:
                yield self._tick(round(number * TICK, 6))
                number += 1
            before = self._latest.get(reading.topic)
            if before and reading.time < before.time:  # the board's clock can step back
                reading = replace(reading, time=before.time)
            self._latest[reading.topic] = reading
            if number is not None:
                self._fresh.append(reading)
        if number is not None:
            yield self._tick(round(number * TICK, 6))

    def _tick(self, time: float) -> Tick:
        command, state = self._command(time), self._state(time)
        tool = Pose(_shifted(state, self._robot.tool_position), state.orientation)
        if self._recent(time, Topic.TOOL):
            carried = _carried(self._latest[Topic.TOOL], time)
            tool = Pose(carried.position, carried.orientation)
        followed = self._recent(time, *TRAJECTORIES)
        self.progress.update(
            self._value(Topic.FLIGHT_STATE),
            command.thrust,
            state.position[2],
            waiting=self._sent_trajectories and not followed,
        )
        knot = self._recent(time, Topic.REFERENCE)
        scored = bool(
            knot
            and self.progress.phase is Phase.TRACK
            and self._scoring.start <= time <= self._scoring.until
            and self._recent(time, *POSES)
        )
        if scored and self._origin is None:
            self._origin = time
        frame = self._scoring.frame or followed or "cog"
        external = _UNKNOWN
        if body := self._recent(time, Topic.WRENCH):
            external = Wrench(*(rotate(state.orientation, v) for v in (body.force, body.torque)))
        reference = self._reference(time, knot or Knot(time, state.position), frame)
        phase, failsafe = self.progress.phase, self.progress.failsafe
        status = Status(phase, failsafe, state, tool, external, _UNKNOWN)
        return Tick(self._sensors(time), reference, command, status, None, scored, 0.0)

    def _value(self, topic: Topic) -> Any:
        return self._latest[topic].value if topic in self._latest else None

    def _recent(self, time: float, *topics: Topic) -> Any:
        """The value of the first of them that has not fallen silent."""
        for topic in topics:
            if (reading := self._latest.get(topic)) and time - reading.arrival <= STALE:
                return reading.value
        return None

    def _command(self, time: float) -> Command:
        zeros = (0.0,) * self._robot.rotors
        off = Progress.disarmed(self._value(Topic.FLIGHT_STATE))
        thrust = None if off else self._recent(time, Topic.THRUST)
        # Until its first command a servo is limp, and stays where it is.
        angles = map(self._value, (*SERVO_COMMANDS, Topic.JOINTS, Topic.SERVOS))
        return Command(thrust or zeros, next(filter(None, angles), zeros))

    def _state(self, time: float) -> State:
        """The lab's estimate of the centre of gravity, or else the board's pose moved there."""
        known = [self._latest[topic] for topic in reversed(POSES) if topic in self._latest]
        reading = next((each for each in known if time - each.arrival <= STALE), known[0])
        if reading.topic is Topic.MOCAP:
            state = State(reading.value.position, ZERO, reading.value.orientation)
        else:
            state = _carried(reading, time)
        if reading.topic is Topic.COG:
            return state
        return replace(state, position=_shifted(state, scaled(self._robot.imu_position, -1.0)))

    def _sensors(self, time: float) -> Sensors:
        fresh, self._fresh = self._fresh, []
        last = {reading.topic: reading.value for reading in fresh}
        lever = self._robot.imu_position if self._mocap is Topic.COG else ZERO
        return Sensors(
            time,
            tuple(ImuSample(r.time, *r.value) for r in fresh if r.topic is Topic.IMU),
            tuple(
                MocapSample(r.time, _shifted(r.value, lever), r.value.orientation)
                for r in fresh
                if r.topic is self._mocap
            ),
            last.get(Topic.JOINTS) or last.get(Topic.SERVOS),
            last.get(Topic.ESCS),
            last.get(Topic.VOLTS),
        )

    def _reference(self, time: float, knot: Knot, frame: Frame) -> Reference:
        """Its time stands at 0 until the scored part begins, as a scenario's does."""
        origin = self._origin
        if not self._drawn or self._drawn[:2] != (knot, origin):
            moved = replace(knot, time=0.0 if origin is None else knot.time - origin)
            self._drawn = knot, origin, Trajectory([moved])
        return Reference(self._drawn[2], 0.0 if origin is None else time - origin, frame)


def _by_due_time(readings: Iterable[Reading]) -> Iterator[tuple[float, Reading]]:
    """Each with the time from which a tick has it. A reference becomes a Knot towards the next."""
    waiting: list[tuple[float, int, Reading]] = []
    order = count()
    reference: Reading | None = None

    def hold(due: float, reading: Reading) -> None:
        heappush(waiting, (due, next(order), reading))

    for reading in readings:
        if reference and (
            reading.topic is Topic.REFERENCE or reading.arrival - reference.arrival > STALE
        ):
            hold(reference.time, _towards(reference, reading))
            reference = None
        if reading.topic is Topic.REFERENCE:
            reference = reading
        elif reading.topic in (Topic.THRUST, *SERVO_COMMANDS):
            hold(reading.time - TICK / 2, reading)  # the nearest tick's
        else:
            hold(max(reading.arrival, reading.time), reading)
        while waiting and waiting[0][0] < reading.arrival - _AHEAD:
            due, _, ready = heappop(waiting)
            yield due, ready
    if reference:
        hold(reference.time, _towards(reference, reference))
    yield from ((due, ready) for due, _, ready in sorted(waiting))


def _towards(reference: Reading, later: Reading) -> Reading:
    """The lab shows its reference at 20 Hz. Held, it would trail a moving one by 25 ms."""
    pose, seconds = reference.value, later.time - reference.time
    knot = Knot(reference.time, pose.position, pose.orientation)
    if later.topic is Topic.REFERENCE and 0 < seconds <= STALE:
        velocity = scaled(add(later.value.position, pose.position, -1.0), 1 / seconds)
        rate = scaled(arc(pose.orientation, later.value.orientation), 1 / seconds)
        if all(hypot(*v) <= most for v, most in zip((velocity, rate), _FASTEST, strict=True)):
            knot = replace(knot, velocity=velocity, rate=rate)
    return replace(reference, value=knot)


def _carried(reading: Reading, time: float) -> State:
    state: State = reading.value
    start = Knot(0.0, state.position, state.orientation, state.velocity, state.rate)
    knot = start.at(min(time - reading.time, _MAX_EXTRAPOLATION_S))
    return State(knot.position, state.velocity, knot.orientation, state.rate)


def _shifted(pose: Pose | State, lever: Vec3) -> Vec3:
    return add(pose.position, rotate(pose.orientation, lever))
