"""The wrench that the nominal model leaves unexplained, and its split into two parts.

    residual = (m·f - A·z, I·ω̇ + ω × I·ω - A·z) = Φ(z)·θ + external

The residual, in the body frame, is the paper's estimate (section V-B); the split is ours. θ holds
the errors that are constant in the body and a slowly drifting bias. The model is linear in θ, so a
plain Kalman filter learns it. It pauses while something touches the robot.
"""

import casadi as ca

from controller.estimation.equations import kalman, navigation
from controller.estimation.layout import ESTIMATE, ModelErrors
from controller.native.algebra import (
    UP,
    clip,
    imbalance,
    lag_gain,
    length,
    low_pass,
    matrix,
    sideways,
    sigmoid,
    turned,
)
from controller.native.program import Program
from controller.types.layout import ANGULAR, FORCE, TORQUE, WRENCH
from controller.types.signals import IMU_PERIOD, TICK

_HALVES = {"force": FORCE, "torque": TORQUE}
_CREEP = 10.0  # s
_FAST_GATE = 2.5  # the residual before the output filter is this much noisier, and earlier
_QUICKER = 1.6  # the control law's filter, against that of the reported estimate
_SLOW = 0.3  # s: a faster change is a ripple, which a loop that rings does not chase
_JITTER = 3.5  # times its mean size, which vibration does not reach
_INERTIA_ERROR = (-0.45, 0.15)  # too much raises the gain, and play in the servos looks like it
_DIFFERENTIATOR = (0, -1, 8, 0, -8, 1)  # twelfths, newest sample first


def define(p: Program) -> None:
    """`split_residual` runs once a tick, after the state filter."""
    parts = ModelErrors(p.rotors)
    p.variable("nominal_allocation", WRENCH.size, 2 * p.rotors)
    p.function("split_residual", tilted=ca.sin(p["servo"]) ** 2, in_wake=_in_wake(p))
    p.scalars("derivative_filter_hz", "input_filter_hz", "output_filter_hz")
    p.scalars(*(f"{half}_{figure}" for half in _HALVES for figure in ("threshold", "steepness")))
    rotation, results = matrix(p["estimate"][ESTIMATE.attitude]), dict[str, ca.SX]()

    def filtered(name: str) -> ca.SX:
        values = low_pass(p, f"{name}_filter", ca.vec(p[name]), p["input_filter_hz"], results)
        return ca.reshape(values, p[name].shape)

    residual, components = _residual(p, results)
    theta = p.variable("theta", parts.size)
    bias = ca.vertcat(rotation.T @ theta[parts.force_bias], theta[parts.torque_bias])
    model_error = _allocation_error(p, theta, parts) @ components + bias
    # The residual already holds these three as learnt, so only their derivatives are needed.
    regressor = ca.jacobian(model_error, theta)
    regressor[:, parts.timing] = -p["allocation"] @ filtered("component_rates")
    regressor[TORQUE, parts.spinning] = filtered("spin_torque")
    # The model's angular acceleration stands in for the gyro's, whose noise would bias the fit.
    regressor[TORQUE, parts.inertia] = -p["inertia"] @ filtered("model_acceleration")[ANGULAR]
    external = _external(p, residual - model_error, results)
    p.function(
        "split_residual",
        **results,
        innovation=residual - model_error,
        regressor=regressor,
        external=external,
        model_error=ca.vertcat(rotation @ model_error[FORCE], rotation @ model_error[TORQUE]),
    )
    _learn(p, parts)


