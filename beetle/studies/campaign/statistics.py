"""What a sample of flights says about all flights."""

from collections.abc import Sequence
from math import sqrt

import numpy as np

from controller.types.robot import Array

CONFIDENCE = 0.95


def pass_interval(passed: int, flights: int) -> tuple[float, float]:
    """Clopper and Pearson's interval for the pass rate: exact, so also right when none fails.

    For k passes of n it is B(α/2; k, n - k + 1) to B(1 - α/2; k + 1, n - k), with B the beta
    distribution's quantile and α = 1 - CONFIDENCE.
    """
    from scipy.special import betaincinv

    tail, failed = (1 - CONFIDENCE) / 2, flights - passed
    low = float(betaincinv(passed, failed + 1, tail)) if passed else 0.0
    high = float(betaincinv(passed + 1, failed, 1 - tail)) if failed else 1.0
    return low, high


def rank_correlation(x: Sequence[float], y: Sequence[float]) -> float | None:
    """Spearman's coefficient, which one outlier hardly changes. None where it is undefined."""
    if len(x) < 3 or len(set(x)) < 2 or len(set(y)) < 2:
        return None
    return float(np.corrcoef(_ranks(x), _ranks(y))[0, 1])


def chance_correlation(flights: int) -> float:
    """1.96/√(n - 1): about the rank correlation that chance alone passes one time in twenty."""
    return min(1.0, 1.96 / sqrt(max(flights - 1, 1)))


def _ranks(values: Sequence[float]) -> Array:
    """Ties share their mean rank. scipy.stats has this, but takes a second to import."""
    _, group, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (counts.cumsum() - (counts - 1) / 2)[group]
