"""The wrench that the nominal model leaves unexplained, and its split into two parts.

    residual = (m·f - A·z, I·ω̇ + ω × I·ω - A·z) = Φ(z)·θ + external

The residual, in the body frame, is the paper's estimate (section V-B); the split is ours. θ holds
the errors that are constant in the body and a slowly drifting bias. The model is linear in θ, so a
plain Kalman filter learns it. It pauses while something touches the robot.
"""

import casadi as ca

from controller.estimation.equations import navigation
from controller.estimation.layout import ESTIMATE, ModelErrors
from controller.native.algebra import (
    clip,
    imbalance,
    kalman_update,
    lag_gain,
    length,
    low_pass,
    matrix,
    sigmoid,
    symmetric,
    turned,
)
from controller.native.program import Program
from controller.types.layout import FORCE, TORQUE, WRENCH
from controller.types.signals import IMU_PERIOD, TICK

_HALVES = {"force": FORCE, "torque": TORQUE}
_CREEP = 10.0  # s
_FAST_GATE = 2.5  # the residual before the output filter is this much noisier, and earlier
_DIFFERENTIATOR = (0, -1, 8, 0, -8, 1)  # twelfths, newest sample first


def define(p: Program) -> None:
    """`split_residual` runs once a tick, after the state filter."""
    parts = ModelErrors(p.rotors)
    nominal = p.variable("nominal_allocation", WRENCH.size, 2 * p.rotors)
    p.scalars("refined", "derivative_filter_hz", "input_filter_hz", "output_filter_hz")
    p.scalars(*(f"{half}_{figure}" for half in _HALVES for figure in ("threshold", "steepness")))
    rotation, results = matrix(p["estimate"][ESTIMATE.attitude]), dict[str, ca.SX]()

    residual, components = _residual(p, results)
    theta = p.variable("theta", parts.size)
    bias = ca.vertcat(rotation.T @ theta[parts.force_bias], theta[parts.torque_bias])
    model_error = _allocation_error(nominal, theta, parts) @ components + bias
    innovation = residual - model_error
    external = _external(p, innovation, results)

    regressor = ca.jacobian(model_error, theta)
    covariance = symmetric(p.variable("theta_covariance", parts.size, parts.size))
    touched = _touch(
        p, external, innovation, ca.sum2((regressor @ covariance) * regressor), results
    )
    learning, guarded = p.scalars("learning", "guarded")
    trust = learning * (1 - guarded * touched)
    variance = p.variable("residual_noise", WRENCH.size) ** 2
    correction, covariance = kalman_update(covariance, regressor, innovation, variance, trust)
    covariance += ca.diag(p.variable("theta_drift", parts.size) ** 2) * (TICK * trust)
    theta = theta + correction

    p.variable("external_acceleration", 3)
    p.function(
        "split_residual",
        **results,
        touched=touched * guarded,
        theta=theta,
        theta_covariance=covariance,
        bias=theta[parts.bias],
        allocation=nominal + _allocation_error(nominal, theta, parts),
        external=external,
        external_acceleration=external[FORCE] / p["mass"],
        model_error=ca.vertcat(rotation @ model_error[FORCE], rotation @ model_error[TORQUE]),
        state=navigation.state(p),
        state_ahead=navigation.state(p, p["command_delay"]),
    )


