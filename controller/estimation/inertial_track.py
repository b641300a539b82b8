"""The filter's recent predictions, which carry its present estimate back to a late sample."""

from collections import deque
from math import ceil
from typing import NamedTuple

from controller.types.rotation import (
    IDENTITY,
    ZERO,
    Quat,
    Vec3,
    add,
    arc,
    conjugate,
    from_rotation_vector,
    multiply,
    scaled,
)
from controller.types.signals import TICK, Pose, State


class _Row(NamedTuple):
    """Sums of the predictions alone. Only the difference between two rows has a meaning."""

    time: float
    position: Vec3
    velocity: Vec3
    attitude: Quat


class InertialTrack:
    """With P, V and Q the sums, the state at t, given all corrections up to now, is

    v(t) = v - V + V(t),   p(t) = p - (v - V)·(now - t) - P + P(t),   q(t) = q ⊗ Q⁻¹ ⊗ Q(t)
    """

    def __init__(self, seconds: float) -> None:
        self._rows: deque[_Row] = deque(maxlen=ceil(seconds / TICK) + 2)  # newest first

    def clear(self) -> None:
        self._rows.clear()

    def add(self, time: float, before: State, after: State) -> None:
        """The filter has predicted from `before` to `after`, which is at `time`."""
        if not self._rows or time < self._rows[0].time:  # the board's clock can step back
            self._rows.clear()
            self._rows.append(_Row(time, ZERO, ZERO, IDENTITY))
        last = self._rows[0]
        if time > last.time:
            velocity = add(last.velocity, add(after.velocity, before.velocity, -1.0))
            position = add(last.position, add(last.velocity, velocity), (time - last.time) / 2)
            turn = multiply(conjugate(before.orientation), after.orientation)
            self._rows.appendleft(_Row(time, position, velocity, multiply(last.attitude, turn)))

    def correct_rate(self, change: Vec3) -> None:
        """Without a gyro, an error of the rate has been there all along."""
        now = self._rows[0].time
        for index, row in enumerate(list(self._rows)):
            turn = from_rotation_vector(scaled(change, row.time - now))
            self._rows[index] = row._replace(attitude=multiply(row.attitude, turn))

    def back(self, state: State, time: float) -> tuple[Pose, Vec3]:
        """The pose and velocity at `time`, if `state` is that of the newest row."""
        now, then = self._rows[0], self._at(time)
        unsummed = add(state.velocity, now.velocity, -1.0)
        position = add(state.position, add(then.position, now.position, -1.0))
        turn = multiply(conjugate(now.attitude), then.attitude)
        pose = Pose(add(position, unsummed, time - now.time), multiply(state.orientation, turn))
        return pose, add(unsummed, then.velocity)

    def _at(self, time: float) -> _Row:
        newer = None
        for row in self._rows:
            if row.time <= time:
                break
            newer = row
        velocity, attitude = row.velocity, row.attitude
        if newer and newer is not row:
            share = (time - row.time) / (newer.time - row.time)
            velocity = add(velocity, add(newer.velocity, velocity, -1.0), share)
            turn = from_rotation_vector(scaled(arc(attitude, newer.attitude), share))
            attitude = multiply(attitude, turn)
        position = add(row.position, add(row.velocity, velocity), (time - row.time) / 2)
        return _Row(time, position, velocity, attitude)
