"""The built-in metrics. Each takes the scored ticks of its window in turn, and keeps none."""

from collections.abc import Callable
from math import degrees, dist, hypot, nan, sqrt
from typing import Protocol

from beetle.inputs.scenario.criteria import Entry
from beetle.log.records import Tick
from controller.types.rotation import ZERO, Vec3, add, conjugate, dot, multiply, rotate, to_rpy
from controller.types.signals import Pose
from hw_interface.model.scene import ROBOT
from hw_interface.world_state import is_within

Signal = Callable[[Tick, Pose], float | None]  # of a tick and its target; None if it has no value


class Metric(Protocol):
    def add(self, tick: Tick, target: Pose) -> None:
        """`target` is `tick.target`, which takes a while to compute."""

    def value(self) -> float | None:
        """None if the flight gave nothing to measure."""


class Rms:
    """√(Σe²/n) for each axis, over n ticks. Its value is the norm of the three."""

    def __init__(self, error: Callable[[Pose, Pose], Vec3], unit: Callable[[float], float]) -> None:
        self._error, self._unit = error, unit
        self._squares, self._count = ZERO, 0

    def add(self, tick: Tick, target: Pose) -> None:
        self.compare(tick.tracked, target)

    def compare(self, pose: Pose, target: Pose) -> None:
        (x, y, z), (xx, yy, zz) = self._error(pose, target), self._squares
        self._squares = (xx + x * x, yy + y * y, zz + z * z)
        self._count += 1

    def axes(self) -> Vec3:
        count = self._count or nan
        x, y, z = (self._unit(sqrt(part / count)) for part in self._squares)
        return (x, y, z)

    def value(self) -> float | None:
        return hypot(*self.axes()) if self._count else None


def position_rms() -> Rms:
    """Of e = p - p_ref, in the world frame (m)."""
    return Rms(lambda pose, target: add(pose.position, target.position, -1.0), float)


def attitude_rms() -> Rms:
    """Of the roll, pitch and yaw of q_ref⁻¹ ⊗ q (degrees), which stay small at any attitude."""

    def error(pose: Pose, target: Pose) -> Vec3:
        return to_rpy(multiply(conjugate(target.orientation), pose.orientation))

    return Rms(error, degrees)


class _Series:
    """Follows one signal. `summary` makes the value from the attributes."""

    def __init__(self, signal: Signal, summary: Callable[["_Series"], float]) -> None:
        self._signal, self._summary = signal, summary
        self.first = self.last = self.largest = self.total = 0.0
        self.count = 0

    def add(self, tick: Tick, target: Pose) -> None:
        if (now := self._signal(tick, target)) is None:
            return
        if not self.count:
            self.first = self.largest = now
        self.last, self.largest, self.total = now, max(self.largest, now), self.total + now
        self.count += 1

    def value(self) -> float | None:
        return self._summary(self) if self.count else None


class _Press:
    """The RMS error of the pressing force, over the ticks that ask for the flight's largest.

    e = -f·(R_ref·press)/|press| - |press| (N), with f the contact force on the robot.
    """

    def __init__(self) -> None:
        self._force = self._squares = 0.0
        self._count = 0

    def add(self, tick: Tick, target: Pose) -> None:
        compliance = tick.reference.compliance
        if not compliance or not (force := hypot(*compliance.press)):
            return
        if force > self._force + 1e-6:  # all before was the ramp
            self._force, self._squares, self._count = force, 0.0, 0
        if force > self._force - 1e-6:
            pressed = -dot(_on_robot(tick), rotate(target.orientation, compliance.press)) / force
            self._squares += (pressed - force) ** 2
            self._count += 1

    def value(self) -> float | None:
        return sqrt(self._squares / self._count) if self._count else None


def _on_robot(tick: Tick) -> Vec3:
    """The contact force, in the world frame. An estimate or an old log cannot tell it from wind."""
    truth = tick.truth
    return ((truth.contact_wrench or truth.external) if truth else tick.status.external).force


def _contact_force(tick: Tick, of: str | None) -> float | None:
    """The size of the net force on the robot, from all its contacts or those that involve `of`."""
    if of is None:
        return hypot(*_on_robot(tick))
    if not tick.truth:
        return None
    total = ZERO
    for contact in tick.truth.contacts:
        if is_within(contact.first, ROBOT) and contact.involves(of):
            total = add(total, contact.force)
    return hypot(*total)


def _peak_force(entry: Entry) -> Metric:
    return _Series(lambda tick, _: _contact_force(tick, entry.of), lambda seen: seen.largest)


def _band_share(entry: Entry) -> Metric:
    assert entry.band_n
    low, high = entry.band_n

    def inside(tick: Tick, _: Pose) -> float | None:
        force = _contact_force(tick, entry.of)
        return None if force is None else float(low <= force <= high)

    return _Series(inside, lambda seen: seen.total / seen.count)


def _final_position(entry: Entry) -> Metric:
    def position(tick: Tick, _: Pose) -> float | None:
        return tick.truth.joints.get(entry.of or "") if tick.truth else None

    return _Series(position, lambda seen: seen.last)


def _final_distance(entry: Entry) -> Metric:
    def distance(tick: Tick, _: Pose) -> float | None:
        bodies = tick.truth.bodies if tick.truth else {}
        if not (pose := tick.tool if entry.of is None else bodies.get(entry.of)):
            return None
        axes = zip(pose.position, entry.to or (), strict=True)
        return hypot(*(at - goal for at, goal in axes if goal is not None))

    return _Series(distance, lambda seen: seen.last)


def _position_error(tick: Tick, target: Pose) -> float:
    return dist(tick.tracked.position, target.position)


def _object(tick: Tick, _: Pose) -> float | None:
    return tick.truth.object if tick.truth else None


def _time(tick: Tick, _: Pose) -> float:
    return tick.time


METRICS: dict[str, Callable[[Entry], Metric]] = {
    "position_rmse_m": lambda _: position_rms(),
    "attitude_rmse_deg": lambda _: attitude_rms(),
    "max_position_error_m": lambda _: _Series(_position_error, lambda seen: seen.largest),
    "min_object_travel": lambda _: _Series(_object, lambda seen: abs(seen.last - seen.first)),
    "press_rmse_n": lambda _: _Press(),
    "peak_contact_force_n": _peak_force,
    "force_band_share": _band_share,
    "final_position": _final_position,
    "final_distance_m": _final_distance,
    "time_s": lambda _: _Series(_time, lambda seen: round(seen.last - seen.first, 6)),
}
