"""The optimal-control problem, for acados. All figures are set at run time, none compiled in.

The `rates` form has the same first-order lags as the paper's, with the command's lead held over a
step and not the command. That is not stiff, so long steps stay accurate and few nodes are needed.
"""

from inspect import signature
from pathlib import Path

import casadi as ca
import numpy as np
from acados_template import AcadosModel, AcadosOcp, AcadosOcpSolver

from controller.native.algebra import UP, components, conjugate, matrix, multiply, packed
from controller.nmpc.layout import Layouts
from controller.types.layout import FORCE, TORQUE, VECTOR, WRENCH


def _dynamics(at: Layouts, x: ca.SX, u: ca.SX, p: ca.SX) -> ca.SX:
    """Section II-B, with the force f_d in the world frame and all torques in the body frame:

    v̇ = (R·f + f_d)/m - g,  q̇ = q∘(0, ω)/2,  I·ω̇ = τ + τ_d - ω × I·ω,  (f, τ) = A·z
    """
    q, rate, servo = x[at.x.attitude], x[at.x.rate], x[at.x.servo]
    disturbance, inertia, rotation = p[at.p.disturbance], p[at.p.inertia], matrix(q)
    if at.rates:
        thrust = x[at.x.thrust]
        actuators = {"servo": u[at.u.servo], "thrust": u[at.u.thrust]}
        # A force on the tool keeps its direction as the robot turns; a push would buckle it.
        disturbance[TORQUE] += ca.cross(p[at.p.tool], rotation.T @ p[at.p.push])
    else:
        thrust, disturbance = u[at.u.thrust], disturbance + x[at.x.external]
        actuators = {"servo": (u[at.u.servo] - servo) / p[at.p.servo_lag]}
    wrench = ca.reshape(p[at.p.allocation], -1, WRENCH.size).T @ components(thrust, servo)
    force = rotation @ wrench[FORCE] + disturbance[FORCE]
    return packed(
        at.x,
        position=x[at.x.velocity],
        velocity=force / p[at.p.mass] - p[at.p.gravity] * UP,
        attitude=multiply(q, ca.vertcat(0, rate)) / 2,
        rate=(wrench[TORQUE] + disturbance[TORQUE] - ca.cross(rate, inertia * rate)) / inertia,
        **actuators,
    )


def _outputs(at: Layouts, x: ca.SX, u: ca.SX, p: ca.SX) -> ca.SX:
    """Section VI-B: the tool at r has p + R·r and v + R·(ω × r); the attitude error is q_r⁻¹∘q."""
    q, rate, servo, offset = x[at.x.attitude], x[at.x.rate], x[at.x.servo], p[at.p.offset]
    if at.rates:
        effort = {
            "thrust": x[at.x.thrust],
            "thrust_move": u[at.u.thrust],
            "servo_move": u[at.u.servo],
        }
    else:
        effort = {"thrust": u[at.u.thrust], "servo_move": u[at.u.servo] - servo}
    return packed(
        at.y,
        position=x[at.x.position] + matrix(q) @ offset,
        velocity=x[at.x.velocity] + matrix(q) @ ca.cross(rate, offset),
        attitude=multiply(conjugate(p[at.p.attitude_reference]), q)[VECTOR],
        rate=rate,
        servo=servo,
        **effort,
    )


def _model(at: Layouts) -> AcadosModel:
    x, u, p = ca.SX.sym("x", at.x.size), ca.SX.sym("u", at.u.size), ca.SX.sym("p", at.p.size)
    model = AcadosModel()
    model.name, model.x, model.u, model.p = "beetle", x, u, p
    model.xdot, model.f_expl_expr = ca.SX.sym("xdot", at.x.size), _dynamics(at, x, u, p)
    model.cost_y_expr = _outputs(at, x, u, p)
    model.cost_y_expr_e = model.cost_y_expr[at.y.terminal]
    return model


def generate(folder: Path, rotors: int, inputs: str, nodes: int, substeps: int) -> None:
    """Section VI-C: least squares of the outputs, under box bounds, by real-time iteration."""
    at, ocp = Layouts(rotors, inputs), AcadosOcp()
    model = ocp.model = _model(at)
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
    options.integrator_type, options.sim_method_num_steps = "ERK", substeps
    options.qp_solver, options.qp_solver_cond_N = "PARTIAL_CONDENSING_HPIPM", nodes
    options.hpipm_mode = "SPEED" if at.rates else "BALANCE"
    if at.rates:  # these move a command by under 1e-4, and save an iteration
        options.qp_solver_tol_stat, options.qp_solver_tol_comp = 1e-3, 1e-4
        options.qp_solver_tol_eq = options.qp_solver_tol_ineq = 1e-5

    ocp.name = model.name  # acados 0.6 would put a hash in every name
    ocp.code_export_directory = str(folder)
    if "json_file" in signature(AcadosOcpSolver.generate).parameters:  # before acados 0.6
        AcadosOcpSolver.generate(ocp, json_file=str(folder / "ocp.json"))
    else:
        AcadosOcpSolver.generate(ocp)
    for unused in (*folder.glob("main*.c"), *folder.glob("acados_sim_solver*.c")):
        unused.unlink()
