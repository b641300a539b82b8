"""The one test that tells an actuator that has failed from a reading that is wrong.

Both make a reading depart from its command. Each hypothesis then says what torque the rotors make:
that of the readings, or that of the commands. The gyro decides. With e₁ and e₀ the torque that each
leaves unexplained, less its slow part, the evidence that the readings are true is

    Σ (|e₀|² - |e₁|²) / 2σ²,    σ² = noise² + the smaller of the two, lately

so a push that neither explains gives none. The sum is bounded, and fades once nothing is disputed:
every verdict can be withdrawn. There is one sum for the speeds and one for the angles, and each
takes the other readings as true or as false, whichever fits better.
"""

from functools import reduce

import casadi as ca

from controller.estimation.equations.response import Response
from controller.estimation.layout import ESTIMATE
from controller.native.algebra import clip, components, lag_gain, low_pass, spin_torque
from controller.native.program import Program
from controller.types.layout import TORQUE
from controller.types.signals import TICK

_SLOW = 0.15  # s: what changes more slowly may be a push, or an error of the model
_RECENT, _FLICKER = 0.1, 0.02  # s
_RECENT_COMMANDS = 20  # ticks: longer than any delay that can be flown with
_CREEP = 0.2  # rad/s: more than a count in a tick


def compare(
    p: Program, rotors: Response, servos: Response, actuators: ca.SX, changes: ca.SX
) -> dict[str, ca.SX]:
    """Finds the readings that are in dispute, and each rotor's torque under each hypothesis.

    `actuators` has the thrusts and angles as they are believed, and `changes` their rates.
    """
    results: dict[str, ca.SX] = {}
    commanded, expected = rotors.at(rotors.dead_time), rotors.at(rotors.delay)
    far = is_far(p, rotors, p["efficiency"])
    weak = leaves_band(p, p["efficiency"])
    wrong = ca.logic_or(far, weak)
    p.variable("some_servo_moves")  # some reading has just moved by more than it may flicker
    silent, exchanged = _speeds_unanswered(p, rotors, results)

    aimed, miss = servos.at(servos.dead_time), servos.reading - servos.at(servos.delay)
    unanswered = _servos_unanswered(p, servos, results)
    stopped = (1 - servos.trusted) * (ca.fabs(miss) > p["servo_sticking"])
    # If no servo moves though one should, no command may be arriving for the rotors either.
    no_servo_answers = (
        p["airborne"] * (1 - p["some_servo_moves"]) * ca.mmax(stopped + unanswered) > 0
    )
    doubted = ca.mmax(ca.vertcat(silent, exchanged, no_servo_answers))
    unconfirmed = doubted * (p["speed_evidence"] < p["evidence_needed"])
    (thrust, servo), (thrust_rate, servo_rate) = ca.horzsplit(actuators), ca.horzsplit(changes)
    read_rate = (servos.reading - p["last_servo_reading"]) / TICK
    hypotheses = {
        "speeds_true": (commanded + rotors.reading - expected, servo, servo_rate),
        "speeds_false": (commanded, servo, servo_rate),
        "angles_true": (thrust, servos.reading, read_rate),
        "angles_false": (thrust, aimed, servos.rate(servos.dead_time)),
    }
    believed = _torques(p, components(thrust, servo), actuators, changes)
    for name, (force, angle, rate) in hypotheses.items():
        state, change = ca.horzcat(force, angle), ca.horzcat(thrust_rate, rate)
        results[name] = believed - _torques(p, components(force, angle), state, change)
    return results | {
        "speeds_disputed": ca.logic_or(wrong, doubted),
        "speeds_exchanged": exchanged,
        "no_servo_answers": no_servo_answers,
        "thrust_suspect": p["airborne"] * ca.mmax(ca.vertcat(wrong, unconfirmed, no_servo_answers)),
        "servo_suspect": ca.logic_or(
            ca.mmax(p["servo_failing_s"]) > p["doubt_s"], no_servo_answers
        ),
        "angles_disputed": ca.logic_or(unanswered, stopped),
        # No frozen reading moves.
        "disputed": ca.logic_or(ca.mmax(far), ca.mmax(unanswered)),
        "servo_read_rate": read_rate,
        "angles_live": ca.mmax(unanswered * servos.trusted * (ca.fabs(read_rate) > _CREEP)),
    }


