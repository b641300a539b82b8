"""The wrench of pushes and wind, about the centre of gravity."""

from collections.abc import Sequence
from math import exp, hypot, sqrt

import numpy as np

from controller.types.rotation import ZERO, Vec3, add, cross, scaled
from controller.types.signals import TICK, Wrench
from hw_interface.model.plant import PLANTS, Plant
from hw_interface.sim.engine import NO_WRENCH
from hw_interface.sim.faults import Fault, Push

# Our assumption: no drag figure of the robot is published.
DRAG = 0.5 * 1.2 * 0.1  # N/(m/s)²: half the air's density, times a drag area of 0.1 m²


class Loads:
    """`steady` is the world's own wind. As in Gazebo, it has no gusts, and blows from the start.

    The plant's wind blows from the start too. It and any wind faults add up, and share their gusts.
    """

    def __init__(
        self, rng: np.random.Generator, steady: Vec3 = ZERO, plant: Plant = PLANTS["ideal"]
    ) -> None:
        self._rng, self._steady, self._plant = rng, steady, plant
        self._blows = any(steady) or any(plant.wind)
        self._gust_keep = exp(-TICK / plant.gust_seconds)
        self._gust = ZERO
        self.wind = ZERO  # in the last tick, with its gusts
        self.push = NO_WRENCH  # the pushes' part of the last wrench

    def reseed(self, rng: np.random.Generator) -> None:
        self._rng = rng

    def wrench(
        self, pushes: Sequence[tuple[int, Push]], faults: Sequence[Fault], tool: Vec3, cog: Vec3
    ) -> Wrench:
        """Each push comes after its age in ticks. `tool` and `cog` are positions in the world."""
        self.wind = air = self._steady
        self.push = NO_WRENCH
        if not (pushes or faults or self._blows):
            return NO_WRENCH
        force = torque = ZERO
        for age, push in pushes:
            elapsed = (age + 0.5) * TICK
            level = elapsed / push.ramp if elapsed < push.ramp else 1.0
            force, torque = add(force, push.force, level), add(torque, push.torque, level)
        torque = add(torque, cross(add(tool, cog, -1.0), force))
        if pushes:
            self.push = Wrench(force, torque)
        wind, keep = self._plant.wind, self._gust_keep
        for fault in faults:
            wind = add(wind, fault.velocity or ZERO)
        if any(wind):
            x, y, z = self._rng.normal(0.0, sqrt(1 - keep**2), 3).tolist()
            self._gust = add((x, y, z), self._gust, keep)
            self.wind = air = add(add(air, wind), self._gust, self._plant.gust_share * hypot(*wind))
        if any(air):
            force = add(force, scaled(air, DRAG * hypot(*air)))
        return Wrench(force, torque)
