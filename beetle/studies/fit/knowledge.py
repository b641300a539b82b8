"""All that has been found so far, with one covariance, so that errors carry from stage to stage."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf

import numpy as np
from numpy.typing import ArrayLike

from controller.types.robot import Array
from hw_interface.model.plant import Plant

Values = dict[str, Array]
Z95 = 2.0  # standard deviations to each end of an interval; a little over 1.96, as σ is estimated


@dataclass(frozen=True)
class Unknown:
    """`spread` is the σ of the prior. `floor` is that of an error which no residual shows."""

    name: str
    prior: ArrayLike
    spread: float
    floor: float = 0.0
    low: float = -inf
    high: float = inf

    @property
    def start(self) -> Array:
        return np.atleast_1d(np.array(self.prior, dtype=float))


def plant_key(
    base: Plant, name: str, spread: float, floor: float = 0.0, least: float = -inf
) -> Unknown:
    """With the base plant's value for a prior, and the key's own limits."""
    low, high = Plant.__dataclass_fields__[name].metadata["limits"]
    return Unknown(name, getattr(base, name), spread, floor, max(low, least), high)


@dataclass(frozen=True)
class Figure:
    """One part for each rotor or axis. A part that is not `shown` has its prior, and that's σ."""

    name: str
    value: Array
    low: Array
    high: Array
    shown: Sequence[bool]


class Knowledge:
    def __init__(self) -> None:
        self.values: Values = {}
        self.priors: Values = {}
        self.spreads: dict[str, float] = {}
        self.shown: dict[str, list[bool]] = {}
        self._places: dict[str, list[int]] = {}
        self._covariance: Array = np.zeros((0, 0))

    def add(
        self,
        unknowns: Sequence[Unknown],
        values: Array,
        shown: Sequence[bool],
        own: Array,
        given: Sequence[str] = (),
        sensitivity: Array | None = None,
    ) -> None:
        """Their errors are their `own`, plus `sensitivity` times those of the `given` figures."""
        old = len(self._covariance)
        link = np.zeros((len(values), old))
        if given:
            link[:, [place for name in given for place in self._places[name]]] = sensitivity
        shared = link @ self._covariance
        self._covariance = np.block([[self._covariance, shared.T], [shared, own + shared @ link.T]])
        start = 0
        for unknown in unknowns:
            name, end = unknown.name, start + len(unknown.start)
            self.values[name], self.shown[name] = values[start:end], list(shown[start:end])
            self.priors[name], self.spreads[name] = unknown.start, unknown.spread
            self._places[name], start = list(range(old + start, old + end)), end

    def assume(self, *unknowns: Unknown) -> None:
        for unknown in unknowns:
            count = len(unknown.start)
            self.add([unknown], unknown.start, [False] * count, unknown.spread**2 * np.eye(count))

    def derive(
        self, unknown: Unknown, given: Sequence[str], formula: Callable[..., ArrayLike]
    ) -> None:
        """It counts as shown if any of the `given` figures is."""
        parts = [self.values[name] for name in given]
        flat, cuts = np.concatenate(parts), np.cumsum([len(part) for part in parts])[:-1]

        def result(point: Array) -> Array:
            return np.atleast_1d(formula(*np.split(point, cuts))).astype(float)

        value, step = result(flat), 1e-6
        slopes = np.array([result(flat + move) - value for move in step * np.eye(len(flat))]) / step
        shown = [any(any(self.shown[name]) for name in given)] * len(value)
        self.add([unknown], value, shown, unknown.floor**2 * np.eye(len(value)), given, slopes.T)

    def figure(self, name: str, taking: Sequence[str] = ()) -> Figure:
        """Its interval is that which is left on `taking` those other figures for exact."""
        value, own = self.values[name], self._places[name]
        exact = [place for other in taking for place in self._places[other]]
        shared = self._covariance[np.ix_(own, exact)]
        explained = shared @ np.linalg.solve(self._covariance[np.ix_(exact, exact)], shared.T)
        variance = np.diag(self._covariance)[own] - np.diag(explained)
        half = Z95 * np.sqrt(np.maximum(variance, 0.0))
        return Figure(name, value, value - half, value + half, self.shown[name])
