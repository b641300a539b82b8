"""The paper's eight allocation methods, over one cartwheel: Rx(90°)·Rz(yaw), hovering.

When an arm points straight up or down, its rotor has almost nothing to do, and the servo angle
atan2(sideways, upward) swings half a turn. Each method maps a wrench to z = (f sin α, f cos α, …).
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import asin, cos, hypot, sin
from time import perf_counter

import clarabel
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from beetle.studies.design.airframe import Airframe, layout
from beetle.studies.design.attitudes import up_in_body
from beetle.studies.design.capacity import quiet_settings, solved, thrusts
from beetle.studies.design.wrench import as_force
from controller.types.robot import Array, allocation_matrix

Allocate = Callable[[Array], Array]
_BIAS_PER_WEIGHT = 0.05  # the paper's 1.5 N, in proportion for a robot of another size


@dataclass(frozen=True)
class AllocationRun:
    """One method. `servo_deg` and `thrust_n` are indexed [yaw, rotor]; servo angles are unwrapped.

    `furthest_deg` and `largest_step_deg` are of servo 1, the one that every method attends to.
    `time_ms` is the median for one wrench, where an arm is singular. `wrench_error` is the largest
    of any component, in N or N·m. No thrust limit is applied.
    """

    method: str
    yaw_deg: Array
    servo_deg: Array
    thrust_n: Array
    furthest_deg: float
    largest_step_deg: float
    wrench_error: float
    time_ms: float


def allocation_study(airframe: Airframe) -> list[AllocationRun]:
    """In steps of 0.5°. A trirotor has no spare input, so its first seven run on four rotors."""

    def matrix_of(rotors: int) -> Array:
        positions, spins = layout(rotors, airframe.arm_length, airframe.rotor_height)
        return allocation_matrix(positions, spins, airframe.torque_per_thrust)

    own = airframe.allocation_matrix()
    matrix, tri = (matrix_of(4), own) if airframe.rotors == 3 else (own, matrix_of(3))
    yaw = np.linspace(0, 360, 721)
    wrenches = airframe.weight * as_force(up_in_body(90.0, 0.0, yaw))
    threshold = singular_threshold(airframe)
    singular = wrenches[np.argsort(thrusts(wrenches @ np.linalg.pinv(matrix).T)[:, 0])[:20]]

    def run(name: str, rotors: Array, allocate: Allocate) -> AllocationRun:
        z = np.array([allocate(wrench) for wrench in wrenches])
        # A solver's rounding, of either sign, must not decide which way a servo turns.
        clean = np.where(np.abs(z) < 1e-7 * airframe.weight, 0.0, z)
        servo = np.degrees(np.unwrap(np.arctan2(clean[:, 0::2], clean[:, 1::2]), axis=0))
        return AllocationRun(
            name,
            yaw,
            servo,
            thrusts(z),
            float(np.abs(servo[:, 0]).max()),
            float(np.abs(np.diff(servo[:, 0])).max()),
            float(np.abs(z @ rotors.T - wrenches).max()),
            _median_ms(allocate, singular),
        )

    runs = [run(name, matrix, method) for name, method in _methods(matrix, threshold).items()]
    return [*runs, run("PInv (SVD), trirotor", tri, _times(np.linalg.pinv(tri)))]


def singular_threshold(airframe: Airframe) -> float:
    """Above the thrust that holds the body upright against its weight when an arm is vertical."""
    lever = max(abs(z) / hypot(x, y) for x, y, z in airframe.rotor_positions)
    return airframe.weight * (lever + _BIAS_PER_WEIGHT)


def _methods(matrix: Array, threshold: float) -> dict[str, Allocate]:
    """As in the paper, an inverse of the whole matrix is worked out once, before the flight."""
    weights = np.ones(matrix.shape[1])
    weights[0] = 1.5
    return {
        "PInv (SVD)": _times(np.linalg.pinv(matrix)),
        "PInv (right inverse)": _times(matrix.T @ np.linalg.inv(matrix @ matrix.T)),
        "Least squares": lambda wrench: _least_squares(matrix, wrench),
        "Weighted PInv": _times(np.linalg.pinv(matrix / weights) / weights[:, None]),
        "Constrained QP": lambda wrench: _least_norm(matrix, wrench, first_upward=True),
        "PInv + QP": two_step(matrix, threshold, _least_norm),
        "PInv + allocation (proposed)": two_step(matrix, threshold, solve_rest),
    }


def two_step(
    matrix: Array, threshold: float, allocate_others: Callable[[Array, Array], Array]
) -> Allocate:
    """Turn the strongest weak rotor into the upper half plane; the others make up the wrench.

    Only a rotor that points downward counts. The paper's text takes any weak rotor, which can
    pick the one at the other end of the vertical arm, and leave the winding one alone.
    """
    inverse = np.linalg.pinv(matrix)

    def allocate(wrench: Array) -> Array:
        z = inverse @ wrench
        thrust = thrusts(z)
        weak = (thrust < threshold) & (z[1::2] < 1e-9 * threshold)
        if not weak.any():
            return z
        rotor = int(np.argmax(np.where(weak, thrust, -1.0)))
        angle = asin(z[2 * rotor] / threshold)
        pinned = np.arange(len(z)) // 2 == rotor
        z[pinned] = thrust[rotor] * sin(angle), thrust[rotor] * cos(angle)
        z[~pinned] = allocate_others(matrix[:, ~pinned], wrench - matrix[:, pinned] @ z[pinned])
        return z

    return allocate


def solve_rest(matrix: Array, wrench: Array) -> Array:
    """By LU when six inputs are left, as with four rotors."""
    if matrix.shape[1] == 6:
        return np.asarray(np.linalg.solve(matrix, wrench), dtype=float)
    return _least_squares(matrix, wrench)


def _times(inverse: NDArray[np.floating]) -> Allocate:
    return lambda wrench: inverse @ wrench


def _least_squares(matrix: Array, wrench: Array) -> Array:
    return np.asarray(np.linalg.lstsq(matrix, wrench)[0], dtype=float)


def _least_norm(matrix: Array, wrench: Array, first_upward: bool = False) -> Array:
    """Minimise |z|² with A·z = wrench, and if asked f₁ cos α₁ ≥ 0."""
    inputs, size = matrix.shape[1], np.linalg.norm(wrench)
    rows, bounds, cones = matrix, wrench / size, [clarabel.ZeroConeT(6)]
    if first_upward:
        rows, bounds = np.vstack([matrix, -np.eye(inputs)[1]]), np.append(bounds, 0.0)
        cones.append(clarabel.NonnegativeConeT(1))
    settings = quiet_settings()
    settings.tol_gap_abs = settings.tol_gap_rel = 1e-12  # the rotor of interest is nearly idle
    cost = sparse.identity(inputs, format="csc")
    solver = clarabel.DefaultSolver(
        cost, np.zeros(inputs), sparse.csc_matrix(rows), bounds, cones, settings
    )
    return solved(solver.solve()) * size


def _median_ms(allocate: Allocate, wrenches: Array) -> float:
    """From the wrench to thrusts and servo angles."""
    seconds = []
    for wrench in np.tile(wrenches, (5, 1)):
        start = perf_counter()
        z = allocate(wrench)
        thrusts(z), np.arctan2(z[0::2], z[1::2])
        seconds.append(perf_counter() - start)
    return 1e3 * float(np.median(seconds))
