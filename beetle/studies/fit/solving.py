"""Least squares on prediction errors, with intervals from leaving out blocks of the log.

In closed loop a command answers past disturbances, which biases a plain fit wherever the residual
remembers them too. So each residual is first whitened by a causal autoregression. What is left is
new at each sample, and no earlier command can have known it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d
from scipy.optimize import least_squares, nnls
from scipy.signal import oaconvolve

from beetle.studies.fit.knowledge import Knowledge, Unknown, Values
from beetle.studies.fit.regression import Basis, Regression
from beetle.studies.fit.signals import Mask
from controller.types.robot import Array

BLOCKS = 24
_SHOWN_BELOW = 0.6  # of the prior's σ
_DIFFERENCE_STEP = 0.01  # of the prior's σ, for a derivative
_ROUNDS = 3


@dataclass(frozen=True)
class Problem:
    """`residual` is (channels, n), in the order of time, and counts where `used`."""

    residual: Callable[[Values], Array]
    used: Mask
    memory: int  # samples, of the autoregression
    least_noise: float  # so that an exact simulation does not divide by nothing
    given: Sequence[str] = ()  # the earlier figures that the residual depends on
    outlying: float = 3.0  # times the usual RMS, past which a stretch counts for less
    # Further terms of the model, which is linear in their weights. It is given a first estimate.
    basis: Callable[[Values], Basis] | None = None


class _Whitener:
    """Made from one residual, for others like it. It gives (channels, rows) of unit variance."""

    def __init__(self, problem: Problem, residual: Array) -> None:
        memory = problem.memory
        self._rows = np.flatnonzero(sliding_window_view(problem.used, memory + 1).all(axis=1))
        self._weights: Array = np.ones((len(residual), len(self._rows)))
        windows = sliding_window_view(residual, memory + 1, axis=1)[:, self._rows]
        for _ in range(2):  # the second time, without what the first found to be outlying
            self._taps = []
            for window, weights in zip(windows, self._weights, strict=True):
                weighted = window * weights[:, None]
                moments = weighted.T @ weighted / len(weights)
                moments += problem.least_noise**2 * np.eye(memory + 1)
                taps = np.linalg.inv(moments)[-1]
                self._taps.append(taps / np.sqrt(taps[-1]))
            # A knock or a touch is no part of the model: such stretches count for little.
            power = uniform_filter1d(self._filtered(residual) ** 2, 2 * memory + 5).mean(axis=0)
            limit = problem.outlying**2 * max(float(np.median(power)), 0.1)
            self._weights[:] = limit / np.maximum(power, limit)

    def _filtered(self, residual: Array) -> Array:
        pairs = zip(residual, self._taps, strict=True)
        return np.array([np.correlate(row, taps)[self._rows] for row, taps in pairs])

    def __call__(self, residual: Array) -> Array:
        """Flat, in the order of time."""
        return (self._filtered(residual) * self._weights).T.ravel()

    def each(self, columns: Array) -> Array:
        """Likewise, for many at once: (columns, channels, n) gives (columns, flat)."""
        white = np.empty((len(columns), *self._weights.T.shape), columns.dtype)
        for channel, (taps, weights) in enumerate(zip(self._taps, self._weights, strict=True)):
            kernel = taps[None, ::-1].astype(columns.dtype)
            filtered = oaconvolve(columns[:, channel], kernel, "valid", axes=1)
            white[..., channel] = filtered[:, self._rows] * weights.astype(columns.dtype)
        return white.reshape(len(columns), -1)


def solve(known: Knowledge, unknowns: Sequence[Unknown], problem: Problem) -> Array | None:
    """Adds the unknowns to `known`. Those that the data do not show keep their prior.

    Returns the weights of the problem's basis. They are solved for at each point of the search,
    so an unknown whose effect they could mimic gets a wider interval.
    """
    sizes = [len(unknown.start) for unknown in unknowns]
    prior = np.concatenate([unknown.start for unknown in unknowns])
    figures = [(u.spread, u.floor, u.low, u.high) for u in unknowns]
    spread, floor, low, high = np.repeat(figures, sizes, axis=0).T
    low, high = (low - prior) / spread, (high - prior) / spread
    names, cuts = [unknown.name for unknown in unknowns], np.cumsum(sizes)[:-1]

    # x is each unknown's distance from its prior, in the prior's σ.
    def values(x: Array) -> Values:
        return known.values | dict(zip(names, np.split(prior + spread * x, cuts), strict=True))

    def whitened(x: Array) -> Array:
        return whiten(problem.residual(values(x)))

    @lru_cache(1)  # a round starts where the last one ended
    def differences(*point: float) -> list[Array]:
        x = np.array(point)
        here, moves = problem.residual(values(x)), _DIFFERENCE_STEP * np.eye(len(x))
        return [(problem.residual(values(x + move)) - here) / _DIFFERENCE_STEP for move in moves]

    def slopes(x: Array) -> Array:
        return np.array(list(map(whiten, differences(*x.round(9))))).T

    def left(residual: Array) -> Array:
        return regression.left(residual) if regression else residual

    def placed(part: Array) -> Array:
        x = np.zeros(len(prior))
        x[free] = part
        return x

    # The optimiser sizes its first step by the start's own size, so it works on y = x + 1.
    def with_priors(y: Array) -> Array:
        return np.concatenate([left(whitened(placed(y - 1))), y - 1])

    def its_slopes(y: Array) -> Array:
        return np.vstack([left(slopes(placed(y - 1))[:, free]), np.eye(len(y))])

    x, free = np.zeros(len(prior)), np.ones(len(prior), dtype=bool)
    basis = regression = weights = None
    for round_ in range(_ROUNDS):
        explained = 0.0 if basis is None or weights is None else basis.explained(weights)
        whiten = _Whitener(problem, problem.residual(values(x)) - explained)
        if round_ and problem.basis:
            basis, jacobian = basis or problem.basis(values(x)), slopes(x)
            regression = Regression(basis, whiten.each, regression.scales if regression else None)
            regression.adapt(jacobian, whitened(x) - jacobian @ x)
        if round_ == _ROUNDS - 1:
            jacobian = left(slopes(x))
            unknown = np.diag(np.linalg.inv(jacobian.T @ jacobian + np.eye(len(x))))
            free = unknown < _SHOWN_BELOW**2
            if not free.any():
                known.assume(*unknowns)
                return None
        found = least_squares(
            with_priors,
            np.clip(x, low + 1e-6, high - 1e-6)[free] + 1,
            its_slopes,
            bounds=(low[free] + 1, high[free] + 1),
            ftol=1e-2,  # the next round goes on from there
            max_nfev=12,
        )
        x = placed(found.x - 1)
        here = whitened(x)
        weights = regression.weights(here) if regression else None

    shown, rows = found.jac[: -free.sum()], len(here)
    inverse = np.linalg.inv(shown.T @ shown + np.eye(free.sum()))
    pull = -inverse @ shown[:rows].T  # of a change in the whitened residual, on the shown unknowns
    own = np.zeros((len(x), len(x)))
    own[np.ix_(free, free)] = _covariance(shown[:rows], left(here)[:rows], inverse)
    if not free.all():  # a prior that was kept may be wrong, and drags the others with it
        drag = np.eye(len(x))[:, ~free]
        drag[free] = pull @ slopes(x)[:, ~free]
        own += drag @ drag.T
    own = own * np.outer(spread, spread) + np.diag(floor**2 * free)

    columns = []
    for name in problem.given:
        step = _DIFFERENCE_STEP * known.spreads[name]
        for move in step * np.eye(len(known.values[name])):
            moved = problem.residual(values(x) | {name: known.values[name] + move})
            column = np.zeros(len(x))
            column[free] = pull @ (whiten(moved) - here) / step
            columns.append(spread * column)
    known.add(unknowns, prior + spread * x, free.tolist(), own, problem.given, np.array(columns).T)
    return weights


def _covariance(jacobian: Array, residual: Array, inverse: Array) -> Array:
    """The block jackknife's, but on no unknown less than white noise would give.

    It trusts neither the whitening nor the model: where parts of the log disagree, it grows.
    """
    information, gradient = np.linalg.inv(inverse), jacobian.T @ residual
    blocks = zip(np.array_split(jacobian, BLOCKS), np.array_split(residual, BLOCKS), strict=True)
    moves = np.array(
        [np.linalg.solve(information - j.T @ j, j.T @ r - gradient / BLOCKS) for j, r in blocks]
    )
    jackknife = (BLOCKS - 1) * np.atleast_2d(np.cov(moves.T, bias=True))
    return jackknife + np.diag(np.maximum(np.diag(inverse) - np.diag(jackknife), 0.0))


def variances(squares: Array, shapes: Array) -> tuple[Array, Array]:
    """v ≥ 0 and its σ, in squares = Σ v·shape. They are (..., n) and (parts, ..., n), over time."""
    blocks = np.array_split(np.arange(squares.shape[-1]), BLOCKS)
    design = [shapes[..., block].reshape(len(shapes), -1) for block in blocks]
    moments = np.array([part @ part.T for part in design])
    sums = np.array([d @ squares[..., b].ravel() for d, b in zip(design, blocks, strict=True)])
    moment, total = moments.sum(axis=0), sums.sum(axis=0)
    left_out = [
        np.linalg.lstsq(moment - m, total - s)[0] for m, s in zip(moments, sums, strict=True)
    ]
    best = nnls(shapes.reshape(len(shapes), -1).T, squares.ravel())[0]
    return best, np.sqrt((BLOCKS - 1) * np.var(left_out, axis=0))
