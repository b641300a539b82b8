"""The covariance's part of a Kalman filter, as stages of a program's function.

The loops are in `kalman.c`: CasADi's own, which take any sparsity, cost several times as much.
"""

import casadi as ca

from controller.native.program import Program


def predict(p: Program, function: str, covariance: str, transition: ca.SX, noise: ca.SX) -> None:
    """P = F·P·Fᵀ + diag(noise)."""
    change = transition - ca.SX.eye(noise.numel())
    _stage(p, function, "predict", covariance, change, noise=noise)


def update(
    p: Program,
    function: str,
    covariance: str,
    jacobian: ca.SX,
    innovation: ca.SX,
    variance: ca.SX,
    trust: ca.SX,
) -> ca.SX:
    """Takes independent measurements one by one. Later stages may use the correction returned.

    K = trust·P·hᵀ/(h·P·hᵀ + r), so a `trust` below 1 weakens the update, and at 0 nothing changes.
    """
    vectors = {"innovation": innovation, "variance": variance, "trust": trust}
    _stage(p, function, "update", covariance, jacobian, **vectors, correction=0 * jacobian[0, :].T)
    return p[f"{function}_correction"]


def _stage(
    p: Program, function: str, step: str, covariance: str, sparse: ca.SX, **vectors: ca.SX
) -> None:
    by_rows = ca.sparsify(sparse).T
    columns, rows = by_rows.sparsity().get_triplet()
    given = {f"{function}_{step}_entries": by_rows.nz[:]}
    given |= {f"{function}_{name}": vector for name, vector in vectors.items()}
    p.function(function, None, **given)
    places = ", ".join(f"{{{row}, {column}}}" for row, column in zip(rows, columns, strict=True))
    constants = [("int", sparse.size2()), ("int", len(rows))]
    constants += [("const int (*)[2]", f"(const int[][2]){{{places}}}")]
    p.call(function, f"kalman_{step}", constants, covariance, *given)
