"""Takes the servos through upside down, where they would otherwise wind past their travel.

Upside down, some rotors point down, with their servos at ±π. If the robot turns on, those must
swing back a whole turn. So the two halves of the rotors, taken alternately round the body, take
turns: one goes round with little thrust while the other carries the robot. That happens as near to
upside down as it can, since there the least sideways force is needed.
"""

from collections.abc import Sequence
from math import hypot, pi

import numpy as np

from controller.planning.layout import Override
from controller.types.layout import FORCE, SIDEWAYS, filled
from controller.types.reference import Trajectory
from controller.types.robot import Array, Robot
from controller.types.rotation import Quat, Vec3, conjugate, rotate
from controller.types.signals import TICK

_PREVIEW = 1.3  # s
_FAR, _REST = -0.5, 0.045  # while the vertical's z will be above this, look only every so many s
_PAST = 0.15  # rad beyond upside down, from which the robot is taken to go on
_NEAR = 0.3  # rad: on a path that misses upside down by more, the singularity rule is enough
_HAND_OVER = (0.34, 0.7)  # s in which the load passes over, with a busy or an idle second half
_SWAP = (-0.48, 0.0)  # s after the preview's end, when it passes to the first half
_SWING = 0.55  # s that the second half is given to go round
_LEAD = 2.6  # singular thrusts of sideways thrust, which take the first half round early


class Unwinding:
    def __init__(self, robot: Robot, singular_thrust: float) -> None:
        self._at, self._lead = Override(robot.rotors), _LEAD * singular_thrust
        self._halves = robot.alternation
        self._sideways = robot.allocation_matrix()[FORCE, SIDEWAYS].T  # each rotor's direction
        self._plan: tuple[list[float], Array] | None = None  # times, and an override for each
        self._clock = self._rest = 0.0
        self.depth = 0.0  # from 0 to 1: how much sideways force the turn under way will lack
        self._lone = 0.0

    def overrides(
        self, trajectory: Trajectory, now: float, nodes: Sequence[float], servo: Sequence[float]
    ) -> Array | None:
        """The smooth singularity rule's override at each node, or None where it needs none."""
        self._clock += TICK
        if self._plan is None and self._clock > self._rest and max(map(abs, servo)) > pi / 2:
            self._plan, self._clock = self._schedule(trajectory, now, servo), 0.0
        if self._plan is None:
            return None
        times, rows = self._plan
        if self._clock > times[-1]:
            self._plan = None
        self.depth = (1 - self._lone) * np.interp(
            self._clock, times, rows[:, self._at.weight]
        ).item()
        return np.array([np.interp(np.add(self._clock, nodes), times, c) for c in rows.T]).T

    def _schedule(
        self, trajectory: Trajectory, now: float, angles: Sequence[float]
    ) -> tuple[list[float], Array] | None:
        later = _up(trajectory.at(now + _PREVIEW).orientation)
        self._rest = _REST * (later[2] > _FAR)
        if later[2] > 0:
            return None
        servo = np.array(angles)
        # Each rotor's sideways thrust then, as a share of the most that the weight could ask.
        then = self._sideways @ later
        crossing = then * ((np.abs(servo) > pi / 2) & (then * servo < 0))
        if crossing @ crossing < _PAST**2 * len(servo) / 2:
            return None
        (x, y, z), (later_x, later_y, _) = _up(trajectory.at(now).orientation), later
        miss = abs(x * later_y - y * later_x)
        wound = np.abs(servo * (crossing != 0)).max() > pi + _PAST
        if not wound and (z > 0 or miss >= _NEAR * hypot(later_x - x, later_y - y)):
            return None

        sign = max((1.0, -1.0), key=lambda half: np.abs(crossing[self._halves == half]).max())
        first = self._halves == sign
        # The less the second half has to push sideways, the longer it can wait.
        lone = self._lone = max(1 - np.abs(then[~first]).max() / np.abs(then[first]).max(), 0.0)
        over, swap = [busy + lone * (idle - busy) for busy, idle in (_HAND_OVER, _SWAP)]
        swap += _PREVIEW
        lead = self._lead * (1 - lone) * first * then / np.abs(then[first]).max()
        at = self._at
        plan = {
            0.0: filled(at, favoured=sign),
            over / 10: filled(at, weight=0.1, favoured=sign, aside=lone),
            over: filled(at, weight=1, favoured=sign, aside=lone),
            swap: filled(at, weight=1, favoured=sign, aside=lone, lead=lead),
            swap + over: filled(at, weight=1, favoured=-sign, aside=lone),
            swap + over + _SWING: filled(at, weight=1, favoured=-sign),
            swap + 2 * over + _SWING: filled(at, favoured=-sign),
        }
        return list(plan), np.array(list(plan.values()))


def _up(orientation: Quat) -> Vec3:
    """The world's vertical in the body frame."""
    return rotate(conjugate(orientation), (0.0, 0.0, 1.0))