def leaves_band(p: Program, efficiency: ca.SX) -> ca.SX:
    """Whether it is at the edge of what speeds alone can make of it, or beyond."""
    return ca.fabs(1 - efficiency) > p["efficiency_band"] - 1e-6


def is_far(p: Program, rotors: Response, efficiency: ca.SX) -> ca.SX:
    """Whether each speed lies outside all that its rotor has lately been told, so that no error of
    timing explains it."""
    recent = [rotors["command"], *ca.horzsplit(rotors["history"])]
    low, high = (efficiency * reduce(pick, recent) for pick in (ca.fmin, ca.fmax))
    band, noise = p["efficiency_band"], p["thrust_noise"]
    below = rotors.reading < (1 - band) * low - noise
    return ca.logic_or(below, rotors.reading > (1 + band) * high + noise)


def _torques(p: Program, z: ca.SX, actuators: ca.SX, changes: ca.SX) -> ca.SX:
    """A column for each rotor: the torque of its thrust, and of its spinning parts."""
    columns, rate = [], p["estimate"][ESTIMATE.rate]
    for i in range(p.rotors):
        own, spinning = slice(2 * i, 2 * i + 2), p["spin_momenta"][i]
        torque = spin_torque(
            p["rotor_positions"][:, i], spinning, actuators[i, :], changes[i, :], rate
        )
        columns.append(p["allocation"][TORQUE, own] @ z[own] + torque)
    return ca.horzcat(*columns)


def _speeds_unanswered(
    p: Program, rotors: Response, results: dict[str, ca.SX]
) -> tuple[ca.SX, ca.SX]:
    """Whether the speeds' small differences follow no command, or those of the rotors' neighbours.

    That shows stale or exchanged speeds in a hover too, where all are nearly right.
    """
    both = ca.horzcat(rotors.at(rotors.delay), rotors.reading)
    quick = _quick(p, "speeds", both, results)
    asked, read = (column - ca.sum1(column) / p.rotors for column in ca.horzsplit(quick))
    own = ca.sumsqr(read - p["efficiency"] * asked)
    others = {
        "silent": 0 * asked,
        "ahead": ca.vertcat(asked[1:], asked[0]),
        "behind": ca.vertcat(asked[-1], asked[:-1]),
    }
    found = []
    for name, instead in others.items():
        step = _step(p, name, ca.sumsqr(read - instead), own, p["speed_step"], results)
        total = p.variable(f"speeds_{name}") + clip(step, -1, 1)
        total = results[f"speeds_{name}"] = p["airborne"] * clip(total, 0, 3 * p["evidence_needed"])
        found.append(total > 2 * p["evidence_needed"])
    return found[0], ca.logic_or(*found[1:])


