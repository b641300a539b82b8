"""Random numbers, drawn in blocks: one draw of numpy's costs as much as a hundred numbers."""

from collections.abc import Iterator
from math import exp, sqrt

import numpy as np
from numpy.typing import ArrayLike

from controller.types.signals import TICK

_BLOCK = 64


def normal(
    rng: np.random.Generator, spread: ArrayLike, mean: ArrayLike = 0.0
) -> Iterator[list[float]]:
    """Rows of independent numbers, one for each of `spread`."""
    spread, mean = np.asarray(spread), np.asarray(mean)
    while True:
        yield from (mean + spread * rng.standard_normal((_BLOCK, len(spread)))).tolist()


def wandering(rng: np.random.Generator, spread: ArrayLike, seconds: float) -> Iterator[list[float]]:
    """A row for each tick. Each part has its σ of `spread`, and the correlation exp(-t/seconds)."""
    keep, spread = exp(-TICK / seconds), np.asarray(spread)
    row: list[float] = rng.normal(0.0, spread).tolist()
    for kicks in normal(rng, spread * sqrt(1 - keep**2)):
        yield row
        row = [keep * part + kick for part, kick in zip(row, kicks, strict=True)]
