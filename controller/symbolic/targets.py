"""The full-state reference of each node of the horizon, and the allocation behind it."""

from pathlib import Path

import casadi as ca

from controller.symbolic.algebra import UP, clip, imbalance, length, matrix, turned
from controller.symbolic.allocation import allocate
from controller.symbolic.program import Program
from controller.types.signals import ROUNDED_STEPS, TICK

_CRUISE = 0.85  # of the speed bound
_JUMP = 0.05  # m in a tick: more is a new set-point, less is a robot that is pushed away


def _rounding(steps: ca.SX, time: ca.SX) -> ca.SX:
    """What turns steps into moves of steady acceleration, each centred on its step.

    A row of `steps` is its time, half its duration, a shift and a turn. The result's columns are
    the offset from the stepping trajectory and two derivatives, all in the world frame.
    """
    total = ca.SX.zeros(6, 3)
    for i in range(steps.size1()):
        since, half = time - steps[i, 0], ca.fmax(steps[i, 1], 1e-9)
        left, side = ca.fmax(1 - ca.fabs(since) / half, 0), ca.if_else(since < 0, 1, -1)
        profile = ca.horzcat(side * left**2 / 2, left / half, side * (left > 0) / half**2)
        total += steps[i, 2:].T @ profile
    return total


def _within_reach(p: Program, here: ca.SX, goal: ca.SX, velocity: ca.SX) -> tuple[ca.SX, ...]:
    """A target that one linearisation can span, its velocity, and its lag behind the goal.

    For a far set-point the target starts at the robot, and closes the gap within the speed bound.
    """
    reach, bound, ahead, lag = p["leash"][0], p["leash"][1], p["node_times"], p["lag"]
    away, speed = here - goal, _CRUISE * bound
    strain = length(away - lag) - reach
    dragged = lag + (away - lag) * ca.fmax(strain, 0) / length(away - lag)
    dragged = ca.if_else(strain > _JUMP, away, dragged)
    dragged *= ca.fmax(1 - speed * TICK / length(dragged), 0)
    lag = ca.if_else(p["node_index"] == 0, dragged, lag)
    left = ca.fmax(1 - speed * ahead / length(lag), 0)
    # A far step that is still to come is drawn in.
    way = lag * left - away
    way *= ca.fmin(1, (reach + 3**0.5 * bound * ahead) / length(way))
    return here + way, velocity - (left > 0) * speed * lag / length(lag), lag


def _define_node(p: Program, name: str, smooth: bool) -> None:
    knot, ahead, feed = p["knots"], p["node_times"], p["feed_forward"]
    since = p["time"] + ahead - knot[0]
    dt, moving = ca.fmax(since, 0), since >= 0
    acceleration, spin = knot[14:17] * moving, knot[17:] * moving
    q = turned(knot[4:8], (knot[11:14] + spin * dt / 2) * dt)
    rate = knot[11:14] * moving + spin * dt
    shift, drift = p["shift"][:3], p["shift"][3:]
    position = knot[1:4] + (knot[8:11] + acceleration * dt / 2) * dt + shift + drift * ahead
    velocity = knot[8:11] * moving + acceleration * dt + drift

    rounding = _rounding(p["steps"], p["time"] + ahead)
    position, velocity = position + rounding[:3, 0], velocity + rounding[:3, 1]
    turning = matrix(q).T @ rounding[3:, :]
    q, rate, spin = turned(q, turning[:, 0]), rate + turning[:, 1], spin + turning[:, 2]
    acceleration, rotation = acceleration + rounding[:3, 2], matrix(q)

    # From the point that the reference speaks of to the one that the cost watches.
    arm = p["cost_offset"] - p["reference_offset"]
    position, velocity = position + rotation @ arm, velocity + rotation @ ca.cross(rate, arm)
    here = p["state"][:3] + rotation @ p["cost_offset"]
    position, velocity, lag = _within_reach(p, here, position, velocity)

    offset, inertia, known = p["reference_offset"], p["inertia"], p["disturbance"]
    swing = ca.cross(spin, offset) + ca.cross(rate, ca.cross(rate, offset))
    force = p["mass"] * (rotation.T @ (acceleration + p["gravity"] * UP) - feed * swing)
    force -= feed * (rotation.T @ known[:3])
    torque = inertia @ spin + ca.cross(rate, inertia @ rate) - feed * known[3:]
    torque -= feed * ca.cross(p["tool"], rotation.T @ p["push"])
    _, servo = allocate(p, ca.vertcat(force, torque), smooth, p["overrides"])
    lopsided = feed * imbalance(p, servo, force)
    thrust, servo = allocate(p, ca.vertcat(force, torque - lopsided), smooth, p["overrides"])
    # A servo that has far to go is given a way that it can follow, and little thrust meanwhile.
    reached = p["reached"] + clip(servo - p["reached"], -p["swings"], p["swings"])
    thrust *= ca.fmax(ca.cos(servo - reached), 0)
    p.function(
        name,
        targets=ca.vertcat(position, velocity, 0, 0, 0, rate, reached, thrust),
        parameters=ca.vertcat(q, known[:3], known[3:] + lopsided),
        near=servo,
        lag=lag,
        reached=reached,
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
    p.variable("overrides", 5, per_node=True)
    p.variable("swings", per_node=True)  # how far a servo may go since the node before
    p.variable("reached", 4)
    p.variable("lag", 3)
    p.variable("node_index", per_node=True)
    p.variable("steps", ROUNDED_STEPS, 8)
    p.variable("tool", 3)
    p.variable("push", 3)  # the part of the disturbance's force that acts at the tool
    model = p.variable("model", 6, 8)
    p.variable("inverse", 8, 6)
    p.variable("null", 8, 8)

    inverse = ca.ldl_solve(model, *ca.ldl(model @ model.T, False)).T
    p.function("invert", inverse=inverse, null=ca.SX.eye(8) - inverse @ model)
    for rule in ("threshold", "smooth"):
        _define_node(p, f"nodes_{rule}", rule == "smooth")
        allocated = ca.vertcat(*allocate(p, p["wrench"], rule == "smooth"))
        p.function(f"allocate_{rule}", allocated=allocated)
    p.write(folder)
