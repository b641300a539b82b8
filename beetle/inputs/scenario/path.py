"""Rows of poses to a trajectory, and whether the robot can fly it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import ceil, degrees, hypot, isclose, pi, radians
from typing import Literal

from beetle.errors import InputError
from beetle.inputs.scenario.spec import MAX_SECONDS, Row
from controller.planning.feasibility import first_impossible, floor_clearance
from controller.types.reference import Knot, Trajectory
from controller.types.robot import Robot, Volume
from controller.types.rotation import (
    IDENTITY,
    ZERO,
    Quat,
    Vec3,
    add,
    arc,
    dot,
    from_rotation_vector,
    from_rpy,
    multiply,
    rotate,
    scaled,
    to_rpy,
)
from controller.types.thresholds import Thresholds

Place = Callable[[int], str]  # a row's file and line

CHECKED_TURN = 0.1  # rad between the attitudes at which a segment is checked
_FINE_TURN, _MOST_CHECKS = 0.04, 2000  # likewise for a singular attitude, which is narrow


@dataclass(frozen=True)
class Bounds:
    robot: Robot
    volume: Volume


def _check_times(times: Sequence[float], place: Place) -> None:
    for index, (earlier, later) in enumerate(pairwise(times), 1):
        if later < earlier:
            raise InputError(f"{place(index)}: time runs backwards, {earlier:g} to {later:g} s")
    if not 0 < times[-1] <= MAX_SECONDS:
        raise InputError(
            f"{place(len(times) - 1)}: the last time ends the scored part, and must be above 0 "
            f"and within the limit of {MAX_SECONDS} s, not {times[-1]:g}"
        )


def from_rows(rows: Sequence[Row], place: Place) -> Trajectory:
    """One knot a row. The way to a planned row is still straight."""
    first = rows[0]
    if first.position is None or first.turn_deg:
        raise InputError(f"{place(0)}: the first row needs a position, and takes no turn_deg")
    if first.planned:
        raise InputError(f"{place(0)}: the first row cannot be planned, as no row is before it")
    _check_times([row.t for row in rows], place)
    knots = [Knot(first.t, first.position, _attitude(first.rpy_deg or ZERO))]
    for index, (before, row) in enumerate(pairwise(rows), 1):
        last = knots[-1]
        position = row.position or last.position
        turn, orientation = _turn(last.orientation, before, row)
        if row.planned and row.t == last.time:
            raise InputError(f"{place(index)}: a planned row needs a later t than the row before")
        if row.t > last.time:
            pace = 1 / (row.t - last.time)
            velocity = scaled(add(position, last.position, -1.0), pace)
            knots[-1] = replace(last, velocity=velocity, rate=scaled(turn, pace))
            if not hypot(*velocity, pace) < 1e300:
                raise InputError(f"{place(index)}: too fast to compute")
        knots.append(Knot(row.t, position, orientation))
    return Trajectory(knots)


def lost_turns(rows: Sequence[Row], place: Place) -> list[str]:
    """Rows that ask for more than half a turn, where the shortest arc goes another way."""
    return [
        f"{place(index)}: rpy_deg takes the shortest arc; for over half a turn use turn_deg"
        for index, (before, row) in enumerate(pairwise(rows), 1)
        if before.rpy_deg and row.rpy_deg and row.t > before.t
        if max(map(abs, add(row.rpy_deg, before.rpy_deg, -1.0))) > 180 + 1e-9
    ]


def _attitude(rpy_deg: Vec3) -> Quat:
    return from_rpy(*map(radians, rpy_deg)) if any(rpy_deg) else IDENTITY


def _turn(start: Quat, before: Row, row: Row) -> tuple[Vec3, Quat]:
    """The rotation vector from `start` to the row's attitude, and that attitude."""
    if row.turn_deg:
        turn = scaled(row.turn_deg, pi / 180)
        return turn, multiply(start, from_rotation_vector(turn))
    if not row.rpy_deg:
        return ZERO, start
    end = _attitude(row.rpy_deg)
    turn = arc(start, end)
    if before.rpy_deg and isclose(hypot(*turn), pi):
        # Both ways round are as short. Go the way that the angles run, not as rounding falls.
        halfway = _attitude(scaled(add(before.rpy_deg, row.rpy_deg), 0.5))
        if dot(turn, arc(start, halfway)) < 0:
            turn = scaled(turn, -1.0)
    return turn, end


