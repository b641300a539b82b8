"""Follows rotors and servos from their commands and readings, and gives the wrench they make."""

import casadi as ca

from controller.estimation.equations import evidence
from controller.estimation.equations.response import Grid, Response
from controller.estimation.layout import ESTIMATE
from controller.native.algebra import clip, components, imbalance, lag_gain, matrix, spin_torque
from controller.native.program import Program
from controller.types.layout import FORCE, TORQUE, WRENCH
from controller.types.signals import TICK

_ROTORS = Grid("thrust", (0.02, 0.032, 0.048, 0.07, 0.095, 0.125, 0.18), 9, 0.3, 0.5)
_SERVOS = Grid("servo", (0.008, 0.018, 0.032, 0.05, 0.075, 0.11), 14, 0.05, 0.35)
_RPM_GAIN, _FAULT_GAIN = 0.02, 0.3  # a tick: for a steady error, and for one that the IMU confirms
_LEAST_TELLING = 0.3  # of a hover's thrust: a slower rotor's speed says little of its efficiency
_MOST_EFFICIENCY = 2.0
_EXPLAINING = 4.0  # the share of the external wrench that is dropped, for each change of efficiency
_ENCODER_GAIN, _DRIFT_GAIN = 0.2, 0.4  # a tick
_MOST_OFFSET = 0.15  # rad: beyond it the model itself is moved, so that no command winds up
_LEAST_BAND, _WIDEST_BAND = 0.002, 0.05  # rad to each side
_BAND_GAIN = 0.02
_PAST_PLAY = 0.2  # rad/s: in slower motion the play in the gears would pass for a delay
_SLOW = 0.8  # rad/s: in faster motion an error of timing would pass for friction


def define(p: Program) -> None:
    """`track_actuators` runs once a tick, on the readings and the command of the tick before.

    The plan starts when a thrust command sent now takes effect; that time is called `ahead`.
    """
    p.scalars("command_delay", "airborne")
    p.variable("allocation", WRENCH.size, 2 * p.rotors)
    _pass_deadband(p)
    rotors, servos = (Response(p, "track_actuators", grid) for grid in (_ROTORS, _SERVOS))

    expected, needed = rotors.at(rotors.delay), p["evidence_needed"]
    speeds_believed, efficiency = _efficiency(p, rotors, expected)
    thrust, thrust_ahead = (efficiency * rotors.at(age) for age in (rotors.dead_time, 0))

    # A reading that moves is believed. One that stands still is believed as far as friction
    # explains it, until the IMU has said whether the servo stands still too.
    offset, angles = p.variable("servo_offset", p.rotors), p.variable("angle_evidence")
    miss = servos.reading - servos.at(servos.delay)
    followed = ca.logic_or(servos.trusted, angles > needed)
    leeway = ca.if_else(followed, ca.inf, p["servo_sticking"] * (angles > -needed))
    believed = ca.if_else(p.variable("has_servo"), clip(miss, -leeway, leeway), offset)
    offset += _ENCODER_GAIN * (believed - offset)
    excess = offset - clip(offset, -_MOST_OFFSET, _MOST_OFFSET)
    held = (angles > needed) * p.variable("servo_unanswered", p.rotors)
    # Commands that do not arrive must not count as done.
    undone = p["no_servo_answers"] * (angles > needed) * (rotors.reading - efficiency * expected)
    undone *= _ENCODER_GAIN * speeds_believed
    # From `ahead` on, the servos still do for a while what they have already been told.
    committed = ca.fmax(servos.dead_time - rotors.dead_time, TICK / 2)
    drift = p.variable("servo_drift", p.rotors)  # of one that is limp
    drift += _DRIFT_GAIN * (p.variable("servo_read_rate", p.rotors) - drift)
    servo, servo_ahead, servo_free = (
        ca.if_else(held, servos.reading + drift * (servos.delay - age), servos.at(age) + offset)
        for age in (servos.dead_time, committed, 0)
    )

    seen = servos.at(servos.delay) + believed
    measured = components(ca.if_else(speeds_believed, rotors.reading, thrust), seen)
    z = ca.if_else(p.variable("refined"), components(thrust, servo), measured)
    thrust_rate, servo_rate = (
        efficiency * rotors.rate(rotors.dead_time),
        servos.rate(servos.dead_time),
    )
    servo_rate = ca.if_else(held, drift, servo_rate)
    changes = ca.horzcat(thrust_rate, servo_rate)
    momenta, rate = p.variable("spin_momenta", p.rotors), p["estimate"][ESTIMATE.rate]
    spinning = spin_torque(p["rotor_positions"], momenta, ca.horzcat(thrust, servo), changes, rate)
    reaction = p.variable("spinning_scale") * spinning
    p.function(
        "track_actuators",
        efficiency=efficiency,
        explained=clip(
            _EXPLAINING * (ca.mmax(ca.fabs(efficiency - p["efficiency"])) - _RPM_GAIN), 0, 1
        ),
        **evidence.compare(p, rotors, servos, ca.horzcat(thrust, servo), changes),
        expected_thrust=expected,
        thrust_ahead=thrust_ahead,
        asked_thrust=rotors.at(0),
        thrust_history=rotors["history"] + ca.repmat(undone, 1, _ROTORS.delays),
        servo_offset=offset - excess,
        servo_history=servos["history"] + ca.repmat(excess, 1, _SERVOS.delays),
        **_learn_deadband(p, servos, miss),
        thrust=thrust,
        servo=servo,
        servo_drift=drift,
        servo_seen=seen,
        servo_ahead=servo_ahead,
        servo_free=servo_free,
        asked_servo=servos.at(0) + excess,
        committed_s=committed,
        last_components=p.variable("components", 2 * p.rotors),
        components=z,
        component_rates=ca.horzcat(
            components(thrust_rate, servo),
            components(thrust * servo_rate * (ca.fabs(servo_rate) > _PAST_PLAY), servo + ca.pi / 2),
        ),
        last_model_acceleration=p["model_acceleration"],
        model_acceleration=_acceleration(p, thrust, servo, reaction),
        pushed_acceleration=_pushed(p),
        spin_torque=spinning,
        model_acceleration_ahead=_acceleration(p, thrust_ahead, servo_ahead, reaction),
    )


