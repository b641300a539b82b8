"""Takes the servos through upside down, where they would otherwise wind past their travel.

Upside down, at least one pair of opposite rotors points down, with its servos at ±π. If the robot
turns on, that pair must swing back a whole turn. So the pairs take turns: one goes round with
little thrust while the other carries the robot, as near to upside down as the preview allows,
since there the least sideways force is needed.
"""

from collections.abc import Sequence
from math import copysign, hypot, pi

import numpy as np

from controller.types.reference import Trajectory
from controller.types.robot import Array, Robot
from controller.types.rotation import Quat, conjugate, rotate
from controller.types.signals import TICK

_PREVIEW = 1.3  # s
_PAST = 0.15  # rad beyond upside down, from which the robot is taken to go on
_NEAR = 0.3  # rad: on a path that misses upside down by more, the singularity rule is enough
_HAND_OVER = (0.35, 0.7)  # s in which the load passes from one pair to the other
_SWAP = (-0.3, 0.0)  # s after the preview's end, when it passes to the first pair
_SWING = 0.6  # s that the second pair is given to go round
_LEAD = 2.5  # N of sideways thrust that takes the first pair round early


class Unwinding:
    def __init__(self, robot: Robot, node_times: Sequence[float]) -> None:
        self._nodes = np.array(node_times)
        self._sideways = [(y / hypot(x, y), -x / hypot(x, y)) for x, y, _ in robot.rotor_positions]
        self._plan: Array | None = None  # rows of a time and a `layout.OVERRIDE`
        self._clock = 0.0

    def overrides(self, trajectory: Trajectory, now: float, servo: list[float]) -> Array | None:
        """The smooth singularity rule's override at each node, or None where it needs none."""
        self._clock += TICK
        if self._plan is None and max(map(abs, servo)) > pi / 2:
            self._plan, self._clock = self._schedule(trajectory, now, servo), 0.0
        if self._plan is None:
            return None
        times, *columns = self._plan.T
        if self._clock > times[-1]:
            self._plan = None
        return np.array([np.interp(self._clock + self._nodes, times, c) for c in columns]).T

    def _lean(self, orientation: Quat) -> tuple[float, float, float]:
        """The shares of the weight that rotors 1 and 2 carry sideways, and all carry upward."""
        x, y, z = rotate(conjugate(orientation), (0.0, 0.0, 1.0))
        (ax, ay), (bx, by), *_ = self._sideways
        return ax * x + ay * y, bx * x + by * y, z

    def _schedule(self, trajectory: Trajectory, now: float, servo: list[float]) -> Array | None:
        then = self._lean(trajectory.at(now + _PREVIEW).orientation)
        # A pair's two servos tilt by opposite angles.
        tilts = [(servo[i] - servo[i + 2]) / 2 for i in range(2)]
        crossing = [abs(tilts[i]) > pi / 2 and then[i] * tilts[i] < 0 for i in range(2)]
        if hypot(then[0] * crossing[0], then[1] * crossing[1]) < _PAST:
            return None
        here = self._lean(trajectory.at(now).orientation)
        way = (then[0] - here[0], then[1] - here[1])
        miss = abs(here[0] * way[1] - here[1] * way[0])
        wound = max(map(abs, tilts)) > pi + _PAST / 2
        if not wound and (here[2] > 0 or miss >= _NEAR * hypot(*way)):
            return None
        first = max(range(2), key=lambda i: abs(then[i]) * crossing[i])
        # The less the second pair has to push sideways, the longer it can wait.
        lone = max(1 - abs(then[1 - first] / then[first]), 0.0)
        over, swap = [busy + lone * (idle - busy) for busy, idle in (_HAND_OVER, _SWAP)]
        swap += _PREVIEW
        sign, lead = 1 - 2 * first, [0.0, 0.0]
        lead[first] = copysign(_LEAD * (1 - lone), then[first])
        return np.array(
            [
                (0.0, 0.0, sign, 0.0, 0.0, 0.0),
                (over / 10, 0.1, sign, lone, 0.0, 0.0),
                (over, 1.0, sign, lone, 0.0, 0.0),
                (swap, 1.0, sign, lone, *lead),
                (swap + over, 1.0, -sign, lone, 0.0, 0.0),
                (swap + over + _SWING, 1.0, -sign, 0.0, 0.0, 0.0),
                (swap + 2 * over + _SWING, 0.0, -sign, 0.0, 0.0, 0.0),
            ]
        )
