"""From a wrench in the body frame to thrusts and servo angles, with either singularity rule.

z = (f₁ sin α₁, f₁ cos α₁, f₂ sin α₂, ...). Rotors 1 and 3 are one pair, 2 and 4 the other.
"""

import casadi as ca

from controller.native.algebra import clip, length
from controller.native.program import Program
from controller.planning.layout import OVERRIDE
from controller.types.layout import SIDEWAYS, UPWARD

_POLE = 1.0  # N: within about 5° of upside down, neither pair of rotors is favoured
_TURN_SLACK = 0.3  # rad past its limit that an angle is clipped, before it takes the other turn


def _threshold_rule(z: ca.SX, null: ca.SX, least: ca.SX) -> ca.SX:
    """Section IV-B: the strongest weak rotor that points down is turned up, at equal thrust."""
    best, result = -1, z
    for i in range(z.numel() // 2):
        own = slice(2 * i, 2 * i + 2)
        thrust, (sideways, upward) = length(z[own]), ca.vertsplit(z[own])
        sine = clip(sideways / least, -1, 1)
        wanted = thrust * ca.vertcat(sine, ca.sqrt(1 - sine**2))
        chosen = (thrust <= least) * (upward < 0) * (thrust > best)
        # Fixing one rotor leaves a square system, whose solution is this move in the null space.
        result = ca.if_else(
            chosen, z + null[:, own] @ ca.solve(null[own, own], wanted - z[own]), result
        )
        best = ca.if_else(chosen, thrust, best)
    return result


def _smooth_rule(z: ca.SX, null: ca.SX, least: ca.SX, override: ca.SX) -> ca.SX:
    """Shifts upward thrust to the pair of opposite rotors whose sideways thrust is the smaller.

    When a pair's sideways thrust changes sign it then has `least` upward, so its servos pass
    through 0 and not through ±π. They never wind up, and the reference has no jump.

    Upside down neither pair has any, and `override` decides.
    """
    pairs = ((0, 2), (1, 3))
    sideways = [((z[SIDEWAYS][a] - z[SIDEWAYS][b]) / 2) ** 2 for a, b in pairs]
    favour = (sideways[1] - sideways[0]) / (sideways[0] + sideways[1] + _POLE**2)
    favour += override[OVERRIDE.weight] * (override[OVERRIDE.favoured] - favour)
    lack = [least - ca.fmin(z[UPWARD][a], z[UPWARD][b]) for a, b in pairs]
    lack = [(value + ca.hypot(value, 1)) / 2 for value in lack]
    shift = favour * ca.if_else(favour > 0, lack[0], lack[1])
    # This takes a pair past zero thrust, not through it.
    aside = override[OVERRIDE.cancelling] * least * (1 - favour**2)
    early = ca.vertcat(override[OVERRIDE.first_lead], 0, override[OVERRIDE.second_lead], 0)
    return (
        z
        + ca.vertcat(early, -early)
        + null @ ca.repmat(ca.vertcat(aside, shift, -aside, -shift), 2)
    )


def allocate(
    p: Program, wrench: ca.SX, smooth: bool, override: ca.SX | None = None
) -> tuple[ca.SX, ca.SX]:
    """z = A⁺·wrench, f = |z| and α = atan2(sideways, upward) (section IV-A).

    Each angle is in the turn nearest to `near` that lies within the limit.
    """
    given = p["inverse"] @ wrench, p["null"], p["singular_thrust"]
    override = ca.SX(OVERRIDE.size, 1) if override is None else override
    z = _smooth_rule(*given, override) if smooth else _threshold_rule(*given)
    sideways, upward, limit = z[SIDEWAYS], z[UPWARD], p["servo_limit"]
    servo = ca.atan2(sideways, upward)
    nearest = servo + 2 * ca.pi * ca.floor((p["near"] - servo) / (2 * ca.pi) + 0.5)
    servo = ca.if_else(ca.fabs(nearest) > limit + _TURN_SLACK, servo, nearest)
    return ca.hypot(sideways, upward), clip(servo, -limit, limit)
