"""How far the rotors can go along a line of wrenches: the largest s with base + s·direction.

Wrenches are rows of (force, torque) in the body frame. With z = (f sin α, f cos α) for each rotor
the wrench is A·z, and a thrust limit is a disc, |zᵢ| ≤ f_max. There are three methods:

optimum   one second-order cone program, free to use the null space of A.
pinv      bisection; a wrench is available if its pseudo-inverse allocation keeps to the limits.
appendix  bisection as the paper's appendix prints it; a wrench is available if least squares
          within the limits leaves no residual. It closes in on the optimum from below, slowly.
"""

from collections.abc import Callable
from typing import Literal

import clarabel
import numpy as np
from scipy import sparse

from beetle.errors import InputError
from beetle.studies.design.airframe import Airframe
from controller.types.robot import Array

Method = Literal["optimum", "pinv", "appendix"]
COMPARED: tuple[Method, ...] = ("optimum", "pinv")


def thrusts(z: Array) -> Array:
    """fᵢ = |zᵢ|, from zᵢ = (fᵢ sin αᵢ, fᵢ cos αᵢ) along the last axis."""
    return np.hypot(z[..., 0::2], z[..., 1::2])


def capacity(airframe: Airframe, bases: Array, directions: Array, method: Method) -> Array:
    """The largest s for each row; NaN where the rotors cannot make the base itself."""
    searches = {"optimum": _optimise, "pinv": _by_pinv, "appendix": _by_least_squares}
    if method not in searches:
        raise InputError(f"unknown method {method!r}; choose from {', '.join(searches)}")
    matrix, scale = _normalised(airframe)
    bases, directions = np.broadcast_arrays(np.atleast_2d(bases * scale), directions * scale)
    lengths = np.linalg.norm(directions, axis=1)
    return np.asarray(searches[method](matrix, bases, directions / lengths[:, None]) / lengths)


def _normalised(airframe: Airframe) -> tuple[Array, Array]:
    """A in units of the thrust limit and the arm, so that tolerances suit a robot of any size."""
    rows = np.repeat([1.0, 1 / airframe.arm_length], 3)
    matrix = airframe.allocation_matrix() * rows[:, None]
    if np.linalg.matrix_rank(matrix, tol=1e-6) < 6:
        raise InputError("these rotors cannot make force and torque about every axis")
    return matrix, rows / airframe.max_thrust


def _bisect(
    fits: Callable[[Array], Array], matrix: Array, bases: Array, directions: Array, steps: int
) -> Array:
    low = np.zeros(len(bases))
    # No further than where every rotor pulls along the line with all its thrust.
    high = thrusts(directions @ matrix).sum(axis=1) - (bases * directions).sum(axis=1)
    for _ in range(steps):
        middle = (low + high) / 2
        inside = fits(bases + middle[:, None] * directions)
        low, high = np.where(inside, middle, low), np.where(inside, high, middle)
    return np.where(fits(bases), low, np.nan)


def _by_pinv(matrix: Array, bases: Array, directions: Array) -> Array:
    inverse = np.linalg.pinv(matrix).T
    return _bisect(lambda w: thrusts(w @ inverse).max(axis=1) <= 1, matrix, bases, directions, 40)


def _by_least_squares(matrix: Array, bases: Array, directions: Array) -> Array:
    """The least residual r is found over (z, r), with |A·z - wrench| ≤ r and |zᵢ| ≤ 1."""
    inputs = matrix.shape[1]
    discs, radii = _discs(inputs // 2)
    rows = sparse.bmat([[None, [[-1.0]]], [matrix, None], [discs, None]], format="csc")
    quadratic, linear = sparse.csc_matrix((inputs + 1, inputs + 1)), np.eye(inputs + 1)[-1]
    cones = [clarabel.SecondOrderConeT(7)] + [clarabel.SecondOrderConeT(3)] * (inputs // 2)
    settings = quiet_settings()

    def fits(wrench: Array) -> bool:
        bounds = np.concatenate([[0.0], wrench, radii])
        solver = clarabel.DefaultSolver(quadratic, linear, rows, bounds, cones, settings)
        return bool(solver.solve().x[-1] < 1e-7)

    return _bisect(lambda each: np.array([fits(w) for w in each]), matrix, bases, directions, 12)


def _discs(rotors: int) -> tuple[Array, Array]:
    """Rows and bounds that put (1, zᵢ) in a cone for each rotor."""
    rows = np.kron(np.eye(rotors), [[0, 0], [-1, 0], [0, -1]]).astype(float)
    return rows, np.tile([1.0, 0.0, 0.0], rotors)


def _optimise(matrix: Array, bases: Array, directions: Array) -> Array:
    program = _ConeProgram(matrix)
    plain = thrusts(bases @ np.linalg.pinv(matrix).T).max(axis=1) <= 1
    found = np.full(len(bases), np.nan)
    for row, (base, direction) in enumerate(zip(bases, directions, strict=True)):
        # The line can enter the envelope further on, so the base needs a check of its own.
        size = float(np.linalg.norm(base))
        if plain[row] or program.reach(np.zeros(6), base / size) >= size:
            found[row] = max(program.reach(base, direction), 0.0)
    return found


class _ConeProgram:
    """Maximise s over (z, s), with A·z - s·direction = base and |zᵢ| ≤ 1."""

    def __init__(self, matrix: Array) -> None:
        inputs = matrix.shape[1]
        rotors = inputs // 2
        discs, radii = _discs(rotors)
        line = np.concatenate([np.ones(6), np.zeros(3 * rotors)])
        # The direction is the last column, so it is the last six stored values.
        self._rows = sparse.csc_matrix(np.column_stack([np.vstack([matrix, discs]), line]))
        self._bounds = np.concatenate([np.zeros(6), radii])
        self._quadratic = sparse.csc_matrix((inputs + 1, inputs + 1))
        self._linear = np.append(np.zeros(inputs), -1.0)
        self._cones = [clarabel.ZeroConeT(6)] + [clarabel.SecondOrderConeT(3)] * rotors
        self._settings = quiet_settings()

    def reach(self, base: Array, direction: Array) -> float:
        self._rows.data[-6:] = -direction
        self._bounds[:6] = base
        solution = clarabel.DefaultSolver(
            self._quadratic, self._linear, self._rows, self._bounds, self._cones, self._settings
        ).solve()
        return float(solved(solution)[-1])


def quiet_settings() -> clarabel.DefaultSettings:
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    return settings


def solved(solution: clarabel.DefaultSolution) -> Array:
    if solution.status not in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
        raise InputError(f"no answer for this airframe: the solver ended with {solution.status}")
    return np.array(solution.x)
