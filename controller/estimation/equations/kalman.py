"""The covariance's part of a Kalman filter, as stages of a program's function."""

import casadi as ca

from controller.native.program import Program


def predict(p: Program, function: str, covariance: str, transition: ca.SX, noise: ca.SX) -> None:
    """P = F·P·Fᵀ + diag(noise)."""
    change = ca.sparsify(transition - ca.SX.eye(noise.numel()))
    given = {f"{function}_transition": change.nz[:], f"{function}_noise": noise}
    p.function(function, None, **given)

    def body(before: ca.MX, entries: ca.MX, added: ca.MX) -> dict[str, ca.MX]:
        change_t = ca.MX(change.sparsity(), entries).T
        half = (before + before @ change_t).T
        after = half + half @ change_t
        return {covariance: (after + after.T) / 2 + ca.diag(added)}

    p.matrix_function(function, body, covariance, *given)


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
    jacobian = ca.sparsify(jacobian)
    parts = {
        "jacobian": jacobian.nz[:],
        "innovation": innovation,
        "variance": variance,
        "trust": trust,
    }
    given = {f"{function}_{part}": value for part, value in parts.items()}
    p.function(function, None, **given)

    def body(
        square: ca.MX, entries: ca.MX, misses: ca.MX, variances: ca.MX, share: ca.MX
    ) -> dict[str, ca.MX]:
        correction, square = ca.MX.zeros(square.size1()), square.T
        for i, row in enumerate(ca.horzsplit(ca.MX(jacobian.sparsity(), entries).T)):
            spread = square @ row
            scale = share / (row.T @ spread + variances[i])
            correction += spread * (scale * (misses[i] - row.T @ correction))
            square = ca.rank1(square, -scale, spread, spread)
        return {covariance: square.T, f"{function}_correction": correction}

    p.matrix_function(function, body, covariance, *given)
    return p[f"{function}_correction"]
