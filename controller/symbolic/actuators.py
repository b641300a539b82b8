"""Follows rotors and servos from their commands and readings, and gives the wrench they make."""

import casadi as ca

from controller.symbolic.algebra import clip, components, imbalance, lag_gain
from controller.symbolic.program import Program
from controller.types.signals import TICK

_RPM_GAIN = 0.02  # a tick: the rotors' steady shortfall is known after about half a second
_MAX_SHORTFALL = 6.0  # N
_TELLING_LEAD = 0.02  # rad: a smaller servo error says more about friction than about lag
_LAG_MEMORY = 0.999  # a telling sample
_LAG_PRIOR = 0.02  # rad²: the weight of the documented lag


def define(p: Program) -> None:
    """`track_actuators` runs once a tick, on the readings and the command of the tick before."""
    readings = p.variable("readings", 11)
    rpm, angle, command = readings[:4], readings[4:8], p.variable("command", 8)
    has_rpm, has_angle, airborne = readings[8], readings[9], readings[10]
    earlier = p.variable("earlier_command", 8)
    delay = p.variable("command_delay")
    applied = command + (earlier - command) * delay / TICK

    # Rotors: the commands through the documented lag, plus what the speeds say is lacking.
    law, rotor_lag = p.variable("thrust_law", 2), p.variable("rotor_lag")
    modelled, shortfall = p.variable("modelled_thrust", 4), p.variable("shortfall", 4)
    modelled = modelled + lag_gain(TICK, rotor_lag) * (applied[:4] - modelled)
    measured = ca.fmax(law[0] * (rpm / 1000) ** 2 + law[1], 0)
    shortfall = shortfall + has_rpm * _RPM_GAIN * (modelled - measured - shortfall)
    shortfall = clip(shortfall, -_MAX_SHORTFALL, _MAX_SHORTFALL)
    thrust = ca.fmax(modelled - shortfall, 0)
    measured = ca.if_else(has_rpm, measured, thrust)

    # Servos: the reading. Their lag, with any extra delay in it, is fitted by least squares.
    servo_lag, max_rate = p.variable("servo_lag"), p.variable("servo_max_rate")
    before, sums = p.variable("servo", 4), p.variable("lag_sums", 2)
    lead = applied[4:] - before
    step = clip(lag_gain(TICK, servo_lag) * lead, -max_rate * TICK, max_rate * TICK)
    servo = ca.if_else(has_angle, angle, before + step)
    telling = has_angle * (ca.fabs(lead) > _TELLING_LEAD) * (ca.fabs(lead) < max_rate * servo_lag)
    sums = sums * _LAG_MEMORY ** ca.sum1(telling)
    sums += ca.vertcat(ca.dot(telling * lead, lead), ca.dot(telling * lead, servo - before) / TICK)
    documented = TICK / lag_gain(TICK, servo_lag)
    speed = (sums[1] + _LAG_PRIOR / documented) / (sums[0] + _LAG_PRIOR)
    lead_per_rate = documented / clip(speed * documented, 0.4, 1.3)

    model = p.variable("model", 6, 8)
    wrench = model @ components(thrust, servo)
    rate = p["estimate"][10:13]
    torque = wrench[3:] + imbalance(p, servo, wrench[:3]) - ca.cross(rate, p["inertia"] @ rate)
    flying = ca.vertcat(wrench[:3] / p["mass"], ca.solve(p["inertia"], torque))
    standing = ca.vertcat(0, 0, p["gravity"], 0, 0, 0)

    for name, size in (("thrust", 4), ("measured_thrust", 4), ("ahead", 12), ("leads", 2)):
        p.variable(name, size)
    for name in ("made", "earlier_made", "smooth_made"):
        p.variable(name, 8)
    modelled_ahead = modelled + lag_gain(delay, rotor_lag) * (command[:4] - modelled)
    p.function(
        "track_actuators",
        earlier_command=command,
        modelled_thrust=modelled,
        shortfall=shortfall,
        thrust=thrust,
        measured_thrust=measured,
        servo=servo,
        lag_sums=sums,
        leads=ca.vertcat(TICK / lag_gain(TICK, rotor_lag), lead_per_rate),
        # As they will be when this tick's command takes effect: angles, thrusts, thrusts as asked.
        ahead=ca.vertcat(
            servo + clip((command[4:] - servo) / lead_per_rate, -max_rate, max_rate) * delay,
            ca.fmax(modelled_ahead - shortfall, 0),
            modelled_ahead,
        ),
        earlier_made=p["made"],
        made=components(measured, servo),
        smooth_made=components(thrust, servo),
        earlier_drive=p["drive"],
        drive=ca.if_else(airborne, flying, standing),
    )