def _learn(p: Program, parts: ModelErrors) -> None:
    """A Kalman filter for θ, which is trusted less the more it looks like a touch."""
    p.variable("theta_covariance", parts.size, parts.size)
    p.matrix_function(
        "split_residual",
        lambda regressor, covariance: {"unlearnt": ca.sum2((regressor @ covariance) * regressor)},
        "regressor",
        "theta_covariance",
    )
    results: dict[str, ca.SX] = {}
    learning, declared = p.scalars("learning", "declared")
    contact = clip(declared + _contact_by_size(p, p["external"], p["unlearnt"], results), 0, 1)
    p.function("split_residual", **results, contact=contact)

    trust, nominal = learning * (1 - p["contact"]) * (1 - p["disputed"]), p["nominal_allocation"]
    drift = p.variable("theta_drift", parts.size) ** 2 * (TICK * trust)
    kalman.predict(p, "split_residual", "theta_covariance", ca.SX.eye(parts.size), drift)
    variance = p.variable("residual_noise", WRENCH.size) ** 2
    theta = p["theta"] + kalman.update(
        p, "split_residual", "theta_covariance", p["regressor"], p["innovation"], variance, trust
    )
    theta[parts.inertia] = clip(theta[parts.inertia], *_INERTIA_ERROR)
    theta[parts.spinning] = clip(theta[parts.spinning], 0, 1.5)
    p.function(
        "split_residual",
        inertia_scale=1 + theta[parts.inertia],
        spinning_scale=theta[parts.spinning],
        theta=theta,
        bias=theta[parts.bias],
        thrust_timing=theta[parts.thrust_timing],
        servo_timing=theta[parts.servo_timing],
        allocation=nominal + _allocation_error(p, theta, parts),
        state=navigation.state(p),
        state_ahead=navigation.state(p, p["thrust_dead_time"]),
        magnitude=ca.norm_1(ca.vertcat(p["estimate"], ca.diag(p["covariance"]), theta))
        + ca.norm_1(ca.vertcat(p["external"], p["model_acceleration_ahead"])),
    )


def _residual(p: Program, results: dict[str, ca.SX]) -> tuple[ca.SX, ca.SX]:
    """The filtered residual, and z through the same filter. All is aligned on the tick's middle.

    `refined` adds what the paper leaves out: the IMU's lag and lever arm, and the imbalance. And z
    is then the actuators' model, which is on time and smooth, in place of their readings.
    """
    refined, mass, inertia = p["refined"], p["mass"], p["inertia_scale"] * p["inertia"]
    rate, arm = p["estimate"][ESTIMATE.rate], p["imu_position"]
    derivative = p["gyros"] @ ca.DM(_DIFFERENTIATOR) / (12 * IMU_PERIOD)
    turning = low_pass(p, "derivative_filter", derivative, p["derivative_filter_hz"], results)

    z = (p["components"] + p["last_components"]) / 2
    made = p["nominal_allocation"] @ z
    force = ca.sum2(p["specific_forces"]) / 2 - ca.cross(rate, ca.cross(rate, arm))
    force = ca.if_else(refined, force, ca.sum2(p["raw_specific_forces"]) / 2)
    unseen = ca.sum2(p["unseen_angular_accelerations"]) / 2
    torque = ca.cross(rate, inertia @ rate)
    torque += refined * (inertia @ unseen - imbalance(p, p["servo"], made[FORCE]))
    torque -= p["spinning_scale"] * p["spin_torque"]
    cutoff = p["input_filter_hz"]
    inputs = low_pass(p, "input_filter", ca.vertcat(mass * force, torque) - made, cutoff, results)
    components = low_pass(p, "component_filter", z, cutoff, results)

    # The accelerometer measures its lever arm's tangential acceleration later than the gyro does.
    tangential = p.variable("tangential", 3)
    later = ca.fmax(_imu_lag(p, "accelerometer") - _imu_lag(p, "gyro"), 0)
    tangential = tangential + lag_gain(TICK, later) * (ca.cross(turning, arm) - tangential)
    results["tangential"] = tangential
    return inputs + ca.vertcat(-refined * mass * tangential, inertia @ turning), components


def _imu_lag(p: Program, sensor: str) -> ca.SX:
    return p[f"{sensor}_lag"] * p["estimate"][ESTIMATE.lag_scale]


def _in_wake(p: Program) -> ca.SX:
    """About 1 for a rotor at which another blows as hard as in a hover, and 0 for one aside.

    The shape is a guess. Its size is learnt, and the estimate of the wrench takes what is left.
    """
    places, hover = ca.horzsplit(p["rotor_positions"]), p["mass"] * p["gravity"] / p.rotors
    wakes = ca.SX.zeros(p.rotors)
    for j, source in enumerate(places):
        axis = ca.sin(p["servo"][j]) * sideways(source) + ca.cos(p["servo"][j]) * UP
        strength = ca.sqrt(p["thrust_ahead"][j] / hover)
        for i, place in enumerate(places):
            if i != j:
                wakes[i] += (
                    strength
                    * ca.fmax(ca.dot(axis, source - place) / length(source - place), 0) ** 3
                )
    return wakes


