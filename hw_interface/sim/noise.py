"""Random numbers, drawn in blocks: one draw of numpy's costs as much as a hundred numbers."""

from math import exp, sqrt

import numpy as np
from numpy.typing import ArrayLike

from controller.types.signals import TICK

_BLOCK = 64


class WhiteNoise:
    """Rows of independent normal numbers, one for each standard deviation in `spread`."""

    def __init__(self, rng: np.random.Generator, spread: ArrayLike, mean: ArrayLike = 0.0) -> None:
        self._spread, self._mean = np.asarray(spread), np.asarray(mean)
        self.reseed(rng)

    def reseed(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._rows: list[list[float]] = []  # the next is last

    def draw(self) -> list[float]:
        if not self._rows:
            block = self._rng.standard_normal((_BLOCK, len(self._spread)))
            self._rows = (self._mean + self._spread * block)[::-1].tolist()
        return self._rows.pop()


class CorrelatedNoise:
    """A row for each tick. Each part has its σ of `spread`, and the correlation exp(-t/seconds)."""

    def __init__(self, rng: np.random.Generator, spread: ArrayLike, seconds: float) -> None:
        self._keep, spread = exp(-TICK / seconds), np.asarray(spread)
        self._row: list[float] = rng.normal(0.0, spread).tolist()
        self._steps = WhiteNoise(rng, spread * sqrt(1 - self._keep**2))
        self._started = False

    def reseed(self, rng: np.random.Generator) -> None:
        """The row goes on from its present value."""
        self._steps.reseed(rng)

    def draw(self) -> list[float]:
        if self._started:
            keep, steps = self._keep, self._steps.draw()
            self._row = [keep * part + steps[index] for index, part in enumerate(self._row)]
        self._started = True
        return self._row
