"""The one test that tells an actuator that has failed from a reading that is wrong.

Both make a reading depart from its command. Each hypothesis then says what torque the rotors make:
that of the readings, or that of the commands. The gyro decides. With e₁ and e₀ the torque that each
leaves unexplained, less its slow part, the evidence that the readings are true is

    Σ (|e₀|² - |e₁|²) / 2σ²,    σ² = noise² + the smaller of the two, lately

so a push that neither explains gives none. The sum is bounded, and fades once nothing is disputed:
every verdict can be withdrawn. There is one sum for the speeds, and one for the angles.
"""

import casadi as ca

from controller.estimation.equations.response import Response
from controller.native.algebra import clip, components, lag_gain, low_pass
from controller.native.program import Program
from controller.types.layout import TORQUE
from controller.types.signals import TICK

_SLOW = 0.15  # s: what changes more slowly may be a push, or an error of the model
_RECENT = 0.1  # s


def compare(
    p: Program, rotors: Response, servos: Response, thrust: ca.SX, servo: ca.SX
) -> dict[str, ca.SX]:
    """Finds the readings that are in dispute, and z as each hypothesis has it."""
    results: dict[str, ca.SX] = {}
    commanded, expected = rotors.at(rotors.dead_time), rotors.at(rotors.delay)
    late = ca.fabs(rotors.rate(rotors.delay)) * p["reading_timing_s"]
    allowed = p["thrust_noise"] + p["efficiency_band"] * expected + late
    far = ca.fabs(rotors.reading - expected) > allowed
    weak = ca.fabs(1 - p["efficiency"]) > 1.001 * p["efficiency_band"]
    disputed = ca.logic_or(ca.logic_or(far, weak), _speeds_unanswered(p, rotors, results))

    aimed, miss = servos.at(servos.dead_time), servos.reading - servos.at(servos.delay)
    unanswered = _servos_unanswered(p, servos, results)
    stopped = (1 - servos.trusted) * (ca.fabs(miss) > p["servo_sticking"])
    return results | {
        "speeds_disputed": disputed,
        "angles_disputed": ca.logic_or(unanswered, stopped),
        "speeds_true": components(commanded + rotors.reading - expected, servo),
        "speeds_false": components(commanded, servo),
        "angles_true": components(thrust, servos.reading),
        "angles_false": components(thrust, aimed),
    }


def _speeds_unanswered(p: Program, rotors: Response, results: dict[str, ca.SX]) -> ca.SX:
    """Whether the speeds have stopped showing the differences between the rotors' commands.

    That shows stale or exchanged speeds in a hover too, where all are nearly right.
    """
    both = ca.horzcat(p["efficiency"] * rotors.at(rotors.delay), rotors.reading)
    quick = _quick(p, "speeds", both, results)
    asked, read = (column - ca.sum1(column) / p.rotors for column in ca.horzsplit(quick))
    step = _step(p, "speeds", ca.sumsqr(read), ca.sumsqr(read - asked), p["speed_step"], results)
    total = p.variable("speeds_unanswered") + clip(step, -1, 1)
    total = results["speeds_unanswered"] = p["airborne"] * clip(total, 0, 3 * p["evidence_needed"])
    return total > 2 * p["evidence_needed"]


def _servos_unanswered(p: Program, servos: Response, results: dict[str, ca.SX]) -> ca.SX:
    """Whether each reading moves far less than its command. Speeds are compared, not angles, so
    that a delay does not count."""
    last, asked, moved = p.per_rotor("last_servo_reading", "servo_asked", "servo_moved")
    gain = lag_gain(TICK, _RECENT)
    asked += gain * (ca.fabs(servos.rate(servos.delay)) - asked)
    moved += gain * (ca.fabs(servos.reading - last) / TICK - moved)
    unanswered = (asked > p["servo_asked_rate"]) * (moved < p["servo_answer_share"] * asked)
    results.update(last_servo_reading=servos.reading, servo_asked=asked, servo_moved=moved)
    results["servo_unanswered"] = p["airborne"] * unanswered
    return results["servo_unanswered"]


def weigh(p: Program) -> None:
    """Adds the tick's evidence, after the residual is known."""
    results: dict[str, ca.SX] = {}
    innovation = _quick(p, "innovation", p["innovation"][TORQUE], results)
    for kind in ("speed", "angle"):
        disputed, squares = p[f"{kind}s_disputed"], []
        chosen = ca.vec(ca.repmat(disputed.T, 2, 1))
        for name in (f"{kind}s_true", f"{kind}s_false"):
            # Through the same filters as the residual, in which `components` has been taken off.
            change = p["components"] - p[name]
            change = low_pass(p, f"{name}_filter", change, p["input_filter_hz"], results)
            change = chosen * _quick(p, name, change, results)
            squares.append(ca.sumsqr(innovation + p["nominal_allocation"][TORQUE, :] @ change))
        step = _step(p, kind, squares[0], squares[1], p["torque_noise"], results)
        total, most = p[f"{kind}_evidence"], 2 * p["evidence_needed"]
        faded = total * (1 - lag_gain(TICK, _RECENT))
        counts = ca.mmax(disputed) * p["airborne"]
        total = ca.if_else(counts, clip(total + p["has_imu"] * step, -most, most), faded)
        results[f"{kind}_evidence"] = total
    p.function("split_residual", **results)


def _quick(p: Program, name: str, value: ca.SX, results: dict[str, ca.SX]) -> ca.SX:
    slow = p.variable(f"{name}_trend", *value.shape)
    slow = results[f"{name}_trend"] = slow + lag_gain(TICK, _SLOW) * (value - slow)
    return value - slow


def _step(
    p: Program, name: str, first: ca.SX, second: ca.SX, noise: ca.SX, results: dict[str, ca.SX]
) -> ca.SX:
    """The log-likelihood ratio of the hypotheses that leave these squared errors."""
    least, usual = ca.fmin(first, second), p.variable(f"{name}_unexplained")
    usual = results[f"{name}_unexplained"] = usual + lag_gain(TICK, _RECENT) * (least - usual)
    return (second - first) / (2 * (noise**2 + ca.fmax(usual, least)))