def _allocation_error(p: Program, theta: ca.SX, parts: ModelErrors) -> ca.SX:
    """What θ adds to the allocation matrix, to first order, at the present tilts and thrusts."""
    nominal, gains = p["nominal_allocation"], theta[parts.rotor_gain]
    gains += theta[parts.tilt_gain] * p["tilted"] + theta[parts.wake_gain] * p["in_wake"]
    pairs = zip(ca.vertsplit(gains), ca.vertsplit(theta[parts.servo_zero]), strict=True)
    blocks = [ca.blockcat([[gain, zero], [-zero, gain]]) for gain, zero in pairs]
    force = nominal[FORCE, :]
    body = ca.vertcat(-theta[parts.mass] * force, -ca.skew(theta[parts.cog]) @ force)
    return nominal @ ca.diagcat(*blocks) + body


def _external(p: Program, innovation: ca.SX, results: dict[str, ca.SX]) -> ca.SX:
    """The innovation through the output filter: a world force and a body torque."""
    refined, q, rate = p["refined"], p["estimate"][ESTIMATE.attitude], p["estimate"][ESTIMATE.rate]
    # About the tool, a steady push's torque is steady however the robot sways: filter it there.
    lever = refined * p.variable("tool", 3)
    about_tool = innovation[TORQUE] - ca.cross(lever, innovation[FORCE])
    # The force was measured a while ago, and a poke turns the robot fast enough for that to matter.
    filter_ticks = 1 / (2**0.5 * ca.pi * (p["input_filter_hz"] * TICK))
    age = TICK * (0.5 + filter_ticks)
    then = matrix(turned(q, -refined * age * rate))
    unfiltered = ca.vertcat(then @ innovation[FORCE], about_tool)
    external = low_pass(p, "output_filter", unfiltered, p["output_filter_hz"], results)
    quick = low_pass(p, "quick_filter", unfiltered, _QUICKER * p["output_filter_hz"], results)
    # What that has not passed yet, less what noise could be: an impact is met at once.
    transient = unfiltered - quick
    for half, part in _HALVES.items():
        size, usual = length(transient[part]), p.variable(f"{half}_jitter")
        least = _FAST_GATE * p[f"{half}_threshold"]
        noise = ca.fmax(least, _JITTER * usual)
        results[f"{half}_jitter"] = usual + lag_gain(TICK, 1.0) * (ca.fmin(size, noise) - usual)
        transient[part] *= ca.fmax(1 - noise / size, 0)
    transient += quick - external
    slow = p.variable("slow_filter", WRENCH.size)
    slow = results["slow_filter"] = slow + lag_gain(TICK, _SLOW) * (external - slow)
    ripple = results["ripple"] = external - slow
    for wrench in (external, transient, ripple):
        wrench[TORQUE] += ca.cross(lever, matrix(q).T @ wrench[FORCE])
    results["transient"] = transient
    # What seemed to come from outside is being explained by a rotor, and must not count twice.
    for name in ("output_filter", "quick_filter", "slow_filter"):
        results[name] *= 1 - p["explained"]
    return external


def _contact_by_size(
    p: Program, external: ca.SX, variances: ca.SX, results: dict[str, ca.SX]
) -> ca.SX:
    """From 0 to 1: whether the wrench is more than the errors not yet learnt could explain.

    A push tilts the robot into attitudes where more is unlearnt, so during one that allowance only
    creeps up.
    """
    pace = ca.if_else(p.variable("contact") > 0.5, TICK / _CREEP, 1)
    contact = 0
    for half, part in _HALVES.items():
        spread, allowance = 2 * ca.sqrt(ca.sum1(variances[part])), p.variable(f"{half}_allowance")
        allowance = ca.fmin(spread, allowance + pace * (spread - allowance))
        results[f"{half}_allowance"] = allowance
        size = length(external[part]) + length(p["transient"][part])
        excess = size - allowance - p[f"{half}_threshold"]
        contact = ca.fmax(contact, sigmoid(2 * p[f"{half}_steepness"] * excess))
    return contact
