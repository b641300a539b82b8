"""The full-state reference of each node of the horizon (section IV-A)."""

from pathlib import Path
from typing import NamedTuple

import casadi as ca

from controller.native.algebra import UP, clip, imbalance, length, matrix, turned
from controller.native.program import Program
from controller.planning.equations.allocation import allocate, solve
from controller.planning.layout import STEP, Override
from controller.types.layout import ANGULAR, FORCE, KNOT, LINEAR, TORQUE, WRENCH
from controller.types.signals import ROUNDED_STEPS, TICK

_CRUISE = 0.85  # of the speed bound
_JUMP = 0.05  # m in a tick: more is a new set-point, less is a robot that is pushed away


class _Motion(NamedTuple):
    """The linear parts are in the world frame, the angular ones in the body frame."""

    position: ca.SX
    velocity: ca.SX
    acceleration: ca.SX
    attitude: ca.SX
    rate: ca.SX
    angular_acceleration: ca.SX


def _reference(p: Program) -> _Motion:
    """The node's knot carried on to the node's time, with the admittance's displacement."""
    knot, ahead = p["knots"], p["node_times"]
    since = p["time"] + ahead - knot[KNOT.time]
    dt, moving = ca.fmax(since, 0), since >= 0
    acceleration, turning = (
        knot[KNOT.acceleration] * moving,
        knot[KNOT.angular_acceleration] * moving,
    )
    position = knot[KNOT.position] + (knot[KNOT.velocity] + acceleration * dt / 2) * dt
    attitude = turned(knot[KNOT.attitude], (knot[KNOT.rate] + turning * dt / 2) * dt)
    return _Motion(
        position + p["displacement"] + p["displacement_velocity"] * ahead,
        knot[KNOT.velocity] * moving + acceleration * dt + p["displacement_velocity"],
        acceleration,
        turned(attitude, matrix(attitude).T @ p["displacement_turn"]),
        knot[KNOT.rate] * moving + turning * dt,
        turning,
    )


def _rounded(p: Program, motion: _Motion) -> _Motion:
    """Turns steps into moves of steady acceleration, each centred on its step."""
    offset = ca.SX.zeros(WRENCH.size, 3)  # from the stepping trajectory, and two derivatives
    for step in ca.vertsplit(p["steps"]):
        since = p["time"] + p["node_times"] - step[STEP.time]
        half = ca.fmax(step[STEP.half_duration], 1e-9)
        left, side = ca.fmax(1 - ca.fabs(since) / half, 0), ca.if_else(since < 0, 1, -1)
        profile = ca.horzcat(side * left**2 / 2, left / half, side * (left > 0) / half**2)
        offset += step[STEP.jump].T @ profile
    position, velocity, acceleration = ca.horzsplit(offset[LINEAR, :])
    turn, rate, turning = ca.horzsplit(matrix(motion.attitude).T @ offset[ANGULAR, :])
    return _Motion(
        motion.position + position,
        motion.velocity + velocity,
        motion.acceleration + acceleration,
        turned(motion.attitude, turn),
        motion.rate + rate,
        motion.angular_acceleration + turning,
    )


def _within_reach(p: Program, here: ca.SX, goal: ca.SX, velocity: ca.SX) -> tuple[ca.SX, ...]:
    """A target that one linearisation can span, its velocity, and its gap from the goal.

    For a far set-point the target starts at the robot, and closes the gap within the speed bound.
    """
    reach, bound, ahead, gap = p["setpoint_distance"], p["speed_limit"], p["node_times"], p["gap"]
    away, speed = here - goal, _CRUISE * bound
    strain = length(away - gap) - reach
    dragged = gap + (away - gap) * ca.fmax(strain, 0) / length(away - gap)
    dragged = ca.if_else(strain > _JUMP, away, dragged)
    dragged *= ca.fmax(1 - speed * TICK / length(dragged), 0)
    gap = ca.if_else(p["node_index"] == 0, dragged, gap)
    left = ca.fmax(1 - speed * ahead / length(gap), 0)
    # A far step that is still to come is drawn in.
    way = gap * left - away
    way *= ca.fmin(1, (reach + 3**0.5 * bound * ahead) / length(way))
    return here + way, velocity - (left > 0) * speed * gap / length(gap), gap


