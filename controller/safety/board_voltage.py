"""Finds the voltage by which the board scales thrust, while its reading may be garbage.

Twice a second the board takes its reading, and a rotor then makes (true / taken)^1.5 of its
command. When it does so is unknown. So each possible moment is a hypothesis, and one more is that
the reading is true. Each predicts the thrust that the accelerometer measures.
"""

from collections import deque

import numpy as np

from controller.types.robot import Array
from controller.types.signals import TICK

# Facts of the board and of the estimator, not thresholds.
_PERIOD = 50.3  # ticks: the firmware waits for more than 500 ms
_RESIDUAL_DELAY, _RESIDUAL_LAG = 4, 0.045  # ticks and s, from a command to the force's residual
_RESIDUAL_NOISE = 0.15  # of the thrust ratio, allowing for ticks that are not independent
_MEMORY = 2.0  # s, so that the moment may drift


class BoardVoltage:
    """`boost` is the factor on thrust commands that cancels the board's error."""

    def __init__(self, true_volts: float) -> None:
        self.true_volts, self.boost = true_volts, 1.0
        count = round(_PERIOD)
        self._due = np.append(np.arange(count, dtype=float), np.inf)  # ticks; the last never
        self._ratios = np.ones(count + 1)  # (taken / true)^1.5
        self._costs = np.zeros(count + 1)
        self._sent: deque[Array] = deque([np.ones(count + 1)] * _RESIDUAL_DELAY)
        self._predicted = np.ones(count + 1)
        self.reading_is_true = False

    def update(self, reading: float, thrust_ratio: float) -> None:
        self._predicted += (self._sent.popleft() - self._predicted) * (TICK / _RESIDUAL_LAG)
        self._costs *= 1 - TICK / _MEMORY
        self._costs += ((thrust_ratio - self._predicted) / _RESIDUAL_NOISE) ** 2 / 2
        weights = np.exp(self._costs.min() - self._costs)
        weights /= weights.sum()
        self.reading_is_true = bool(weights[-1] > 0.5)

        self._due -= 1
        taken = self._due < 0
        self._due[taken] += _PERIOD
        self._ratios[taken] = (max(reading, 1.0) / self.true_volts) ** 1.5
        self.boost = 1 / float(weights @ (1 / self._ratios))
        self._sent.append(self.boost / self._ratios)
