"""What both models share: the rigid body, the rotors' wrench, and what the cost watches."""

import casadi as ca

from controller.native.algebra import (
    UP,
    components,
    conjugate,
    matrix,
    multiply,
    packed,
)
from controller.nmpc.layout import Layouts
from controller.types.layout import FORCE, TORQUE, VECTOR, WRENCH


def accelerations(
    at: Layouts, p: ca.SX, q: ca.SX, rate: ca.SX, wrench: ca.SX, disturbance: ca.SX, push: ca.SX
) -> tuple[ca.SX, ca.SX]:
    """Section II-B, with the force f_d in the world frame and all torques in the body frame:

    v̇ = (R·f + f_d)/m - g,  I·ω̇ = τ + τ_d - ω × I·ω + r × Rᵀ·push,  (f, τ) = A·z

    `push` is the part of f_d that acts on the tool, at r. It does not turn with the robot.
    """
    inertia, rotation = p[at.p.inertia_scale] * p[at.p.inertia], matrix(q)
    torque = wrench[TORQUE] + disturbance[TORQUE] - ca.cross(rate, inertia * rate)
    torque += ca.cross(p[at.p.tool], rotation.T @ push)
    force = rotation @ wrench[FORCE] + disturbance[FORCE]
    return force / p[at.p.mass] - p[at.p.gravity] * UP, torque / inertia


def rotor_wrench(at: Layouts, p: ca.SX, thrust: ca.SX, servo: ca.SX) -> ca.SX:
    return ca.reshape(p[at.p.allocation], -1, WRENCH.size).T @ components(thrust, servo)


def outputs(at: Layouts, x: ca.SX, p: ca.SX, **effort: ca.SX) -> ca.SX:
    """Section VI-B: the tool at r has p + R·r and v + R·(ω × r); the attitude error is q_r⁻¹∘q."""
    q, rate, servo, offset = x[at.x.attitude], x[at.x.rate], x[at.x.servo], p[at.p.offset]
    return packed(
        at.y,
        position=x[at.x.position] + matrix(q) @ offset,
        velocity=x[at.x.velocity] + matrix(q) @ ca.cross(rate, offset),
        attitude=multiply(conjugate(p[at.p.attitude_reference]), q)[VECTOR],
        rate=rate,
        servo=servo,
        **effort,
    )
