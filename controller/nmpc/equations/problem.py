"""The optimal-control problem, for acados. All figures are set at run time, none compiled in.

The `rates` form has the same first-order lags as the paper's, with the command's lead held over a
step and not the command. That is not stiff, so long steps stay accurate and few nodes are needed.
"""

from inspect import signature
from pathlib import Path

import casadi as ca
import numpy as np
from acados_template import AcadosModel, AcadosOcp, AcadosOcpSolver

from controller.native.algebra import (
    UP,
    components,
    conjugate,
    matrix,
    multiply,
    packed,
    spin_torque,
)
from controller.nmpc.layout import Layouts
from controller.types.layout import FORCE, TORQUE, VECTOR, WRENCH

_OVERSPEED = 2000.0  # the weight on speed beyond a bound


def _accelerations(
    at: Layouts, p: ca.SX, q: ca.SX, rate: ca.SX, wrench: ca.SX, disturbance: ca.SX
) -> tuple[ca.SX, ca.SX]:
    """Section II-B, with the force f_d in the world frame and all torques in the body frame:

    v̇ = (R·f + f_d)/m - g,  I·ω̇ = τ + τ_d - ω × I·ω,  (f, τ) = A·z
    """
    inertia, rotation = p[at.p.inertia_scale] * p[at.p.inertia], matrix(q)
    torque = wrench[TORQUE] + disturbance[TORQUE] - ca.cross(rate, inertia * rate)
    if at.rates:
        # A force on the tool keeps its direction as the robot turns; a push would buckle it.
        torque += ca.cross(p[at.p.tool], rotation.T @ p[at.p.push])
    force = rotation @ wrench[FORCE] + disturbance[FORCE]
    return force / p[at.p.mass] - p[at.p.gravity] * UP, torque / inertia


def _wrench(at: Layouts, p: ca.SX, thrust: ca.SX, servo: ca.SX) -> ca.SX:
    return ca.reshape(p[at.p.allocation], -1, WRENCH.size).T @ components(thrust, servo)


def _derivative(at: Layouts, x: ca.SX, u: ca.SX, p: ca.SX) -> ca.SX:
    """The paper's model, which adds q̇ = q∘(0, ω)/2 and lag·α̇ = command - α."""
    q, rate, servo = x[at.x.attitude], x[at.x.rate], x[at.x.servo]
    wrench, disturbance = (
        _wrench(at, p, u[at.u.thrust], servo),
        p[at.p.disturbance] + x[at.x.external],
    )
    acceleration, turning = _accelerations(at, p, q, rate, wrench, disturbance)
    return packed(
        at.x,
        position=x[at.x.velocity],
        velocity=acceleration,
        attitude=multiply(q, ca.vertcat(0, rate)) / 2,
        rate=turning,
        servo=(u[at.u.servo] - servo) / p[at.p.servo_lag],
    )


def _step(at: Layouts, x: ca.SX, u: ca.SX, p: ca.SX, h: ca.SX) -> ca.SX:
    """The `rates` model `h` seconds on, by a Runge-Kutta-Nyström step.

    The actuators move linearly, so three accelerations do. The attitude is turned, and not
    integrated, so it keeps its length. With its Jacobian this costs a fraction of acados' RK4.
    """
    q, rate, velocity = x[at.x.attitude], x[at.x.rate], x[at.x.velocity]
    servo_rate = p[at.p.servo_free] * u[at.u.servo] + p[at.p.servo_committed]
    positions, changes = (
        ca.reshape(p[at.p.rotor_positions], 3, -1),
        ca.horzcat(u[at.u.thrust], servo_rate),
    )
    momenta = p[at.p.spinning_scale] * p[at.p.spin_momenta]

    def after(time: ca.SX, attitude: ca.SX, spin: ca.SX) -> tuple[ca.SX, ca.SX]:
        thrust, servo = x[at.x.thrust] + u[at.u.thrust] * time, x[at.x.servo] + servo_rate * time
        wrench, actuators = _wrench(at, p, thrust, servo), ca.horzcat(thrust, servo)
        wrench[TORQUE] += spin_torque(positions, momenta, actuators, changes, spin)
        return _accelerations(at, p, attitude, spin, wrench, p[at.p.disturbance])

    a0, b0 = after(0, q, rate)
    a1, b1 = after(h / 2, _turned(q, (rate + b0 * h / 4) * h / 2), rate + b0 * h / 2)
    end = _turned(q, (rate + (b0 + 2 * b1) * h / 6) * h)
    a2, b2 = after(h, end, rate + b1 * h)
    return packed(
        at.x,
        position=x[at.x.position] + (velocity + (a0 + 2 * a1) * h / 6) * h,
        velocity=velocity + (a0 + 4 * a1 + a2) * h / 6,
        attitude=end,
        rate=rate + (b0 + 4 * b1 + b2) * h / 6,
        servo=x[at.x.servo] + servo_rate * h,
        thrust=x[at.x.thrust] + u[at.u.thrust] * h,
    )