def _wrench(p: Program, motion: _Motion) -> tuple[ca.SX, ca.SX]:
    """f = m·Rᵀ(a + g) and τ = I·ω̇ + ω × I·ω, in the body frame.

    With `feed_forward`, a is carried from the tool to the centre of gravity, and the known wrench
    is taken off.
    """
    feed, offset, inertia, known = (
        p["feed_forward"],
        p["reference_offset"],
        p["inertia"],
        p["known"],
    )
    rate, turning, to_body = motion.rate, motion.angular_acceleration, matrix(motion.attitude).T
    lever = ca.cross(turning, offset) + ca.cross(rate, ca.cross(rate, offset))
    force = p["mass"] * (to_body @ (motion.acceleration + p["gravity"] * UP) - feed * lever)
    force -= feed * (to_body @ known[FORCE])
    torque = inertia @ turning + ca.cross(rate, inertia @ rate) - feed * known[TORQUE]
    return force, torque - feed * ca.cross(p["tool"], to_body @ p["push"])


def _define_node(p: Program, name: str, smooth: bool) -> None:
    motion = _rounded(p, _reference(p))
    rotation = matrix(motion.attitude)

    # From the point that the reference speaks of to the one that the cost watches.
    arm = p["cost_offset"] - p["reference_offset"]
    position, velocity, gap = _within_reach(
        p,
        p["position"] + rotation @ p["cost_offset"],
        motion.position + rotation @ arm,
        motion.velocity + rotation @ ca.cross(motion.rate, arm),
    )

    force, torque = _wrench(p, motion)
    # The modules' imbalance is small, and is taken at the angles of the node before.
    unbalanced = p["feed_forward"] * imbalance(p, p["reached"], force)
    thrust, servo = allocate(p, ca.vertcat(force, torque - unbalanced), smooth, p["overrides"])
    # A servo that has far to go is given a way that it can follow, and little thrust meanwhile.
    reached = p["reached"] + clip(servo - p["reached"], -p["swings"], p["swings"])
    p.function(
        name,
        per_node={
            "target_position": position,
            "target_velocity": velocity,
            "target_attitude": motion.attitude,
            "target_rate": motion.rate,
            "target_servo": reached,
            "target_thrust": thrust * ca.fmax(ca.cos(servo - reached), 0),
            "target_disturbance": ca.vertcat(p["known"][FORCE], p["known"][TORQUE] + unbalanced),
        },
        near=servo,
        gap=gap,
        reached=reached,
    )


def generate(folder: Path, rotors: int) -> None:
    p = Program(rotors)
    # What Python writes in every tick, in one piece.
    p.scalars("time")
    p.vectors("position")
    p.per_rotor("near", "reached")
    p.variable("known", WRENCH.size)  # a world force and a body torque
    p.variable("push", 3)  # the part of that force which acts at the tool

    p.scalars("feed_forward", "singular_thrust", "servo_limit", "setpoint_distance", "speed_limit")
    p.per_rotor("alternation")
    p.vectors("gap", "displacement", "displacement_velocity", "displacement_turn")
    p.vectors("tool", "cost_offset", "reference_offset")
    p.variable("steps", ROUNDED_STEPS, STEP.size)
    p.variable("knots", KNOT.size, per_node=True)
    p.variable("overrides", Override(rotors).size, per_node=True)
    p.variable("swings", per_node=True)  # how far a servo may go since the node before
    p.variable("node_times", per_node=True)
    p.variable("node_index", per_node=True)

    # A⁺ = Aᵀ(A·Aᵀ)⁻¹, and the projector on A's null space.
    model, wrench = (
        p.variable("allocation", WRENCH.size, 2 * rotors),
        p.variable("wrench", WRENCH.size),
    )
    inverse = model.T @ solve(model @ model.T, ca.SX.eye(WRENCH.size))
    p.function("invert", inverse=inverse, null=ca.SX.eye(2 * rotors) - inverse @ model)
    for rule in ("threshold", "smooth"):
        _define_node(p, f"nodes_{rule}", rule == "smooth")
        thrust, servo = allocate(p, wrench, rule == "smooth")
        p.function(f"allocate_{rule}", allocated_thrust=thrust, allocated_servo=servo)
    p.write(folder)
