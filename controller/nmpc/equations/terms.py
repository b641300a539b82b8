"""Adds a user's terms to the problem."""

import casadi as ca
import numpy as np
from acados_template import AcadosOcp

from controller.nmpc.layout import Layouts

# A hard constraint is an exact penalty, so that the QP always has a solution to judge.
_HARD = 300.0  # for each tolerance of violation, and for its square
# acados wants an upper bound too, and a far one costs iterations. To pass this one is all but free.
_UPPER, _PASSING = 100.0, 1e-9
_FARTHEST = 1e3  # that a constraint is seen to be from its bound: far more and the QP fails


def add_terms(
    ocp: AcadosOcp, at: Layouts, function: str, weights: list[float], tolerances: list[float]
) -> tuple[ca.SX, ca.SX]:
    """Returns the costs: of a node, and of the last, which has no inputs."""
    model, p = ocp.model, ocp.model.p
    x, u = model.x, model.u
    thrust = x[at.x.thrust] if at.x.thrust.stop > at.x.thrust.start else u[at.u.thrust]
    gates = p[at.p.tracking], p[at.p.aloft], p[at.p.reachable]
    costs, soft, hard, residual = ca.Function.deserialize(function)(
        x[at.x.body], x[at.x.servo], thrust, p[at.p.ahead], p[at.p.term_values], *gates
    )
    disturbance = p[at.p.disturbance]
    for name in ("disc_dyn_expr", "f_expl_expr"):
        if isinstance(dynamics := getattr(model, name), ca.SX):
            setattr(model, name, ca.substitute(dynamics, disturbance, disturbance + residual))

    def without_inputs(rows: ca.SX, neutral: float) -> ca.SX:
        kept = (neutral if ca.depends_on(row, u) else row for row in ca.vertsplit(rows))
        return ca.vertcat(ca.SX(0, 1), *kept)

    if count := (given := ca.vertcat(soft, hard)).numel():
        constraints = ca.if_else(given > _FARTHEST, _FARTHEST, given)  # fmin would hide a NaN
        model.con_h_expr, model.con_h_expr_e = constraints, without_inputs(constraints, 1.0)
        square = np.r_[weights, _HARD / np.square(tolerances)]
        linear = np.r_[np.zeros(len(weights)), _HARD / np.array(tolerances)]
        penalties = {"Zl": square, "zl": linear, "Zu": [_PASSING] * count, "zu": [0.0] * count}
        for end in ("", "_e"):
            setattr(ocp.constraints, f"lh{end}", np.zeros(count))
            setattr(ocp.constraints, f"uh{end}", np.full(count, _UPPER))
            setattr(ocp.constraints, f"idxsh{end}", np.arange(count))
            for name, added in penalties.items():
                setattr(ocp.cost, name + end, np.r_[getattr(ocp.cost, name + end), added])
    return costs, without_inputs(costs, 0.0)
