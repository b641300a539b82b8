"""Signals on an even grid of `PERIOD`. Time runs along the last axis, and a vector is (3, n)."""

from math import exp

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d, minimum_filter1d
from scipy.signal import lfilter

from controller.types.robot import Array
from controller.types.signals import IMU_PERIOD

Mask = NDArray[np.bool_]
PERIOD = IMU_PERIOD


def resampled(times: Array, known: Array, values: Array) -> Array:
    """Straight lines between the `known` times; the ends are held."""
    return np.array([np.interp(times, known, row) for row in values])


def at(values: Array, times: Array, period: float = PERIOD) -> Array:
    """Likewise, of values that lie on an even grid from time 0."""
    place = np.clip(times / period, 0, values.shape[-1] - 1.000001)
    index = place.astype(int)
    before = values.take(index, axis=-1)
    return before + (place - index) * (values.take(index + 1, axis=-1) - before)


def smooth(values: Array, seconds: float) -> Array:
    """By a Gaussian of that σ, which delays nothing."""
    return gaussian_filter1d(values, seconds / PERIOD, mode="nearest")


def slope(values: Array) -> Array:
    return np.asarray(np.gradient(values, PERIOD, axis=-1))


def lagged_means(means: Array, lag: float) -> Array:
    """lag·dy/dt = x - y at the end of each period, where x is its mean throughout."""
    keep = exp(-PERIOD / lag) if lag > 0 else 0.0
    return lfilter([1 - keep], [1, -keep], means)


def lagged_samples(samples: Array, lag: float, period: float = PERIOD) -> Array:
    """Likewise, where x runs straight from each sample to the next."""
    keep = exp(-period / lag) if lag > 0 else 0.0
    mean = (1 - keep) * lag / period
    return lfilter([1 - mean, mean - keep], [1, -keep], samples)


def shrunk(mask: Mask, seconds: float) -> Mask:
    """True where `mask` is, for that long before and after."""
    return minimum_filter1d(mask, 2 * round(seconds / PERIOD) + 1, mode="constant")


def cross(a: Array, b: Array) -> Array:
    """Along the first axis; several times faster than numpy's."""
    return np.array(
        [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
    )


def turned(matrices: Array, vectors: Array) -> Array:
    """(3, 3, n) times (3, n)."""
    return np.einsum("ijn,jn->in", matrices, vectors)