def check_path(
    trajectory: Trajectory, frame: Literal["tool", "cog"], bounds: Bounds, place: Place
) -> None:
    """Blames a pose on its own row, and a motion on the row that it leads to."""
    for index, knot in enumerate(trajectory.knots):
        if fault := pose_fault(knot, frame, bounds):
            raise InputError(f"{place(index)}: {fault}")
    for index, (knot, after) in enumerate(pairwise(trajectory.knots), 1):
        if fault := _motion_fault(knot, after.time - knot.time, frame, bounds):
            raise InputError(f"{place(index)}: {fault}")
    if found := airframe_fault(trajectory.knots, bounds.robot):
        raise InputError(f"{place(found[0])}: {found[1]}")


def airframe_fault(knots: Sequence[Knot], robot: Robot) -> tuple[int, str] | None:
    """The knot on the way to which, from level, the robot cannot hold itself up, and why."""
    chain: list[tuple[int, Quat]] = []
    before = Knot(knots[0].time, ZERO)
    for index, knot in enumerate(knots):
        carried = scaled(before.rate, knot.time - before.time)
        reached = multiply(before.orientation, from_rotation_vector(carried))
        for start, turn in (
            (before.orientation, carried),
            (reached, arc(reached, knot.orientation)),
        ):
            count = min(ceil(hypot(*turn) / _FINE_TURN), _MOST_CHECKS)
            steps = (from_rotation_vector(scaled(turn, k / count)) for k in range(1, count + 1))
            chain += [(index, multiply(start, step)) for step in steps]
        before = knot
    if not chain or not (found := first_impossible(robot, (attitude for _, attitude in chain))):
        return None
    index, attitude = chain[found[0]]
    roll, pitch, _ = (round(degrees(angle)) for angle in to_rpy(attitude))
    when = f"before t = {knots[index].time:g} s" if index else "on the way to the start"
    return (
        index,
        f"this robot cannot fly the path: {when}, at roll {roll}° and pitch {pitch}°, {found[1]}",
    )


def pose_fault(knot: Knot, frame: str, bounds: Bounds) -> str | None:
    robot, low, high = bounds.robot, bounds.volume.low, bounds.volume.high
    centre = add(knot.position, rotate(knot.orientation, to_centre(frame, robot)))
    if centre[2] < robot.reach:
        body, tool = floor_clearance(robot, knot.orientation)
        if centre[2] - max(body, tool - Thresholds.tool_press_depth) < -1e-6:
            depth = max(body, tool) - centre[2]
            return f"at t = {knot.time:g} s the robot would reach {depth:.3g} m under the floor"
    for axis, at, least, most in zip("xyz", centre, low, high, strict=True):
        if not least <= at <= most:
            return (
                f"at t = {knot.time:g} s the robot would be at {axis} = {at:.3g} m, outside the "
                f"flight volume of {least:g} to {most:g} m"
            )
    return None


def _motion_fault(knot: Knot, seconds: float, frame: str, bounds: Bounds) -> str | None:
    count = ceil(hypot(*knot.rate) * seconds / CHECKED_TURN)
    for step in range(1, count + 1):
        if fault := pose_fault(knot.at(knot.time + seconds * step / count), frame, bounds):
            return fault
    return None


def to_centre(frame: str, robot: Robot) -> Vec3:
    return scaled(robot.tool_position, -1.0) if frame == "tool" else ZERO
