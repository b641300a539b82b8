"""Our model. The thrusts are states, and the inputs are the rates of thrust and servo angle.

It has the same first-order lags as the paper's, with the command's lead held over a step and not
the command. That is not stiff, so long steps stay accurate and few nodes are needed.
"""

import casadi as ca
import numpy as np
from acados_template import AcadosOcp

from controller.native.algebra import (
    multiply,
    packed,
    spin_torque,
)
from controller.nmpc.equations.body import accelerations, outputs, rotor_wrench
from controller.nmpc.layout import Layouts
from controller.types.layout import TORQUE

_OVERSPEED = 2000.0  # the weight on speed beyond a bound


def define(ocp: AcadosOcp, at: Layouts, substeps: int) -> None:
    model, cost, options = ocp.model, ocp.cost, ocp.solver_options
    x, u, p = model.x, model.u, model.p
    model.disc_dyn_expr = x
    for _ in range(substeps):
        model.disc_dyn_expr = _step(at, model.disc_dyn_expr, u, p, p[at.p.step] / substeps)
    model.cost_y_expr = outputs(
        at, x, p, thrust=x[at.x.thrust], thrust_move=u[at.u.thrust], servo_move=u[at.u.servo]
    )

    # An impact can carry the robot past a speed bound, and a hard one would then leave no plan.
    ocp.constraints.idxsbx = ocp.constraints.idxsbx_e = soft = np.r_[at.bounded.speeds]
    cost.Zl = cost.Zu = cost.Zl_e = cost.Zu_e = np.full(soft.size, _OVERSPEED)
    cost.zl = cost.zu = cost.zl_e = cost.zu_e = np.zeros(soft.size)

    options.integrator_type, options.hpipm_mode = "DISCRETE", "SPEED"
    # The next tick refines the plan anyway.
    options.qp_solver_tol_stat, options.qp_solver_tol_comp = 5e-2, 2e-3
    options.qp_solver_tol_eq = options.qp_solver_tol_ineq = 1e-3


def _step(at: Layouts, x: ca.SX, u: ca.SX, p: ca.SX, h: ca.SX) -> ca.SX:
    """The state `h` seconds on, by a Runge-Kutta-Nyström step.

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
        wrench, actuators = rotor_wrench(at, p, thrust, servo), ca.horzcat(thrust, servo)
        wrench[TORQUE] += spin_torque(positions, momenta, actuators, changes, spin)
        return accelerations(at, p, attitude, spin, wrench, p[at.p.disturbance], p[at.p.push])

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