def _efficiency(p: Program, rotors: Response, expected: ca.SX) -> tuple[ca.SX, ca.SX]:
    """Which speeds are believed, and the share of its command that each rotor makes.

    The speeds alone can move that share only a little. Beyond that the IMU must confirm them.
    """
    efficiency, speeds = p.variable("efficiency", p.rotors), p.variable("speed_evidence")
    confirmed, refuted = speeds > p["evidence_needed"], speeds < -p["evidence_needed"]
    believed = ca.logic_or(confirmed, rotors.trusted * (1 - refuted))
    miss = ca.if_else(refuted, expected, rotors.reading) - efficiency * expected
    far = confirmed * evidence.is_far(p, rotors, efficiency)
    # Once it has left the band, only evidence against the speeds, or the speeds, bring it back.
    outside = (1 - refuted) * (ca.fabs(1 - efficiency) > p["efficiency_band"] + 1e-6)
    weak = ca.logic_or(confirmed * evidence.leaves_band(p, efficiency), outside)
    gain = ca.if_else(far, _FAULT_GAIN, ca.if_else(weak, _FAULT_GAIN / 5, _RPM_GAIN))
    least = _LEAST_TELLING * p["mass"] * p["gravity"] / p.rotors
    change = ca.logic_or(believed, refuted) * gain * miss * expected / (expected**2 + least**2)
    change *= 1 - p.variable("no_servo_answers")  # a rotor that is told nothing is not weak
    band = ca.if_else(ca.logic_or(far, weak), _MOST_EFFICIENCY - 1, p["efficiency_band"])
    return believed, clip(efficiency + change, 1 - band, 1 + band)


def _pass_deadband(p: Program) -> None:
    """Friction makes a servo ignore a command until that has crossed a band, as play would."""
    sent, effective, band = p.per_rotor("servo_sent", "servo_command", "deadband")
    effective = clip(effective, sent - band, sent + band)
    p.function("track_actuators", servo_command=effective, slack=sent - effective)


def _learn_deadband(p: Program, servos: Response, miss: ca.SX) -> dict[str, ca.SX]:
    """A band that is taken too narrow leaves the reading behind on whichever side it is pulled."""
    side, usual_side, usual_miss = p.per_rotor("side", "usual_side", "usual_miss")
    band, late = p["deadband"], servos.delay + servos["found_lag"]
    side += lag_gain(TICK, late) * (p["slack"] / band - side)
    speed = ca.fabs(servos.rate(servos.delay - TICK))
    informative = p["has_servo"] * (speed < _SLOW) * (ca.fabs(miss) < 2 * _WIDEST_BAND)
    informative *= servos["motion"] > _LEAST_BAND
    # Only changes count, as a load may hold a servo off its command in one direction.
    share = informative * lag_gain(TICK, 1.0)
    band -= informative * _BAND_GAIN * (miss - usual_miss) * (side - usual_side)
    return {
        "side": side,
        "usual_side": usual_side + share * (side - usual_side),
        "usual_miss": usual_miss + share * (miss - usual_miss),
        "deadband": clip(band, _LEAST_BAND / 4, _WIDEST_BAND),
    }


def _acceleration(p: Program, thrust: ca.SX, servo: ca.SX, reaction: ca.SX) -> ca.SX:
    """Section II-B: m·a = A·z and I·ω̇ = A·z - ω × I·ω, with the allocation matrix as learnt."""
    wrench, rate = p["allocation"] @ components(thrust, servo), p["estimate"][ESTIMATE.rate]
    torque = wrench[TORQUE] + imbalance(p, servo, wrench[FORCE])
    inertia = p.variable("inertia_scale") * p["inertia"]
    torque += reaction - ca.cross(rate, inertia @ rate)
    flying = ca.vertcat(wrench[FORCE] / p["mass"], ca.solve(inertia, torque)) + _pushed(p)
    return ca.if_else(p["airborne"], flying, ca.vertcat(0, 0, p["gravity"], 0, 0, 0))


def _pushed(p: Program) -> ca.SX:
    """A hard push on the tool makes the robot an inverted pendulum, which the filter must know."""
    external = p["refined"] * p.variable("aloft") * p.variable("external", WRENCH.size)
    force = matrix(p["estimate"][ESTIMATE.attitude]).T @ external[FORCE]
    inertia = p.variable("inertia_scale") * p["inertia"]
    return ca.vertcat(force / p["mass"], ca.solve(inertia, external[TORQUE]))
