"""Random numbers, drawn in blocks: one call of numpy costs as much as a hundred numbers."""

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
        keep, spread = exp(-TICK / seconds), np.asarray(spread)
        self._decay = keep ** np.arange(1, _BLOCK + 1)[:, None]
        self._step_spread = spread * sqrt(1 - keep**2)
        self._last: list[float] = rng.normal(0.0, spread).tolist()
        self._rng, self._rows = rng, [self._last]  # the next is last

    def reseed(self, rng: np.random.Generator) -> None:
        """The row goes on from its present value."""
        self._rng, self._rows = rng, []

    def draw(self) -> list[float]:
        """x[k] = keep·x[k-1] + step[k], which is keepᵏ·(x[0] + Σ step[j] / keepʲ)."""
        if not self._rows:
            steps = self._step_spread * self._rng.standard_normal((_BLOCK, len(self._last)))
            block = self._decay * (np.cumsum(steps / self._decay, axis=0) + self._last)
            self._rows = block[::-1].tolist()
        self._last = self._rows.pop()
        return self._last
