"""The optimal-control problem, for acados. All figures are set at run time, none compiled in."""

from inspect import signature
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np
from acados_template import AcadosModel, AcadosOcp, AcadosOcpSolver

from controller.nmpc.equations import commands, rates
from controller.nmpc.equations.terms import add_terms
from controller.nmpc.layout import Layouts
from controller.types.terms import TermSizes

_MODELS = {"commands": commands.define, "rates": rates.define}


def generate(
    folder: Path,
    rotors: int,
    inputs: str,
    nodes: int,
    substeps: int,
    terms: list[Any] | None = None,
) -> None:
    """Section VI-C: least squares of the outputs, under box bounds, by real-time iteration.

    `terms` are a user's: their sizes, and then the arguments of `add_terms`.
    """
    at, ocp = Layouts(rotors, inputs, TermSizes(*terms[0]) if terms else None), AcadosOcp()
    model = ocp.model = AcadosModel()
    model.name = "beetle"
    model.x, model.u, model.p = (ca.SX.sym(name, getattr(at, name).size) for name in "xup")
    _MODELS[inputs](ocp, at, substeps)
    model.cost_y_expr_e = model.cost_y_expr[at.y.terminal]
    if terms:
        model.cost_y_expr[at.y.added], model.cost_y_expr_e[at.y.added] = add_terms(
            ocp, at, *terms[1:]
        )
    ocp.parameter_values = np.ones(at.p.size)

    cost, last = ocp.cost, model.cost_y_expr_e.numel()
    cost.cost_type = cost.cost_type_e = "NONLINEAR_LS"
    cost.W, cost.yref = np.eye(at.y.size), np.zeros(at.y.size)
    cost.W_e, cost.yref_e = np.eye(last), np.zeros(last)

    bounds, ones = ocp.constraints, np.ones(at.bounded.size)
    bounds.x0 = np.zeros(at.x.size)
    bounds.idxbx = bounds.idxbx_e = np.r_[at.x.velocity, at.x.rate, at.x.servo, at.x.thrust]
    bounds.lbx, bounds.ubx, bounds.lbx_e, bounds.ubx_e = -ones, ones, -ones, ones
    bounds.idxbu = np.arange(at.u.size)
    bounds.lbu, bounds.ubu = -np.ones(at.u.size), np.ones(at.u.size)

    options = ocp.solver_options
    if hasattr(type(options), "N_horizon"):
        options.N_horizon = nodes
    else:
        ocp.dims.N = nodes
    options.tf = float(nodes)
    options.nlp_solver_type, options.hessian_approx = "SQP_RTI", "GAUSS_NEWTON"
    # Some states have no weight, and the square-root Riccati recursion needs a definite Hessian.
    options.qp_solver_ric_alg = 0
    options.qp_solver, options.qp_solver_cond_N = "PARTIAL_CONDENSING_HPIPM", nodes

    ocp.name = model.name  # acados 0.6 would put a hash in every name
    ocp.code_export_directory = str(folder)
    if "json_file" in signature(AcadosOcpSolver.generate).parameters:  # before acados 0.6
        AcadosOcpSolver.generate(ocp, json_file=str(folder / "ocp.json"))
    else:
        AcadosOcpSolver.generate(ocp)
    # The Hessian of the dynamics would be most of the compiler's work, and is never called.
    for pattern in ("main*.c", "acados_sim_solver*.c", "*_jac_hess.c"):
        for unused in folder.rglob(pattern):
            unused.unlink()
