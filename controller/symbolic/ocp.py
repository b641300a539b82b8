"""The optimal-control problem, for acados. All figures are set at run time, none compiled in.

Both forms start with the state (p, v, q, ω, α) of the centre of gravity and the servos.

`commands` is the paper's: six wrench states follow, and the inputs are the thrust and servo
commands. `rates` has four thrust states instead, and its inputs are the rates of thrust and servo
angle. That is the same first-order lag with the command's lead held over a step, not the command;
it is not stiff, so long steps stay accurate and the horizon needs few nodes.
"""

from pathlib import Path

import casadi as ca
import numpy as np
from acados_template import AcadosModel, AcadosOcp, AcadosOcpSolver

from controller.symbolic.algebra import UP, components, conjugate, matrix, multiply


def _model(inputs: str) -> AcadosModel:
    x, u = ca.SX.sym("x", 23 if inputs == "commands" else 21), ca.SX.sym("u", 8)
    p = ca.SX.sym("p", 73)
    attitude_reference, force, torque = p[:4], p[4:7], p[7:10]
    offset, mass, gravity, inertia, servo_lag = p[10:13], p[13], p[14], p[15:18], p[18]
    allocation = ca.reshape(p[19:67], 8, 6).T
    position, velocity, q, rate, servo = x[:3], x[3:6], x[6:10], x[10:13], x[13:17]

    if inputs == "commands":
        thrust, force, torque = u[:4], force + x[17:20], torque + x[20:]
        actuators = ca.vertcat((u[4:] - servo) / servo_lag, ca.SX.zeros(6))
        held, moved = ca.SX(0, 1), ca.vertcat(thrust, u[4:] - servo)
    else:
        thrust = x[17:]
        actuators = ca.vertcat(u[4:], u[:4])
        held, moved = thrust, u
        # A force on the tool keeps its direction as the robot turns; a push would buckle it.
        torque += ca.cross(p[70:], matrix(q).T @ p[67:70])

    wrench, rotation = allocation @ components(thrust, servo), matrix(q)
    errors = ca.vertcat(
        position + rotation @ offset,
        velocity + rotation @ ca.cross(rate, offset),
        multiply(conjugate(attitude_reference), q)[1:],
        rate,
        servo,
        held,
    )
    model = AcadosModel()
    model.name, model.x, model.u, model.p = "beetle", x, u, p
    model.xdot = ca.SX.sym("xdot", x.numel())
    model.f_expl_expr = ca.vertcat(
        velocity,
        (rotation @ wrench[:3] + force) / mass - gravity * UP,
        multiply(q, ca.vertcat(0, rate)) / 2,
        (wrench[3:] + torque - ca.cross(rate, inertia * rate)) / inertia,
        actuators,
    )
    model.cost_y_expr, model.cost_y_expr_e = ca.vertcat(errors, moved), errors
    return model


def generate(folder: Path, inputs: str, nodes: int, substeps: int) -> None:
    ocp = AcadosOcp()
    model = ocp.model = _model(inputs)
    ocp.parameter_values = np.ones(model.p.numel())

    cost, outputs, last = ocp.cost, model.cost_y_expr.numel(), model.cost_y_expr_e.numel()
    cost.cost_type = cost.cost_type_e = "NONLINEAR_LS"
    cost.W, cost.yref, cost.W_e, cost.yref_e = (
        np.eye(outputs),
        np.zeros(outputs),
        np.eye(last),
        np.zeros(last),
    )

    bounds = ocp.constraints
    bounds.x0 = np.zeros(model.x.numel())
    bounded = np.r_[3:6, 10 : 17 if inputs == "commands" else 21]
    bounds.idxbx, bounds.lbx, bounds.ubx = bounded, -np.ones(bounded.size), np.ones(bounded.size)
    bounds.idxbx_e, bounds.lbx_e, bounds.ubx_e = bounds.idxbx, bounds.lbx, bounds.ubx
    bounds.idxbu, bounds.lbu, bounds.ubu = np.arange(8), -np.ones(8), np.ones(8)

    options = ocp.solver_options
    if hasattr(type(options), "N_horizon"):
        options.N_horizon = nodes
    else:
        ocp.dims.N = nodes
    options.tf = float(nodes)
    options.nlp_solver_type, options.hessian_approx = "SQP_RTI", "GAUSS_NEWTON"
    options.integrator_type, options.sim_method_num_steps = "ERK", substeps
    options.qp_solver, options.qp_solver_cond_N = "PARTIAL_CONDENSING_HPIPM", nodes
    options.hpipm_mode = "BALANCE" if inputs == "commands" else "SPEED"
    if inputs == "rates":  # these move a command by under 1e-4, and save an iteration
        options.qp_solver_tol_stat, options.qp_solver_tol_comp = 1e-3, 1e-4
        options.qp_solver_tol_eq = options.qp_solver_tol_ineq = 1e-5

    ocp.code_export_directory = str(folder)
    AcadosOcpSolver.generate(ocp, json_file=str(folder / "ocp.json"))
    for unused in (*folder.glob("main*.c"), *folder.glob("acados_sim_solver*.c")):
        unused.unlink()
