"""The pack's voltage, and the most thrust that it allows."""

from collections.abc import Sequence
from functools import lru_cache
from math import inf

import numpy as np

from controller.types.robot import Robot
from controller.types.signals import TICK
from hw_interface.model.plant import Plant


@lru_cache(maxsize=4096)
def _ceiling(table: tuple[tuple[float, float], ...], max_thrust: float, volts: float) -> float:
    """From the bench table; below it, thrust falls with the square of the voltage."""
    table_volts, thrusts = zip(*table, strict=True)
    below = min(1.0, volts / table_volts[0]) ** 2
    return min(max_thrust, float(np.interp(volts, table_volts, thrusts) * below))


class Battery:
    """V = V₀ - sag·P - drain·∫P dt, where P = Σ f^1.5 is the rotors' power over a hover's."""

    def __init__(self, robot: Robot, plant: Plant) -> None:
        self._table, self._max_thrust = robot.thrust_ceiling, robot.max_thrust
        self._sag = plant.battery_sag
        self._drain = plant.battery_drain_per_minute * TICK / 60
        count = len(robot.rotor_spins)
        self._hover_power = count * (robot.mass * robot.gravity / count) ** 1.5
        self._resting = self.volts = plant.battery_volts
        self.ceiling = _ceiling(self._table, self._max_thrust, self.volts)

    def update(self, thrusts: Sequence[float], at_most: float = inf) -> None:
        """Call it once a tick."""
        volts = self._resting
        if self._sag or self._drain:
            power = 0.0
            for thrust in thrusts:
                power += abs(thrust) ** 1.5
            power /= self._hover_power
            self._resting -= self._drain * power
            volts = round(100 * (self._resting - self._sag * power)) / 100  # as the ESCs report it
        volts = at_most if volts > at_most else volts if volts > 0.0 else 0.0
        if volts != self.volts:
            self.volts, self.ceiling = volts, _ceiling(self._table, self._max_thrust, volts)
