"""The battery: how much thrust it allows, and whether the board still knows its voltage."""

from collections import deque
from math import inf, isfinite, sqrt

import numpy as np

from controller.types.robot import Robot
from controller.types.signals import TICK, Sensors

_LOW_TICKS = 100
_BOARD_FILTER = 1.2  # s, on the voltage that it reports
_GAUGING = 4.0  # s after lift-off, in which the pack's sag is measured
_MOST_SAG = 2.0  # V in a hover: a pack that sags more is worn out
_FLAT = 0.88  # of `empty`: 3.1 V a cell, which no load excuses
_RISE, _FALL = 0.7, 3.0  # V that no change of load explains
_SCALING_AGE = 25  # ticks: the board takes a new voltage for its thrust table twice a second
_MOST_BOOST = 10.0


class Battery:
    """The voltage comes over the ESCs' wire, and is believed only while their speeds are.

    The board turns thrust into duty by the voltage that it reads, so a rotor makes
    (true / read)^1.5 of its command. `boost` undoes that when the reading is garbage.

    The battery is `low` when a level hover would leave it `empty`. On its side the robot draws
    twice the power, and the sag of that says nothing of the charge.
    """

    def __init__(self, robot: Robot, rated_thrust: float) -> None:
        self._table = np.array(robot.thrust_ceiling).T
        self.empty = robot.thrust_ceiling[0][0]  # below it the board's thrust table ends
        self._rated = self.max_thrust = rated_thrust
        self.time, self.volts = -inf, 0.0
        self.garbage, self.boost = False, 1.0
        self._good = 0.0
        self._reported: deque[float] = deque(maxlen=_SCALING_AGE)
        self._low_ticks = 0
        self._hover = robot.mass * robot.gravity / robot.rotors
        self._power = 0.0  # over that of a hover, filtered as the voltage is
        self._rested = self._sag = self._flown = 0.0  # V, V for a hover's power, and s

    @property
    def low(self) -> bool:
        return self._low_ticks >= _LOW_TICKS

    def update(self, sensors: Sensors, speeds_fresh: bool, speeds_stale: bool) -> None:
        if sensors.volts is not None and isfinite(sensors.volts):
            self.time = sensors.time
            self._reported.append(sensors.volts)
        elif self._reported:
            self._reported.append(self._reported[-1])
        else:
            return
        volts = self._reported[-1]
        # Once the wire is sound again, the board's filter takes seconds to forget.
        self.garbage = (speeds_stale or self.garbage) and not -_FALL < volts - self._good < _RISE
        if self.garbage:
            ratio = max(self._reported[0], 1.0) / max(self._good, 1.0)
            self.boost, volts = min(ratio**1.5, _MOST_BOOST), self._good
        else:
            self.boost = 1.0
            if speeds_fresh or not self._good:
                self._good = volts
        if abs(volts - self.volts) > 0.02:
            self.volts = volts
            # Below its table the board scales the last row by the voltage to the power 1.5.
            below = min(max(volts, 0.0) / self.empty, 1.0) ** 1.5
            ceiling = float(np.interp(volts, *self._table)) * below
            self.max_thrust = min(self._rated, max(ceiling, self._rated / 2))
        hovering = self.volts + self._sag * max(self._power - 1, 0.0)
        low = hovering < self.empty or self.volts < _FLAT * self.empty
        self._low_ticks = self._low_ticks + 1 if low else 0

    def gauge(self, thrusts: list[float], airborne: bool) -> None:
        """Measures how far the voltage sags. Power goes with thrust to the power 1.5."""
        power = sum([thrust * sqrt(thrust) for thrust in thrusts]) / len(thrusts) / self._hover**1.5
        self._power += (power - self._power) * (TICK / _BOARD_FILTER)
        self._flown += TICK * airborne
        if self._power < 0.02 and not self._flown:
            self._rested = self.volts
        elif self._power > 0.5 and self._flown < _GAUGING:
            self._sag = min(max((self._rested - self.volts) / self._power, 0.0), _MOST_SAG)
