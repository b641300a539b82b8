"""The wrench of pushes and wind, about the centre of gravity."""

from collections.abc import Sequence
from math import exp, hypot, sqrt

import numpy as np

from controller.types.rotation import ZERO, Vec3, add, cross, scaled
from controller.types.signals import TICK, Wrench
from hw_interface.sim.engine import NO_WRENCH
from hw_interface.sim.faults import Fault, Push

# Our assumptions: no drag figure of the robot is published.
DRAG = 0.5 * 1.2 * 0.1  # N/(m/s)²: half the air's density, times a drag area of 0.1 m²
GUST_SHARE = 0.2  # the standard deviation on each axis, as a share of the wind's speed
GUST_SECONDS = 1.0  # correlation time
_GUST_KEEP = exp(-TICK / GUST_SECONDS)


class Loads:
    """`steady` is the world's own wind. As in Gazebo, it has no gusts, and blows from the start."""

    def __init__(self, rng: np.random.Generator, steady: Vec3 = ZERO) -> None:
        self._rng, self._steady = rng, steady
        self._gust = ZERO
        self.wind = ZERO  # in the last tick, with its gusts

    def reseed(self, rng: np.random.Generator) -> None:
        self._rng = rng

    def wrench(
        self, pushes: Sequence[tuple[int, Push]], faults: Sequence[Fault], tool: Vec3, cog: Vec3
    ) -> Wrench:
        """Each push comes after its age in ticks. `tool` and `cog` are positions in the world."""
        self.wind = air = self._steady
        if not (pushes or faults or any(air)):
            return NO_WRENCH
        force = torque = wind = ZERO
        for age, push in pushes:
            elapsed = (age + 0.5) * TICK
            level = elapsed / push.ramp if elapsed < push.ramp else 1.0
            force, torque = add(force, push.force, level), add(torque, push.torque, level)
        torque = add(torque, cross(add(tool, cog, -1.0), force))
        for fault in faults:
            wind = add(wind, fault.velocity or ZERO)
        if any(wind):
            x, y, z = self._rng.normal(0.0, sqrt(1 - _GUST_KEEP**2), 3).tolist()
            self._gust = add((x, y, z), self._gust, _GUST_KEEP)
            self.wind = air = add(add(air, wind), self._gust, GUST_SHARE * hypot(*wind))
        if any(air):
            force = add(force, scaled(air, DRAG * hypot(*air)))
        return Wrench(force, torque)