def _turned(q: ca.SX, turn: ca.SX) -> ca.SX:
    """q after a body turn, to fifth order. Unlike the exact form, it has a derivative at zero."""
    result = multiply(q, ca.vertcat(1 - ca.sumsqr(turn) / 12, turn / 2))
    return result / ca.norm_2(result)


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


def _model(at: Layouts, substeps: int) -> AcadosModel:
    x, u, p = ca.SX.sym("x", at.x.size), ca.SX.sym("u", at.u.size), ca.SX.sym("p", at.p.size)
    model = AcadosModel()
    model.name, model.x, model.u, model.p = "beetle", x, u, p
    if at.rates:
        model.disc_dyn_expr = x
        for _ in range(substeps):
            model.disc_dyn_expr = _step(at, model.disc_dyn_expr, u, p, p[at.p.step] / substeps)
    else:
        model.xdot, model.f_expl_expr = ca.SX.sym("xdot", at.x.size), _derivative(at, x, u, p)
    model.cost_y_expr = _outputs(at, x, u, p)
    model.cost_y_expr_e = model.cost_y_expr[at.y.terminal]
    return model


def generate(folder: Path, rotors: int, inputs: str, nodes: int, substeps: int) -> None:
    """Section VI-C: least squares of the outputs, under box bounds, by real-time iteration."""
    at, ocp = Layouts(rotors, inputs), AcadosOcp()
    model = ocp.model = _model(at, substeps)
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

    if at.rates:
        # A blow can carry the robot past a speed bound, and a hard one would then leave no plan.
        bounds.idxsbx = bounds.idxsbx_e = soft = np.r_[at.bounded.speeds]
        cost.Zl = cost.Zu = cost.Zl_e = cost.Zu_e = np.full(soft.size, _OVERSPEED)
        cost.zl = cost.zu = cost.zl_e = cost.zu_e = np.zeros(soft.size)

    options = ocp.solver_options
    if hasattr(type(options), "N_horizon"):
        options.N_horizon = nodes
    else:
        ocp.dims.N = nodes
    options.tf = float(nodes)
    options.nlp_solver_type, options.hessian_approx = "SQP_RTI", "GAUSS_NEWTON"
    options.integrator_type = "DISCRETE" if at.rates else "ERK"
    options.sim_method_num_steps = substeps
    # Some states have no weight, and the square-root Riccati recursion needs a definite Hessian.
    options.qp_solver_ric_alg = 0
    options.qp_solver, options.qp_solver_cond_N = "PARTIAL_CONDENSING_HPIPM", nodes
    options.hpipm_mode = "SPEED" if at.rates else "BALANCE"
    if at.rates:  # the next tick refines the plan anyway
        options.qp_solver_tol_stat, options.qp_solver_tol_comp = 5e-2, 2e-3
        options.qp_solver_tol_eq = options.qp_solver_tol_ineq = 1e-3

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
