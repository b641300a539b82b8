"""The battery: how much thrust it allows, and whether the board still knows its voltage."""

from math import inf, isfinite, sqrt

import numpy as np

from controller.estimation.actuators import FRESH
from controller.estimation.estimate import Estimate
from controller.safety.board_voltage import BoardVoltage
from controller.safety.timer import Timer
from controller.types.robot import Robot
from controller.types.signals import TICK, Quad, Sensors
from controller.types.thresholds import Thresholds

_BOARD_FILTER = 1.2  # s, on the voltage that it reports


class Battery:
    """The voltage comes over the ESCs' wire. It is believed while their speeds are being read, and
    otherwise only if the accelerometer confirms it.

    The battery is `low` when a level hover would leave it `empty`. On its side the robot draws
    twice the power, and the sag of that says nothing of the charge.
    """

    def __init__(self, robot: Robot, rated_thrust: float) -> None:
        self._limits = Thresholds.of(robot)
        self._table = np.array(robot.thrust_ceiling).T
        self.empty = robot.thrust_ceiling[0][0]  # below it the board's thrust table ends
        self._rated = self.max_thrust = rated_thrust
        self.time, self.volts, self.low = -inf, 0.0, False
        self.misread: BoardVoltage | None = None  # while the reading may be garbage
        self._reading = self._believed = 0.0
        self._low_for = Timer()
        self._hover = robot.mass * robot.gravity / robot.rotors
        self._power = 0.0  # over that of a hover, filtered as the voltage is
        self._rested = self._sag = self._flown = 0.0  # V, V for a hover's power, and s

    def update(self, sensors: Sensors, estimate: Estimate, airborne: bool) -> None:
        limits = self._limits
        self._measure_sag(estimate.actuators.thrust_ahead, airborne)
        if sensors.volts is not None and isfinite(sensors.volts):
            self.time, self._reading = sensors.time, sensors.volts
        elif self.time == -inf:
            return
        volts = self._judged(estimate, airborne)
        if abs(volts - self.volts) > 0.02:
            self.volts = volts
            # Below its table the board scales the last row by the voltage to the power 1.5.
            below = min(max(volts, 0.0) / self.empty, 1.0) ** 1.5
            ceiling = float(np.interp(volts, *self._table)) * below
            self.max_thrust = min(self._rated, max(ceiling, self._rated / 2))
        hovering = self.volts + self._sag * max(self._power - 1, 0.0)
        low = hovering < self.empty or self.volts < limits.flat_voltage
        self.low = self._low_for.held(low, limits.battery_low_s)

    def _judged(self, estimate: Estimate, airborne: bool) -> float:
        silences = sorted(estimate.health.rpm_silence)
        live = not airborne or silences[len(silences) // 2] < FRESH
        differs = abs(self._reading - self._believed) > self._limits.voltage_error
        # Once the wire is sound again, the board's filter takes seconds to forget.
        if live and not (self.misread and differs and airborne):
            self.misread, self._believed = None, self._reading
        elif differs and not self.misread:
            self.misread = BoardVoltage(max(self._believed, self._limits.flat_voltage))
        if not self.misread:
            return self._believed
        self.misread.update(self._reading, estimate.thrust_ratio)
        return self._reading if self.misread.reading_is_true else self._believed

    def _measure_sag(self, thrusts: Quad, airborne: bool) -> None:
        """Power goes with thrust to the power 1.5."""
        power = sum([abs(thrust) * sqrt(abs(thrust)) for thrust in thrusts]) / len(thrusts)
        self._power += (power / self._hover**1.5 - self._power) * (TICK / _BOARD_FILTER)
        self._flown += TICK * airborne
        if self._power < 0.02 and not self._flown:
            self._rested = self.volts
        elif self._power > 0.5 and self._flown < self._limits.sag_measured_s:
            sag = (self._rested - self.volts) / self._power
            self._sag = min(max(sag, 0.0), self._limits.most_sag)
