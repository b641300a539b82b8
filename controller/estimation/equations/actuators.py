"""Follows rotors and servos from their commands and readings, and gives the wrench they make."""

import casadi as ca

from controller.estimation.layout import ESTIMATE
from controller.native.algebra import clip, components, imbalance, lag_gain
from controller.native.program import Program
from controller.types.layout import FORCE, TORQUE, WRENCH
from controller.types.signals import TICK

_RPM_GAIN = 0.02  # a tick: the rotors' steady shortfall is known after about half a second
_MAX_SHORTFALL = 6.0  # N
_TELLING_LEAD = 0.02  # rad: a smaller servo error says more about friction than about lag
_LAG_MEMORY = 0.999  # a telling sample
_LAG_PRIOR = 0.02  # rad²: the weight of the documented lag


def define(p: Program) -> None:
    """`track_actuators` runs once a tick, on the readings and the command of the tick before."""
    p.variable("command_delay")
    results = _rotors(p) | _servos(p)
    thrust, servo = results["thrust"], results["servo"]

    # Section II-B: m·a = A·z and I·ω̇ = A·z - ω × I·ω, with the allocation matrix as learnt.
    wrench = p.variable("allocation", WRENCH.size, 2 * p.rotors) @ components(thrust, servo)
    rate = p["estimate"][ESTIMATE.rate]
    torque = wrench[TORQUE] + imbalance(p, servo, wrench[FORCE])
    torque -= ca.cross(rate, p["inertia"] @ rate)
    flying = ca.vertcat(wrench[FORCE] / p["mass"], ca.solve(p["inertia"], torque))
    standing = ca.vertcat(0, 0, p["gravity"], 0, 0, 0)
    p.function(
        "track_actuators",
        **results,
        last_measured_components=p.variable("measured_components", 2 * p.rotors),
        measured_components=components(results["measured_thrust"], servo),
        smooth_components=components(thrust, servo),
        last_model_acceleration=p["model_acceleration"],
        model_acceleration=ca.if_else(p.variable("airborne"), flying, standing),
    )


def _applied(p: Program, command: ca.SX, last: ca.SX) -> ca.SX:
    """The mean over the tick of a command that arrives `command_delay` late."""
    return command + (last - command) * p["command_delay"] / TICK


def _rotors(p: Program) -> dict[str, ca.SX]:
    """lag·ḟ = command - f, less the steady shortfall that the rotors' speeds show. In newtons."""
    command, last, rpm, modelled, shortfall = p.per_rotor(
        "thrust_command", "last_thrust_command", "rpm", "modelled_thrust", "shortfall"
    )
    lag, has_rpm, per_krpm2, offset = p.scalars(
        "rotor_lag", "has_rpm", "thrust_per_krpm2", "thrust_offset"
    )
    modelled = modelled + lag_gain(TICK, lag) * (_applied(p, command, last) - modelled)
    measured = ca.fmax(per_krpm2 * (rpm / 1000) ** 2 + offset, 0)
    shortfall = shortfall + has_rpm * _RPM_GAIN * (modelled - measured - shortfall)
    shortfall = clip(shortfall, -_MAX_SHORTFALL, _MAX_SHORTFALL)
    thrust = ca.fmax(modelled - shortfall, 0)
    modelled_ahead = modelled + lag_gain(p["command_delay"], lag) * (command - modelled)
    return {
        "last_thrust_command": command,
        "modelled_thrust": modelled,
        "shortfall": shortfall,
        "thrust": thrust,
        "measured_thrust": ca.if_else(has_rpm, measured, thrust),
        "thrust_lead_s": TICK / lag_gain(TICK, lag),
        "thrust_ahead": ca.fmax(modelled_ahead - shortfall, 0),
        "modelled_thrust_ahead": modelled_ahead,
    }


def _servos(p: Program) -> dict[str, ca.SX]:
    """lag·α̇ = command - α (section II-B). The lag, with any delay in it, is fitted in flight."""
    command, last, reading, before = p.per_rotor(
        "servo_command", "last_servo_command", "servo_reading", "servo"
    )
    lag, max_rate, has_reading, lead_squares, lead_rates = p.scalars(
        "servo_lag", "servo_max_rate", "has_servo_reading", "lead_squares", "lead_rates"
    )
    lead = _applied(p, command, last) - before
    step = clip(lag_gain(TICK, lag) * lead, -max_rate * TICK, max_rate * TICK)
    servo = ca.if_else(has_reading, reading, before + step)

    # Least squares of the servos' rate on their lead, with the documented lag as the prior.
    telling = has_reading * (ca.fabs(lead) > _TELLING_LEAD) * (ca.fabs(lead) < max_rate * lag)
    memory = _LAG_MEMORY ** ca.sum1(telling)
    lead_squares = lead_squares * memory + ca.dot(telling * lead, lead)
    lead_rates = lead_rates * memory + ca.dot(telling * lead, servo - before) / TICK
    documented = TICK / lag_gain(TICK, lag)
    speed = (lead_rates + _LAG_PRIOR / documented) / (lead_squares + _LAG_PRIOR)
    lead_s = documented / clip(speed * documented, 0.4, 1.3)
    rate = clip((command - servo) / lead_s, -max_rate, max_rate)
    return {
        "last_servo_command": command,
        "servo": servo,
        "lead_squares": lead_squares,
        "lead_rates": lead_rates,
        "servo_lead_s": lead_s,
        "servo_ahead": servo + rate * p["command_delay"],
    }