def _residual(p: Program, results: dict[str, ca.SX]) -> tuple[ca.SX, ca.SX]:
    """The filtered residual, and z through the same filter. All is aligned on the tick's middle.

    `refined` adds what the paper leaves out: the IMU's lag and lever arm, and the imbalance.
    """
    refined, mass, inertia = p["refined"], p["mass"], p["inertia"]
    rate, arm = p["estimate"][ESTIMATE.rate], p["imu_position"]
    derivative = p["gyros"] @ ca.DM(_DIFFERENTIATOR) / (12 * IMU_PERIOD)
    turning = low_pass(p, "derivative_filter", derivative, p["derivative_filter_hz"], results)

    made = p["nominal_allocation"] @ (p["measured_components"] + p["last_measured_components"]) / 2
    force = ca.sum2(p["specific_forces"]) / 2 - ca.cross(rate, ca.cross(rate, arm))
    force = ca.if_else(refined, force, ca.sum2(p["raw_specific_forces"]) / 2)
    unseen = ca.sum2(p["unseen_angular_accelerations"]) / 2
    torque = ca.cross(rate, inertia @ rate)
    torque += refined * (inertia @ unseen - imbalance(p, p["servo"], made[FORCE]))
    cutoff = p["input_filter_hz"]
    inputs = low_pass(p, "input_filter", ca.vertcat(mass * force, torque) - made, cutoff, results)
    components = low_pass(p, "component_filter", p["smooth_components"], cutoff, results)

    # The accelerometer feels its lever arm's tangential acceleration later than the gyro does.
    tangential = p.variable("tangential", 3)
    later = ca.fmax(_imu_lag(p, "accelerometer") - _imu_lag(p, "gyro"), 0)
    tangential = tangential + lag_gain(TICK, later) * (ca.cross(turning, arm) - tangential)
    results["tangential"] = tangential
    return inputs + ca.vertcat(-refined * mass * tangential, inertia @ turning), components


def _imu_lag(p: Program, sensor: str) -> ca.SX:
    return p[f"{sensor}_lag"] * clip(p["estimate"][ESTIMATE.lag_scale], 0, 2)


def _allocation_error(nominal: ca.SX, theta: ca.SX, parts: ModelErrors) -> ca.SX:
    """What θ adds to the allocation matrix, to first order."""
    pairs = zip(
        *(ca.vertsplit(theta[part]) for part in (parts.rotor_gain, parts.servo_zero)), strict=True
    )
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
    # The force was felt a while ago, and a poke turns the robot fast enough for that to matter.
    filter_ticks = 1 / (2**0.5 * ca.pi * (p["input_filter_hz"] * TICK))
    age = _imu_lag(p, "accelerometer") + TICK * (0.5 + filter_ticks)
    then = matrix(turned(q, -refined * age * rate))
    unfiltered = ca.vertcat(then @ innovation[FORCE], about_tool)
    external = low_pass(p, "output_filter", unfiltered, p["output_filter_hz"], results)
    # What the filter has not passed yet, less what noise could be: a blow is met at once.
    transient = unfiltered - external
    for half, part in _HALVES.items():
        noise = _FAST_GATE * p[f"{half}_threshold"]
        transient[part] *= ca.fmax(1 - noise / length(transient[part]), 0)
    for wrench in (external, transient):
        wrench[TORQUE] += ca.cross(lever, matrix(q).T @ wrench[FORCE])
    results["transient"] = transient
    return external


def _touch(
    p: Program, external: ca.SX, innovation: ca.SX, variances: ca.SX, results: dict[str, ca.SX]
) -> ca.SX:
    """From 0 to 1: whether the wrench is more than the errors not yet learnt could explain.

    A push tilts the robot into attitudes where more is unlearnt, so during one that allowance only
    creeps up.
    """
    pace = ca.if_else(p.variable("touched") > 0.5, TICK / _CREEP, 1)
    touched = 0
    for half, part in _HALVES.items():
        spread, allowance = 2 * ca.sqrt(ca.sum1(variances[part])), p.variable(f"{half}_allowance")
        allowance = ca.fmin(spread, allowance + pace * (spread - allowance))
        results[f"{half}_allowance"] = allowance
        size = ca.fmax(length(external[part]), length(innovation[part]) / _FAST_GATE)
        excess = size - allowance - p[f"{half}_threshold"]
        touched = ca.fmax(touched, sigmoid(2 * p[f"{half}_steepness"] * excess))
    return touched
