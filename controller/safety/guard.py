"""The one guard that every reference passes, whoever made it.

A reference that keeps the robot above the floor and in the volume, and that it can follow, passes
unchanged. For any other the guard moves a setpoint of its own toward the nearest safe pose, at a
pace that the robot can keep, until the two meet again.
"""

from dataclasses import replace
from itertools import pairwise
from math import dist, hypot, sqrt

from controller.planning.feasibility import Airframe, floor_clearance
from controller.types.reference import Knot, Reference, Trajectory
from controller.types.robot import Robot, Volume
from controller.types.rotation import (
    ZERO,
    Vec3,
    add,
    arc,
    conjugate,
    from_rotation_vector,
    multiply,
    rotate,
    scaled,
)
from controller.types.signals import TICK, Pose, State
from controller.types.thresholds import Thresholds
from controller.types.tuning import Tuning

FLOOR = "it would take the robot under the floor"
VOLUME = "it would take the robot out of the flight volume"
PACE = "it jumps or moves faster than the robot can follow"
ATTITUDE = "the robot cannot hover at its attitude"
_STEP, _STEPS = 0.15, 7  # s between the knots of the guard's own trajectory, and how many


class Guard:
    """`cause` says why it holds the reference, if it does. `floor` is the floor's height."""

    def __init__(self, robot: Robot, tuning: Tuning, volume: Volume) -> None:
        self._robot, self._volume, self._limits = robot, volume, Thresholds.of(robot)
        self._bounds, self._compensates = tuning.nmpc.limits, tuning.wrench.compensate
        self._airframe = Airframe(robot)
        self.floor = 0.0
        self.cause: str | None = None
        self._setpoint: Knot | None = None  # of the centre of gravity
        self._last: tuple[Reference, Knot] | None = None
        self._jumped = 0.0  # rad, lately
        self._margin = 0.0  # from 0 to 1: how far the floor and the walls have moved in

    def check(self, reference: Reference, state: State) -> Reference:
        limits, now = self._limits, reference.trajectory.at(reference.time)
        later = reference.trajectory.at(reference.time + limits.guard_preview_s)
        misplaced = self._misplaced(reference, now) or self._misplaced(reference, later)
        cause = self._too_fast(reference, now) or misplaced
        change = TICK / limits.guard_preview_s
        self._margin = min(max(self._margin + (change if misplaced else -change), 0.0), 1.0)
        if self._setpoint is None:
            if cause is None:
                return reference
            self.cause = cause
            self._setpoint = self._start(state)

        goals = [self.confined(reference, step * _STEP) for step in range(_STEPS + 1)]
        setpoint, knots = self._setpoint, []
        gaps = dist(setpoint.position, goals[0].position), _angle(setpoint, goals[0])
        if cause is None and not self._margin and max(gaps) < limits.caught_up:
            self._setpoint = self.cause = None
            return reference
        for goal, next_goal in pairwise(goals):
            knots.append(self._toward(setpoint, goal, next_goal))
            setpoint = knots[-1].at(setpoint.time + _STEP)
        ahead = knots[0].at(TICK)
        x, y, z = ahead.position
        # It turns and sinks at once, and may so dip lower than either end.
        lowest = min(self._lowest(reference, ahead), z + self._bounds.velocity * TICK)
        self._setpoint = replace(ahead, time=0.0, position=(x, y, max(z, lowest)))
        knots.append(Knot(setpoint.time, setpoint.position, setpoint.orientation))
        return replace(reference, trajectory=Trajectory(knots), time=0.0, frame="cog")

    def start_from(self, state: State) -> None:
        """The robot was flown by other means. The next references are approached from here."""
        self._setpoint, self._last = self._start(state), None

    def _start(self, state: State) -> Knot:
        speed = min(1.0, self._bounds.velocity / max(hypot(*state.velocity), 1e-9))
        rate = min(1.0, self._limits.guard_rate / max(hypot(*state.rate), 1e-9))
        motion = scaled(state.velocity, speed), scaled(state.rate, rate)
        return Knot(0.0, state.position, state.orientation, *motion)

    def confined(self, reference: Reference, ahead: float = 0.0) -> Pose:
        """The centre of gravity's safe pose nearest to the reference's, `ahead` seconds on."""
        knot = reference.trajectory.at(reference.time + ahead)
        inset = self._limits.volume_margin + self._margin * self._robot.reach
        walls = zip(self._centre(reference, knot), self._volume.low, self._volume.high, strict=True)
        inside = []
        for axis, (at, low, high) in enumerate(walls):
            room = min(inset, (high - low) / 2)
            inside.append(min(max(at, low + room * (axis != 2)), high - room))
        x, y, z = inside
        lowest = self._lowest(reference, knot, self._margin * self._limits.floor_clearance)
        return Pose((x, y, max(z, lowest)), knot.orientation)

    def _misplaced(self, reference: Reference, knot: Knot) -> str | None:
        x, y, z = self._centre(reference, knot)
        if z < self.floor + self._robot.reach and z < self._lowest(reference, knot) - 1e-6:
            return FLOOR
        # The volume holds the robot on the floor too, so its bottom needs no margin.
        margin = self._limits.volume_margin
        raised = z + margin * (z < self._volume.low[2] + margin)
        if self._volume.distance((x, y, raised)) > -margin:
            return VOLUME
        return None if self._airframe.can_hover(knot.orientation) else ATTITUDE

    def _too_fast(self, reference: Reference, now: Knot) -> str | None:
        """A step that the trajectory announces counts half, as the control law starts on it early.

        A jump in position needs no guard: the planner's target never leaves the robot far behind.
        """
        limits, bounds, last, self._last = self._limits, self._bounds, self._last, (reference, now)
        jump = 0.0
        if last:
            jump = max(_angle(last[1], now) - bounds.rate * TICK, 0.0)
            jump /= 1 + (last[0].trajectory is reference.trajectory)
        self._jumped = min(self._jumped + jump, 2 * limits.jump_turn)
        fast = (
            self._jumped > limits.jump_turn
            or max(map(abs, now.rate)) > bounds.rate
            or max(map(abs, now.velocity)) > limits.overspeed_factor * bounds.velocity
            or not self._airframe.can_accelerate(now.acceleration, now.angular_acceleration)
        )
        self._jumped = max(self._jumped - limits.jump_recovery * TICK, 0.0)
        return PACE if fast else None

    def _centre(self, reference: Reference, knot: Knot) -> Vec3:
        if reference.frame == "cog":
            return knot.position
        return add(knot.position, rotate(knot.orientation, self._robot.tool_position), -1.0)

    def _lowest(self, reference: Reference, knot: Knot, margin: float = 0.0) -> float:
        """The centre of gravity's least height. Only a tool that gives way may press the floor."""
        stiff = self._compensates if reference.compensate is None else reference.compensate
        gives_way = reference.compliance is not None or not stiff
        body, tool = floor_clearance(self._robot, knot.orientation)
        tool += -self._limits.tool_press_depth if gives_way else margin / 2
        return self.floor + max(body + margin, tool)

    def _toward(self, knot: Knot, goal: Pose, next_goal: Pose) -> Knot:
        """With the accelerations that take it after the goal."""
        limits = self._limits
        drift = scaled(add(next_goal.position, goal.position, -1.0), 1 / _STEP)
        gap, most = add(goal.position, knot.position, -1.0), limits.guard_acceleration
        acceleration = _pursuit(gap, drift, knot.velocity, 0.8 * self._bounds.velocity, most)
        turn = arc(knot.orientation, goal.orientation)
        spin = scaled(arc(goal.orientation, next_goal.orientation), 1 / _STEP)
        spin = rotate(multiply(conjugate(knot.orientation), goal.orientation), spin)
        # Where it would stop, if it set off a little further now.
        onward = add(scaled(knot.rate, limits.guard_preview_s), _at_most(turn, _STEP))
        if not self._airframe.can_hover(multiply(knot.orientation, from_rotation_vector(onward))):
            turn = spin = ZERO
        fastest, most = min(limits.guard_rate, self._bounds.rate), limits.guard_angular_acceleration
        turning = _pursuit(turn, spin, knot.rate, fastest, most)
        return replace(knot, acceleration=acceleration, angular_acceleration=turning)


def _pursuit(gap: Vec3, drift: Vec3, speed: Vec3, fastest: float, most: float) -> Vec3:
    """The acceleration toward a goal that moves at `drift`, such that it can stop at the goal."""
    size = max(hypot(*gap), 1e-9)
    closing = min(size / (3 * _STEP), sqrt(most * size))
    wanted = _at_most(add(_at_most(drift, fastest), gap, closing / size), fastest)
    return _at_most(scaled(add(wanted, speed, -1.0), 1 / _STEP), most)


def _at_most(vector: Vec3, size: float) -> Vec3:
    return scaled(vector, size / max(hypot(*vector), size))


def _angle(a: Knot | Pose, b: Knot | Pose) -> float:
    return 0.0 if a.orientation == b.orientation else hypot(*arc(a.orientation, b.orientation))
