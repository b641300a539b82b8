"""The full-state reference of each node of the horizon, and the allocation behind it."""

from pathlib import Path

import casadi as ca

from controller.symbolic.algebra import (
    UP,
    clip,
    imbalance,
    length,
    matrix,
    turned,
)
from controller.symbolic.program import Program

_POLE = 1.0  # N: within about 5° of upside down, neither pair of rotors is favoured
_TURN_SLACK = 0.3  # rad past its limit that an angle is clipped, before it takes the other turn


def _threshold_rule(z: ca.SX, null: ca.SX, least: ca.SX) -> ca.SX:
    """The lab's rule: the strongest weak rotor that points down is turned up, at equal thrust."""
    best, result = -1, z
    for i in range(4):
        own = slice(2 * i, 2 * i + 2)
        thrust = length(z[own])
        sine = clip(z[2 * i] / least, -1, 1)
        wanted = thrust * ca.vertcat(sine, ca.sqrt(1 - sine**2))
        chosen = (thrust <= least) * (z[2 * i + 1] < 0) * (thrust > best)
        # Fixing one rotor leaves a square system, whose solution is this move in the null space.
        result = ca.if_else(
            chosen, z + null[:, own] @ ca.solve(null[own, own], wanted - z[own]), result
        )
        best = ca.if_else(chosen, thrust, best)
    return result


def _smooth_rule(z: ca.SX, null: ca.SX, least: ca.SX) -> ca.SX:
    """Shifts upward thrust to the pair of opposite rotors whose sideways thrust is the smaller.

    When a pair's sideways thrust changes sign it then has `least` upward, so its servos pass
    through 0 and not through ±π. They never wind up, and the reference has no jump.
    """
    sideways = [((z[2 * i] - z[2 * i + 4]) / 2) ** 2 for i in range(2)]
    favour = (sideways[1] - sideways[0]) / (sideways[0] + sideways[1] + _POLE**2)
    lack = [least - ca.fmin(z[2 * i + 1], z[2 * i + 5]) for i in range(2)]
    lack = [(value + ca.hypot(value, 1)) / 2 for value in lack]
    shift = favour * ca.if_else(favour > 0, lack[0], lack[1])
    return z + null @ ca.DM([0, 1, 0, -1, 0, 1, 0, -1]) * shift


def _allocate(p: Program, wrench: ca.SX, smooth: bool) -> tuple[ca.SX, ca.SX]:
    """Thrusts, and servo angles in the turn nearest to `near` that lies within the limit."""
    rule = _smooth_rule if smooth else _threshold_rule
    z = rule(p["inverse"] @ wrench, p["null"], p["singular_thrust"])
    sideways, upward, limit = z[::2], z[1::2], p["servo_limit"]
    servo = ca.atan2(sideways, upward)
    nearest = servo + 2 * ca.pi * ca.floor((p["near"] - servo) / (2 * ca.pi) + 0.5)
    servo = ca.if_else(ca.fabs(nearest) > limit + _TURN_SLACK, servo, nearest)
    return ca.hypot(sideways, upward), clip(servo, -limit, limit)


def _define_node(p: Program, name: str, smooth: bool) -> None:
    knot, ahead, feed = p["knots"], p["node_times"], p["feed_forward"]
    since = p["time"] + ahead - knot[0]
    dt, moving = ca.fmax(since, 0), since >= 0
    acceleration, spin = knot[14:17] * moving, knot[17:] * moving
    q = turned(knot[4:8], (knot[11:14] + spin * dt / 2) * dt)
    rate, rotation = knot[11:14] * moving + spin * dt, matrix(q)
    shift, drift = p["shift"][:3], p["shift"][3:]
    position = knot[1:4] + (knot[8:11] + acceleration * dt / 2) * dt + shift + drift * ahead
    velocity = knot[8:11] * moving + acceleration * dt + drift

    # From the point that the reference speaks of to the one that the cost watches.
    arm = p["cost_offset"] - p["reference_offset"]
    position, velocity = position + rotation @ arm, velocity + rotation @ ca.cross(rate, arm)
    # A far set-point is drawn in, as one linearisation cannot span the way there.
    here = p["state"][:3] + rotation @ p["cost_offset"]
    leash = p["leash"][0] + p["leash"][1] * ahead
    position = here + (position - here) * ca.fmin(1, leash / length(position - here))

    offset, inertia, known = p["reference_offset"], p["inertia"], p["disturbance"]
    swing = ca.cross(spin, offset) + ca.cross(rate, ca.cross(rate, offset))
    force = p["mass"] * (rotation.T @ (acceleration + p["gravity"] * UP) - feed * swing)
    force -= feed * (rotation.T @ known[:3])
    torque = inertia @ spin + ca.cross(rate, inertia @ rate) - feed * known[3:]
    _, servo = _allocate(p, ca.vertcat(force, torque), smooth)
    lopsided = feed * imbalance(p, servo, force)
    thrust, servo = _allocate(p, ca.vertcat(force, torque - lopsided), smooth)
    p.function(
        name,
        targets=ca.vertcat(position, velocity, 0, 0, 0, rate, servo, thrust),
        parameters=ca.vertcat(q, known[:3], known[3:] + lopsided),
        near=servo,
    )


def generate(folder: Path) -> None:
    p = Program()
    for name in ("time", "feed_forward", "singular_thrust", "servo_limit"):
        p.variable(name)
    sizes = {"near": 4, "shift": 6, "disturbance": 6, "wrench": 6, "state": 3, "leash": 2}
    for name, size in {**sizes, "cost_offset": 3, "reference_offset": 3, "allocated": 8}.items():
        p.variable(name, size)
    for name, size in {"knots": 20, "node_times": 1, "targets": 20, "parameters": 10}.items():
        p.variable(name, size, per_node=True)
    model = p.variable("model", 6, 8)
    p.variable("inverse", 8, 6)
    p.variable("null", 8, 8)

    inverse = ca.ldl_solve(model, *ca.ldl(model @ model.T, False)).T
    p.function("invert", inverse=inverse, null=ca.SX.eye(8) - inverse @ model)
    for rule in ("threshold", "smooth"):
        _define_node(p, f"nodes_{rule}", rule == "smooth")
        allocated = ca.vertcat(*_allocate(p, p["wrench"], rule == "smooth"))
        p.function(f"allocate_{rule}", allocated=allocated)
    p.write(folder)
