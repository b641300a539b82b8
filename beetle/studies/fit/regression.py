"""Bayesian linear regression on many terms, with the size of each prior found from the data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from controller.types.robot import Array

_ADAPTATIONS = 6
_STATED = 0.5  # a prior's stated size counts as this many well-determined weights
_CHUNK = 20_000  # rows, that are taken to double precision at a time


@dataclass(frozen=True)
class Basis:
    """`columns` is (weights, channels, n): what each weight adds to the model.

    The weights are a sum of prior @ z over the `priors`, with each z standard normal.
    """

    columns: Array
    priors: Sequence[Array]

    def explained(self, weights: Array) -> Array:
        return np.tensordot(weights.astype(self.columns.dtype), self.columns, 1).astype(float)


class Regression:
    """Of whitened, flat residuals."""

    def __init__(
        self, basis: Basis, whiten: Callable[[Array], Array], scales: Array | None
    ) -> None:
        """`scales` multiplies each prior."""
        self._columns, self._priors = whiten(basis.columns), np.hstack(basis.priors)
        self._groups = np.repeat(range(len(basis.priors)), [p.shape[1] for p in basis.priors])
        chunks = np.array_split(self._columns, self._columns.shape[1] // _CHUNK + 1, axis=1)
        gram = sum(part @ part.T for part in (chunk.astype(float) for chunk in chunks))
        self._gram = self._priors.T @ gram @ self._priors
        self._rescale(np.ones(len(basis.priors)) if scales is None else scales)

    def _rescale(self, scales: Array) -> None:
        self.scales, self._sizes = scales, scales[self._groups]
        information = self._gram * np.outer(self._sizes, self._sizes)
        self._factor = cho_factor(information + np.eye(len(information)))
        self._map = self._priors * self._sizes

    def _moments(self, residual: Array) -> Array:
        return (self._columns @ residual.astype(self._columns.dtype)).astype(float)

    def _latent(self, residual: Array) -> Array:
        return cho_solve(self._factor, self._map.T @ self._moments(residual))

    def weights(self, residual: Array) -> Array:
        return self._map @ self._latent(residual)

    def left(self, residual: Array) -> Array:
        """What the best weights leave of a residual, or of each column; and then their z."""
        latent = self._latent(residual)
        weights = (self._map @ latent).astype(self._columns.dtype)
        return np.concatenate([residual - self._columns.T @ weights, latent])

    def adapt(self, others: Array, residual: Array) -> None:
        """MacKay's update of the scales, towards those under which the residual is most likely.

        `others` are further columns, with standard normal weights. A prior that the data do not
        test keeps its stated size.
        """
        shared = self._priors.T @ self._moments(others)
        moments = self._priors.T @ self._moments(residual)
        inverse = np.linalg.inv(others.T @ others + np.eye(others.shape[1]))
        gram = self._gram - shared @ inverse @ shared.T
        moments -= shared @ inverse @ (others.T @ residual)
        scales = self.scales
        for _ in range(_ADAPTATIONS):
            sizes = scales[self._groups]
            covariance = np.linalg.inv(gram * np.outer(sizes, sizes) + np.eye(len(gram)))
            squares = np.bincount(self._groups, (sizes * (covariance @ (sizes * moments))) ** 2)
            determined = np.bincount(self._groups, 1 - np.diag(covariance))
            scales = np.sqrt((squares + _STATED) / (determined + _STATED))
        self._rescale(scales)
