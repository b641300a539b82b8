"""The paper's model (section VI-A). The external wrench is a state, and the inputs are commands."""

import casadi as ca
from acados_template import AcadosOcp

from controller.native.algebra import (
    multiply,
    packed,
)
from controller.nmpc.equations.body import accelerations, outputs, rotor_wrench
from controller.nmpc.layout import Layouts


def define(ocp: AcadosOcp, at: Layouts, substeps: int) -> None:
    model, options = ocp.model, ocp.solver_options
    x, u, p = model.x, model.u, model.p
    model.xdot, model.f_expl_expr = ca.SX.sym("xdot", at.x.size), _derivative(at, x, u, p)
    lead = u[at.u.servo] - x[at.x.servo]
    model.cost_y_expr = outputs(at, x, p, thrust=u[at.u.thrust], servo_move=lead)
    options.integrator_type, options.hpipm_mode = "ERK", "BALANCE"
    options.sim_method_num_steps = substeps


def _derivative(at: Layouts, x: ca.SX, u: ca.SX, p: ca.SX) -> ca.SX:
    """The rigid body, q̇ = q∘(0, ω)/2 and lag·α̇ = command - α."""
    q, rate, servo = x[at.x.attitude], x[at.x.rate], x[at.x.servo]
    wrench = rotor_wrench(at, p, u[at.u.thrust], servo)
    disturbance = p[at.p.disturbance] + x[at.x.external]
    acceleration, turning = accelerations(at, p, q, rate, wrench, disturbance, ca.SX.zeros(3))
    return packed(
        at.x,
        position=x[at.x.velocity],
        velocity=acceleration,
        attitude=multiply(q, ca.vertcat(0, rate)) / 2,
        rate=turning,
        servo=(u[at.u.servo] - servo) / p[at.p.servo_lag],
    )
