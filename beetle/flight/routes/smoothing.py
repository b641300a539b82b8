"""Makes a smooth curve of a chain of straight motions, and moves it away from what is near.

The curve is a uniform cubic B-spline over [0, 1]. Its first and last three control points are the
ends, so it begins and ends at rest. L-BFGS moves the others c to lower

    Σ |Δc|² + (ℓ/h)²·Σ |Δ²c|² + (h/ℓₜ)²·Σ |tilt − the straight motion's|² + Σ cost(distance)·step

where h is their spacing. The last sum is over points of the curve, and the pairs of a part of the
robot and a solid.
"""

from itertools import pairwise
from math import ceil

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import minimize

from beetle.flight.routes.coordinates import POSITION, TILT, gradient
from beetle.flight.routes.free_space import FreeSpace
from controller.types.robot import Array

_SPACING = 0.15  # m, h
_FEWEST, _MOST = 8, 150  # spans
_BENDING = 0.35  # m, ℓ: about the length of a bend, and of the way to full speed
_LEVELLING = 0.8  # m, ℓₜ: about the length in which a tilt that is not needed is taken back
_WANTED = 0.15  # m beyond the margin, within which a solid pushes the curve away
_FIRM = 0.04  # m beyond the margin, within which it pushes hard
_SOFT_COST, _FIRM_COST = 25.0, 1500.0  # 1/m²
_EVALUATIONS = 45
_FIXED = 3  # control points at each end


def smooth(space: FreeSpace, corners: Array, margin: float) -> BSpline:
    """It keeps the margin. Where no smoother curve does, it is the chain, with a stop at each
    corner.
    """
    tries = _Problem(space, corners, margin).solve()
    for controls in tries[::-1][:: max(len(tries) // 4, 1)]:
        curve = _curve(controls)
        if space.holds(curve(np.linspace(0, 1, 6 * len(controls))), margin):
            return curve
    legs = [
        np.linspace(start, end, ceil(np.linalg.norm(end - start) / _SPACING) + 1)
        for start, end in pairwise(corners)
    ]
    return _curve(
        np.vstack([corners[0], *(np.vstack([leg[0], leg]) for leg in legs), *[corners[-1]] * 2])
    )


def _curve(controls: Array) -> BSpline:
    count = len(controls)
    return BSpline(np.arange(-3, count + 1) / (count - 3), controls, 3)


class _Problem:
    def __init__(self, space: FreeSpace, corners: Array, margin: float) -> None:
        self._space = space
        lengths = np.cumsum([0, *np.linalg.norm(np.diff(corners, axis=0), axis=1)])
        spans = min(max(ceil(lengths[-1] / _SPACING), _FEWEST), _MOST)
        self._spacing = spacing = max(lengths[-1] / spans, 1e-3)
        along = np.pad(np.linspace(0, lengths[-1], spans + 1), _FIXED - 1, "edge")
        self._first = np.column_stack([np.interp(along, lengths, axis) for axis in corners.T])
        self._straight = corners[0] + np.outer(along / lengths[-1], corners[-1] - corners[0])

        unit, count = np.eye(len(along)), 2 * max(spans, ceil(lengths[-1] / _SPACING / 2))
        at = (np.arange(count) + 0.5) / count
        self._values, self._steps = _curve(unit)(at), _curve(unit)(at, 1) / count
        once, twice = np.diff(unit, axis=0), np.diff(unit, 2, axis=0)
        self._stiffness = once.T @ once + (_BENDING / spacing) ** 2 * twice.T @ twice
        self._levelling = (spacing / _LEVELLING) ** 2
        points = (self._values @ self._first).tolist()
        self._firm = np.array([space.needed(point, margin + _FIRM) for point in points])
        self._wanted = np.array([space.needed(point, margin + _WANTED) for point in points])

        # In these variables the cost is about as steep in every direction, so few steps are needed.
        free = slice(_FIXED, -_FIXED)
        steepness = (self._stiffness + 20 * spacing**2 * unit)[free, free]
        self._moves = np.zeros((len(along), len(steepness)))
        self._moves[free] = solve_triangular(cholesky(steepness), unit[free, free]) * spacing

    def solve(self) -> list[Array]:
        """The control points after each iteration."""
        found = [np.zeros(6 * self._moves.shape[1])]
        options = {"maxfun": _EVALUATIONS, "ftol": 1e-4, "maxls": 8}
        minimize(
            self._cost,
            found[0],
            jac=True,
            method="L-BFGS-B",
            callback=lambda variables: found.append(variables.copy()),
            options=options,
        )
        return [self._confined(self._controls(variables)) for variables in found]

    def _controls(self, variables: Array) -> Array:
        return self._first + self._moves @ variables.reshape(-1, 6)

    def _confined(self, controls: Array) -> Array:
        """Within the volume and the bound on the tilt, and with them the whole curve."""
        space, inside = self._space, controls.copy()
        inside[:, POSITION] = controls[:, POSITION].clip(space.low, space.high)
        size = np.linalg.norm(controls[:, TILT], axis=1, keepdims=True)
        inside[:, TILT] *= np.minimum(space.most_tilt / size.clip(min=1e-12), 1.0)
        return inside

    def _cost(self, variables: Array) -> tuple[float, Array]:
        controls, spacing = self._controls(variables), self._spacing
        relative = controls - controls[0]
        slope = 2 * self._stiffness @ relative
        cost = (relative * slope).sum() / 2
        tilt = (controls - self._straight)[:, TILT]
        cost += self._levelling * (tilt**2).sum()
        slope[:, TILT] += 2 * self._levelling * tilt
        outside = controls - self._confined(controls)
        cost += _FIRM_COST * spacing**2 * (outside**2).sum()
        slope += 2 * _FIRM_COST * spacing**2 * outside

        # By length, or the curve would pass faster where it is narrow.
        steps = self._steps @ controls
        lengths = np.sqrt((steps**2).sum(axis=1, keepdims=True) + 1e-8)
        costs, slopes = self._nearness(self._values @ controls)
        cost += spacing * (costs * lengths).sum()
        slope += spacing * self._values.T @ (slopes * lengths)
        slope += spacing * self._steps.T @ (costs * steps / lengths)
        return cost / spacing**2, (self._moves.T @ slope).ravel() / spacing**2

    def _nearness(self, points: Array) -> tuple[Array, Array]:
        """The cost at each point, and its gradient."""
        space, rows = self._space, []
        for index, point in enumerate(points.tolist()):
            space.place(point)
            rows += [(index, *pair) for pair in space.proximity.pairs(self._wanted[index])]
        table = np.array(rows).reshape(-1, 8)
        at, distance, ours, theirs = (
            table[:, 0].astype(int),
            table[:, 1],
            *np.hsplit(table[:, 2:], 2),
        )
        soft, firm = self._wanted[at] - distance, (self._firm[at] - distance).clip(min=0)
        away = (ours - theirs) / np.where(abs(distance) > 1e-9, distance, np.inf)[:, None]
        force = -2 * (_SOFT_COST * soft + _FIRM_COST * firm)[:, None] * away
        torque = np.cross(ours - points[at, POSITION], force)
        sums = np.zeros((len(points), 7))
        cost = _SOFT_COST * soft**2 + _FIRM_COST * firm**2
        np.add.at(sums, at, np.column_stack([cost, force, torque]))
        return sums[:, :1], gradient(points, sums[:, 1:4], sums[:, 4:], space.lever)
