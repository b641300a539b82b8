"""What pairs of flights say about the difference of two campaigns, the other less the baseline."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import sqrt
from statistics import mean, stdev

from scipy.optimize import brentq
from scipy.special import bdtr, ndtri, stdtr, stdtrit

from beetle.studies.campaign.statistics import CONFIDENCE

_UPPER = (1 + CONFIDENCE) / 2


@dataclass(frozen=True)
class Difference:
    """Means or rates over the same pairs. A figure is None where there are too few for it."""

    pairs: int
    baseline: float | None = None
    other: float | None = None
    difference: float | None = None
    interval: tuple[float, float] | None = None
    p: float | None = None  # two-sided


def of_means(pairs: Sequence[tuple[float, float]]) -> Difference:
    """Student's paired interval: d̄ ± t·s/√n, for n differences with mean d̄ and deviation s."""
    if not pairs:
        return Difference(0)
    count, changes = len(pairs), [other - baseline for baseline, other in pairs]
    baseline, other = (mean(column) for column in zip(*pairs, strict=True))
    change = mean(changes)
    if count == 1:
        return Difference(1, baseline, other, change)
    error = stdev(changes) / sqrt(count)
    half = float(stdtrit(count - 1, _UPPER)) * error
    p = 2 * float(stdtr(count - 1, -abs(change) / error)) if error else None
    return Difference(count, baseline, other, change, (change - half, change + half), p)


def of_rates(pairs: Sequence[tuple[bool, bool]]) -> Difference:
    """Tango's score interval, which has a width even if all pairs agree; and McNemar's exact p."""
    if not pairs:
        return Difference(0)
    count = len(pairs)
    gained = sum(other and not baseline for baseline, other in pairs)
    lost = sum(baseline and not other for baseline, other in pairs)
    baseline, other = (sum(column) / count for column in zip(*pairs, strict=True))
    interval = -_upper_end(lost, gained, count), _upper_end(gained, lost, count)
    p = min(1.0, 2 * float(bdtr(min(gained, lost), gained + lost, 0.5)))
    return Difference(count, baseline, other, (gained - lost) / count, interval, p)


def _upper_end(gained: int, lost: int, count: int) -> float:
    """The δ at which n·δ - (b - c) = z·√(n·(2q + δ·(1 - δ))), for b gained and c lost of n pairs.

    q is the likeliest probability of a lost pair if the rates differ by δ. It is the larger root
    of 2n·q² + ((2n - b + c)·δ - b - c)·q - c·δ·(1 - δ) = 0.
    """
    if gained == count:
        return 1.0
    z = float(ndtri(_UPPER))

    def excess(delta: float) -> float:
        linear = (2 * count - gained + lost) * delta - gained - lost
        square = linear**2 + 8 * count * lost * delta * (1 - delta)
        q = (sqrt(max(square, 0.0)) - linear) / (4 * count)
        variance = count * (2 * q + delta * (1 - delta))
        return count * delta - (gained - lost) - z * sqrt(max(variance, 0.0))

    # With no pair that differs, the estimate itself is a root.
    return float(brentq(excess, (gained - lost + 1e-6) / count, 1.0))