def _servos_unanswered(p: Program, servos: Response, results: dict[str, ca.SX]) -> ca.SX:
    """Whether each reading moves far less than its command, or away from all recent commands.

    Neither hangs on the servo's delay. It takes as long to clear a servo as it has been failing.
    """
    last, asked, moved, failing = p.per_rotor(
        "last_servo_reading", "servo_asked", "servo_moved", "servo_failing_s"
    )
    recent = p.variable("recent_servo_commands", p.rotors, _RECENT_COMMANDS)
    recent = ca.horzcat(p["servo_sent"], recent[:, : _RECENT_COMMANDS - 1])
    low, high = (reduce(pick, ca.horzsplit(recent)) for pick in (ca.fmin, ca.fmax))
    rate, slack = (servos.reading - last) / TICK, p["servo_sticking"]
    away = ca.logic_or((last > high + slack) * (rate > 0), (last < low - slack) * (rate < 0))
    gain = lag_gain(TICK, _RECENT)
    # No servo follows a command that flickers from tick to tick.
    rates = p.variable("servo_smooth_rates", p.rotors, 2)
    rates += lag_gain(TICK, _FLICKER) * (ca.horzcat(servos.rate(servos.delay), rate) - rates)
    asked += gain * (ca.fabs(rates[:, 0]) - asked)
    moved += gain * (ca.fabs(rates[:, 1]) * (1 - 2 * away) - moved)
    fails = (asked > p["servo_asked_rate"]) * (moved < p["answer_share"] * asked)
    # While none moves, the fault may be the commands', and must not be held against a servo.
    longest = ca.if_else(p["some_servo_moves"], p["servo_cleared_s"], p["doubt_s"] + TICK)
    failing = p["airborne"] * clip(failing + TICK * (2 * fails - 1), 0, ca.fmax(longest, failing))
    results.update(
        last_servo_reading=servos.reading,
        recent_servo_commands=recent,
        servo_smooth_rates=rates,
        servo_asked=asked,
        servo_moved=moved,
        servo_fails=fails,
        servo_failing_s=failing,
        servo_unanswered=failing > TICK / 2,
    )
    return results["servo_unanswered"]


def weigh(p: Program) -> None:
    """Adds the tick's evidence, after the residual is known."""
    results: dict[str, ca.SX] = {}
    # The paper's residual takes off the readings' z, and leaves the gyro's lag in.
    lacking = p["inertia"] @ ca.sum2(p["unseen_angular_accelerations"]) / 2
    lacking += p["allocation"][TORQUE, :] @ (p["components"] - components(p["thrust"], p["servo"]))
    lacking = low_pass(p, "lacking_filter", lacking, p["input_filter_hz"], results)
    innovation = p["innovation"][TORQUE] + (1 - p["refined"]) * lacking
    innovation = _quick(p, "innovation", innovation, results)
    share = lag_gain(TICK, p["gyro_lag"] * p["estimate"][ESTIMATE.lag_scale] + TICK)
    changes = {}
    for name in ("speeds_true", "speeds_false", "angles_true", "angles_false"):
        # Through the gyro's lag, and the same filters as the residual.
        change = p.variable(f"{name}_lagged", p[name].numel())
        change = results[f"{name}_lagged"] = change + share * (ca.vec(p[name]) - change)
        change = low_pass(p, f"{name}_filter", change, p["input_filter_hz"], results)
        change = ca.reshape(_quick(p, name, change, results), p[name].shape)
        changes[name] = change @ p[f"{name.partition('_')[0]}_disputed"]
    # Readings that move cannot be frozen, and no fault gives a rotor its neighbour's speed.
    known = {"speed": -p["speeds_exchanged"], "angle": p["angles_live"]}
    for kind, other in (("speed", "angle"), ("angle", "speed")):
        squares = [
            ca.fmin(
                ca.sumsqr(innovation + changes[f"{kind}s_{verdict}"] + changes[f"{other}s_true"]),
                ca.sumsqr(innovation + changes[f"{kind}s_{verdict}"] + changes[f"{other}s_false"]),
            )
            for verdict in ("true", "false")
        ]
        step = p["has_imu"] * _step(p, kind, squares[0], squares[1], p["torque_noise"], results)
        # A reading's own noise predicts a torque that never occurs; that must not count.
        apart = ca.sumsqr(changes[f"{kind}s_true"] - changes[f"{kind}s_false"])
        step *= apart > (p["torque_noise"] / 2) ** 2
        step += known[kind] * lag_gain(TICK, _RECENT) * p["evidence_needed"]
        total, most = p[f"{kind}_evidence"], 2 * p["evidence_needed"]
        faded = total * (1 - lag_gain(TICK, _RECENT))
        counts = ca.mmax(p[f"{kind}s_disputed"]) * p["airborne"]
        results[f"{kind}_evidence"] = ca.if_else(counts, clip(total + step, -most, most), faded)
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
