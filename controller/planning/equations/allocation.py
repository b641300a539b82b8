"""From a wrench in the body frame to thrusts and servo angles, with either singularity rule.

z = (f₁ sin α₁, f₁ cos α₁, f₂ sin α₂, ...). With n rotors, z can move in 2n - 6 ways that leave the
wrench as it is. Both rules use those.
"""

import casadi as ca

from controller.native.algebra import clip, length
from controller.native.program import Program
from controller.planning.layout import Override
from controller.types.layout import SIDEWAYS, UPWARD

_POLE = 0.47  # singular thrusts: within about 5° of upside down, no rotor is favoured
_ROUNDING = 0.67  # singular thrusts, of the corner at which a rotor begins to be turned up
_TURN_SLACK = 0.3  # rad past its limit that an angle is clipped, before it takes the other turn


def solve(square: ca.SX, right: ca.SX) -> ca.SX:
    """For a symmetric matrix. Too few rotors give the nearest wrench, and no NaN."""
    return ca.ldl_solve(right, *ca.ldl(square + 1e-10 * ca.SX.eye(square.size1()), False))


def _threshold_rule(z: ca.SX, null: ca.SX, least: ca.SX) -> ca.SX:
    """Section IV-B: the strongest weak rotor that points down is turned up, at equal thrust."""
    best, result = -1, z
    for i in range(z.numel() // 2):
        own = slice(2 * i, 2 * i + 2)
        thrust, (sideways, upward) = length(z[own]), ca.vertsplit(z[own])
        sine = clip(sideways / least, -1, 1)
        wanted = thrust * ca.vertcat(sine, ca.sqrt(1 - sine**2))
        chosen = (
            (thrust <= least) * (upward < 0) * (thrust > best) * (ca.det(null[own, own]) > 1e-6)
        )
        # Fixing one rotor leaves a square system, whose solution is this move in the null space.
        result = ca.if_else(
            chosen, z + null[:, own] @ ca.solve(null[own, own], wanted - z[own]), result
        )
        best = ca.if_else(chosen, thrust, best)
    return result


def _smooth_rule(p: Program, z: ca.SX, override: ca.SX) -> ca.SX:
    """Keeps pointing up the rotors whose sideways thrust is small, and lets the others carry.

    When a rotor's sideways thrust h changes sign it then has `singular_thrust` upward, so its servo
    passes through 0 and not through ±π. It never winds up, and the reference has no jump.

    z goes to the nearest point to z* that makes the same wrench: z* - Ω·Aᵀ·(A·Ω·Aᵀ)⁻¹·A·(z* - z).
    In z* every rotor points up. Ω says how far each may stray from that, and grows with h².
    Upside down none has any h, and `override` decides.
    """
    at, least, allocation = Override(p.rotors), p["singular_thrust"], p["allocation"]
    favoured = override[at.weight] * override[at.favoured]
    need = 1 / (z[SIDEWAYS] ** 2 + (_POLE * least) ** 2)
    need *= (1 - override[at.weight]) * p.rotors / ca.sum1(need)
    need += override[at.weight] + favoured * p["alternation"]
    lack = least - z[UPWARD]
    move, freedom = ca.SX.zeros(z.shape), ca.SX.ones(z.shape)
    # Sideways thrust that cancels takes a rotor past zero thrust, and not through it.
    move[SIDEWAYS] = override[at.aside] * least * (1 - favoured**2) * p["alternation"]
    move[UPWARD] = (lack + ca.hypot(lack, _ROUNDING * least)) / 2
    freedom[UPWARD] = 1 / (need + 1e-3)
    weighted = allocation @ ca.diag(freedom)
    move -= weighted.T @ solve(weighted @ allocation.T, allocation @ move)
    move[SIDEWAYS] += override[at.lead]
    return z + move * (ca.sum1(allocation**2).T > 0)  # a lost rotor has no columns


def allocate(
    p: Program, wrench: ca.SX, smooth: bool, override: ca.SX | None = None
) -> tuple[ca.SX, ca.SX]:
    """z = A⁺·wrench, f = |z| and α = atan2(sideways, upward) (section IV-A).

    Each angle is in the turn nearest to `near` that lies within the limit.
    """
    z = p["inverse"] @ wrench
    if smooth:
        z = _smooth_rule(
            p, z, ca.SX.zeros(Override(p.rotors).size) if override is None else override
        )
    else:
        z = _threshold_rule(z, p["null"], p["singular_thrust"])
    sideways, upward, limit = z[SIDEWAYS], z[UPWARD], p["servo_limit"]
    servo = ca.atan2(sideways, upward)
    nearest = servo + 2 * ca.pi * ca.floor((p["near"] - servo) / (2 * ca.pi) + 0.5)
    servo = ca.if_else(ca.fabs(nearest) > limit + _TURN_SLACK, servo, nearest)
    return ca.hypot(sideways, upward), clip(servo, -limit, limit)
