"""The error-state Kalman filter of the IMU's pose, valid at every attitude.

Position and velocity are in the world frame; all else is in the body frame.

The board low-passes both IMU signals. Inverting that filter would multiply the noise, so the part
that it removes is taken from the actuator model's acceleration a instead:

    specific force = calibrated reading + lag_scale · (a - lagged a)

The body frame is the one that motion capture tracks. Turning the robot reveals `lag_scale`, the
IMU's tilt in that frame, its gains, and the poses' latency. Vibration is measured as it comes, and
added to the tuning's noise.

The gyro shows an unmodelled angular acceleration α only through its lag, so the covariance's rate
is ω - lag·α. With ω itself, a sudden rise of the reading would pass for a fall of α.
"""

from dataclasses import fields

import casadi as ca

from controller.estimation.equations import kalman
from controller.estimation.layout import ERROR, ESTIMATE
from controller.native.algebra import (
    UP,
    clip,
    conjugate,
    lag_gain,
    matrix,
    multiply,
    packed,
    turned,
)
from controller.native.program import Program
from controller.types.layout import ANGULAR, BODY, LINEAR, VECTOR, WRENCH
from controller.types.thresholds import Thresholds
from controller.types.tuning import FilterTuning

NEWEST = 0  # the column of the last sample, in a variable that keeps a few
_GYROS_KEPT = 6
_VIBRATION_MEMORY = 0.5  # s
_ALIAS_SHARE, _ALIAS_SECONDS = 0.3, 0.5  # of the vibration; and how long that lasts
_TONAL = 2.0  # a tone does not average out as noise of its size would
_MOST_ACC_NOISE, _MOST_GYRO_NOISE = 6.0, 0.15  # beyond these, the model would be trusted alone
_IMPACT_RATE = 0.08  # rad/s of lasting innovation, at which the model's drift doubles
_SUDDEN = 4.0  # standard deviations of one sample's innovation, which noise does not reach
_SUDDEN_SECONDS = 0.05  # over which a sudden change of rate is taken to have come about
_TURNING = 0.3  # rad/s: in a slower turn, noise would pass for a wrong gain of the gyro
_GYRO_BIAS_DRIFT = 2e-4
_SCALE_DRIFT = 2e-3
_MODEL_ONLY_NOISE = 2.5  # m/s²: of the model alone, as if it were an accelerometer
_UNKNOWN_ACC, _UNKNOWN_TURNING = 1.5, 8.0  # m/s² and rad/s², since a late pose was taken


def declare(p: Program) -> None:
    p.variable("estimate", ESTIMATE.size)
    p.variable("covariance", ERROR.size, ERROR.size)
    p.scalars(*(field.name for field in fields(FilterTuning)), "accelerometer_lag", "gyro_lag")
    p.scalars(*(field.name for field in fields(Thresholds)))
    p.variable("imu_position", 3)
    p.variable("aloft")  # near the ground the model is wrong, and says nothing of any timing
    # Specific force and angular acceleration, as the actuator model gives them.
    for name in ("model_acceleration", "last_model_acceleration", "lagged_model_acceleration"):
        p.variable(name, WRENCH.size)
    p.variable("pushed_acceleration", WRENCH.size)  # the external wrench's share of that


def _gyro_lag(p: Program) -> ca.SX:
    return p["gyro_lag"] * p["estimate"][ESTIMATE.lag_scale]


def corrected(p: Program, estimate: ca.SX, correction: ca.SX) -> ca.SX:
    result = ca.vertcat(
        estimate[ESTIMATE.before_attitude] + correction[ERROR.before_attitude],
        turned(estimate[ESTIMATE.attitude], correction[ERROR.attitude]),
        estimate[ESTIMATE.after_attitude] + correction[ERROR.after_attitude],
    )
    result[ESTIMATE.rate] += _gyro_lag(p) * correction[ERROR.angular_acceleration]
    # An impact that the filter cannot explain must not leave it with figures that cannot be.
    result[ESTIMATE.latency] = clip(result[ESTIMATE.latency], -0.01, 0.08)
    result[ESTIMATE.lag_scale] = clip(result[ESTIMATE.lag_scale], 0, 1.5)
    result[ESTIMATE.gyro_gain] = clip(result[ESTIMATE.gyro_gain], -0.15, 0.15)
    return result


def _pushed(p: Program, name: str, newest: ca.SX, kept: int = 2) -> dict[str, ca.SX]:
    """A variable of the last few samples, after one more."""
    history = p.variable(name, newest.numel(), kept)
    return {name: ca.horzcat(newest, history[:, : kept - 1])}


def _noise(
    p: Program, sensor: str, unexplained: ca.SX, most: float, results: dict[str, ca.SX]
) -> ca.SX:
    """The variance of one sample: the tuning's, or more where the sensor is shaken.

    That is taken from all that the model does not explain above 5 Hz, since a rotor that turns
    near the sampling rate shakes at a few hertz in the samples.
    """
    slow, variance = p.variable(f"{sensor}_slow", 3), p.variable(f"{sensor}_variance")
    least, valid, dt = p[f"{sensor}_noise"] ** 2, p["has_imu"], p["dt"]
    rough = ca.sumsqr(unexplained - slow) / 3
    rough = ca.fmin(rough, 6 * ca.fmax(variance, least))  # an impact is no vibration
    variance += valid * lag_gain(dt, _VIBRATION_MEMORY) * (rough - variance)
    results[f"{sensor}_slow"] = slow + valid * lag_gain(dt, 0.03) * (unexplained - slow)
    results[f"{sensor}_variance"] = variance
    return ca.fmax(ca.fmin(_TONAL * variance, most**2), least)


def define_imu(p: Program) -> None:
    """Predicts by v̇ = R·f - g and ω̇ = model + unmodelled, then corrects ω by the gyro.

    `tick_share` says how far through the tick the sample's middle lies. Without `has_imu` the
    actuator model alone carries the estimate on.
    """
    acc, gyro = p.variable("acc", 3), p.variable("gyro", 3)
    dt, share, valid = p.scalars("dt", "tick_share", "has_imu")
    x, gyro_lag = p["estimate"], p["gyro_lag"]
    velocity, q, rate = x[ESTIMATE.velocity], x[ESTIMATE.attitude], x[ESTIMATE.rate]
    unmodelled, gyro_bias = x[ESTIMATE.angular_acceleration], x[ESTIMATE.gyro_bias]
    scale, tilt, results = x[ESTIMATE.lag_scale], x[ESTIMATE.imu_tilt], dict[str, ca.SX]()
    gyro = gyro + ca.cross(tilt, gyro) - x[ESTIMATE.gyro_gain] * gyro

    last, lagged = p["last_model_acceleration"], p["lagged_model_acceleration"]
    model = last + share * (p["model_acceleration"] - last)
    lags = ca.vertcat(ca.repmat(p["accelerometer_lag"], 3), ca.repmat(gyro_lag, 3))
    lagged = lagged + lag_gain(dt, lags) * (model - lagged)
    removed = model - lagged
    # The external wrench's share is kept from its own estimator, which it would make ring.
    pushed, lagged_push = p["pushed_acceleration"], p.variable("lagged_push", WRENCH.size)
    lagged_push = results["lagged_push"] = lagged_push + lag_gain(dt, lags) * (pushed - lagged_push)
    removed_push = pushed - lagged_push
    # The reading's own noise must not stand in the Jacobian: it would pass for a wrong gain.
    steady = p.variable("steady_acc", 3)
    steady += valid * lag_gain(dt, 0.05) * (acc - steady)
    force = acc + ca.cross(tilt, acc) - x[ESTIMATE.accelerometer_gain] * acc
    force += scale * removed[LINEAR] - x[ESTIMATE.accelerometer_bias] - x[ESTIMATE.alias]
    force = ca.if_else(valid, force, model[LINEAR])
    next_rate = rate + (model[ANGULAR] + unmodelled) * dt
    turn = (rate + next_rate) / 2 * dt
    rotation = matrix(turned(q, turn / 2))
    acceleration = rotation @ force - p["gravity"] * UP
    predicted = ca.SX(x)
    predicted[ESTIMATE.position] += (velocity + acceleration * dt / 2) * dt
    predicted[ESTIMATE.alias] *= 1 - dt / _ALIAS_SECONDS
    predicted[ESTIMATE.velocity] += acceleration * dt
    predicted[ESTIMATE.attitude], predicted[ESTIMATE.rate] = turned(q, turn), next_rate

    eye, e = ca.SX.eye(3), ERROR
    transition = ca.SX.eye(e.size)
    transition[e.position, e.velocity] = transition[e.attitude, e.rate] = eye * dt
    transition[e.rate, e.angular_acceleration] = eye * dt
    # Only poses can show the gyro's gain. Against the model, it would take up the model's errors.
    transition[e.attitude, e.gyro_gain] = -ca.diag(rate * (ca.fabs(rate) > _TURNING)) * dt
    transition[e.attitude, e.angular_acceleration] = eye * (dt * _gyro_lag(p))
    transition[e.velocity, e.attitude] = -rotation @ ca.skew(ca.if_else(valid, steady, force)) * dt
    transition[e.velocity, e.accelerometer_bias] = -rotation * (dt * valid)
    transition[e.velocity, e.alias] = -rotation * (dt * valid)
    transition[e.alias, e.alias] = eye * (1 - dt / _ALIAS_SECONDS)
    transition[e.velocity, e.accelerometer_gain] = -rotation @ ca.diag(steady) * (dt * valid)
    transition[e.velocity, e.imu_tilt] = -rotation @ ca.skew(steady) * (dt * valid)
    # A touch is known late, which would pass for a longer lag.
    informative = valid * p["aloft"] * (1 - p.variable("contact"))
    transition[e.velocity, e.lag_scale] = rotation @ removed[LINEAR] * (dt * informative)
    transition[e.attitude, e.attitude] = eye - ca.skew(turn)
    acc_variance = _noise(p, "accelerometer", force - model[LINEAR], _MOST_ACC_NOISE, results)
    # A lagged gyro reads the rate less its lag times the (equally lagged) angular acceleration.
    late = gyro_lag * (lagged[ANGULAR] + unmodelled)
    innovation = gyro - (next_rate - scale * late + gyro_bias)
    variance = _noise(p, "gyro", innovation, _MOST_GYRO_NOISE, results)
    # What surprises the model is the model's error: the filter then leans on the sensors.
    lasting = ca.sumsqr(p["gyro_slow"]) / _IMPACT_RATE**2
    sudden = valid * ca.fmax(ca.sumsqr(innovation) - _SUDDEN**2 * variance, 0)
    impact = ca.fmax(ca.sumsqr(force - model[LINEAR]) - _SUDDEN**2 * acc_variance, 0)
    rate_jump = p.variable("rate_jump") * (1 - lag_gain(dt, _SUDDEN_SECONDS))  # rad/s, lately
    results["rate_jump"] = rate_jump + ca.sqrt(sudden)
    turning_drift = p["angular_acceleration_drift"] * ca.fmin(1 + lasting, 20)
    drift = packed(
        e,
        position=p["accelerometer_lag"] * ca.sqrt(valid * impact * dt),
        velocity=ca.sqrt(dt * ca.if_else(valid, acc_variance + impact, _MODEL_ONLY_NOISE**2)),
        attitude=_gyro_lag(p) * ca.sqrt(sudden / dt),
        rate=ca.sqrt(p["rate_drift"] ** 2 + sudden / dt),
        # The rate's share alone would hide a wrong acceleration, which could then grow unchecked.
        angular_acceleration=ca.sqrt(turning_drift**2 + sudden / dt / _SUDDEN_SECONDS**2),
        accelerometer_bias=p["accelerometer_bias_drift"],
        alias=_ALIAS_SHARE * ca.sqrt(2 * p["accelerometer_variance"] / _ALIAS_SECONDS),
        gyro_bias=_GYRO_BIAS_DRIFT,
        lag_scale=_SCALE_DRIFT,
    )
    kalman.predict(p, "add_imu", "covariance", transition, drift**2 * dt)

    jacobian = ca.SX(3, e.size)
    jacobian[:, e.rate] = jacobian[:, e.gyro_bias] = eye
    variance = ca.repmat(variance, 3)
    correction = kalman.update(p, "add_imu", "covariance", jacobian, innovation, variance, valid)
    # A change of rate that the gyro shows only now began a lag ago.
    correction = ca.SX(correction)
    correction[e.attitude] += _gyro_lag(p) * correction[e.rate]

    p.function(
        "add_imu",
        estimate=corrected(p, predicted, correction),
        lagged_model_acceleration=lagged,
        steady_acc=steady,
        **results,
        # For the wrench estimator.
        **_pushed(p, "gyros", ca.if_else(valid, gyro, next_rate + gyro_bias), _GYROS_KEPT),
        **_pushed(p, "raw_specific_forces", ca.if_else(valid, acc, force)),
        **_pushed(p, "specific_forces", force - valid * scale * removed_push[LINEAR]),
        **_pushed(p, "unseen_angular_accelerations", scale * (removed - removed_push)[ANGULAR]),
    )


def define_mocap(p: Program) -> None:
    """A pose that is `pose_age` seconds old is compared with the estimate carried back so far."""
    position, q = p.variable("pose_position", 3), p.variable("pose_attitude", 4)
    x, covariance = p["estimate"], p["covariance"]
    age = p.variable("pose_age") + x[ESTIMATE.latency]
    attitude, e = x[ESTIMATE.attitude], ERROR
    acceleration = matrix(attitude) @ p["specific_forces"][:, NEWEST] - p["gravity"] * UP
    miss = position - (x[ESTIMATE.position] - (x[ESTIMATE.velocity] - acceleration * age / 2) * age)
    rate_since = x[ESTIMATE.rate] - _angular_acceleration(p) * ca.fmin(age, 0.03) / 2
    error = multiply(conjugate(turned(attitude, -rate_since * age)), q)
    twist = 2 * ca.if_else(error[0] < 0, -1, 1) * error[VECTOR]

    jacobian = ca.SX(WRENCH.size, e.size)
    jacobian[LINEAR, e.position] = jacobian[ANGULAR, e.attitude] = ca.SX.eye(3)
    jacobian[LINEAR, e.velocity] = jacobian[ANGULAR, e.rate] = -age * ca.SX.eye(3)
    # Likewise, the noise in a robot's speed at rest must not pass for a latency.
    for half, part, least in ((LINEAR, ESTIMATE.velocity, 0.1), (ANGULAR, ESTIMATE.rate, 0.2)):
        jacobian[half, e.latency] = -x[part] * (ca.norm_2(x[part]) > least) * p["aloft"]
    position_sigma, attitude_sigma = (
        ca.sqrt(ca.trace(covariance[part, part])) for part in (e.position, e.attitude)
    )
    # Only a jump that the IMU did not measure speaks against a pose. A miss that has grown from one
    # pose to the next is the filter's own. No wait makes poses credible that have once jumped.
    innovation, before = ca.vertcat(miss, twist), p.variable("pose_innovation", WRENCH.size)
    shift, turn = (
        ca.fmin(ca.norm_2(innovation[half]), ca.norm_2((innovation - before)[half]))
        for half in (LINEAR, ANGULAR)
    )
    widest = ca.if_else(p.variable("pose_rejected"), p["pose_return_shift"], ca.inf)
    accepted = ca.logic_and(
        shift < ca.fmin(p["pose_jump_shift"] + 4 * position_sigma, widest),
        turn < p["pose_jump_turn"] + 4 * attitude_sigma,
    )
    noise = packed(WRENCH, force=p["mocap_position_noise"], torque=p["mocap_attitude_noise"])
    noise += packed(WRENCH, force=_UNKNOWN_ACC, torque=_UNKNOWN_TURNING) * age**2 / 2
    noise[ANGULAR] += p["rate_jump"] * ca.fabs(
        age
    )  # the present rate is not that of the pose's time
    correction = kalman.update(
        p, "add_mocap", "covariance", jacobian, innovation, noise**2, accepted
    )
    p.function(
        "add_mocap",
        estimate=corrected(p, x, correction),
        pose_accepted=p["add_mocap_trust"],
        pose_rejected=1 - p["add_mocap_trust"],
        pose_innovation=ca.if_else(p["add_mocap_trust"], p["add_mocap_innovation"], before),
    )


def _angular_acceleration(p: Program) -> ca.SX:
    return p["model_acceleration"][ANGULAR] + p["estimate"][ESTIMATE.angular_acceleration]


def state(p: Program, ahead: ca.SX | float = 0) -> ca.SX:
    """The motion of the centre of gravity, `ahead` seconds on, laid out as `BODY`."""
    x, arm = p["estimate"], p["imu_position"]
    q, rate = x[ESTIMATE.attitude], x[ESTIMATE.rate]
    rotation = matrix(q)
    velocity = x[ESTIMATE.velocity] - rotation @ ca.cross(rate, arm)
    model = (p["model_acceleration"] + p["model_acceleration_ahead"]) / 2
    acceleration = rotation @ model[LINEAR] - p["gravity"] * UP
    turning = model[ANGULAR] + x[ESTIMATE.angular_acceleration]
    return packed(
        BODY,
        position=x[ESTIMATE.position]
        - rotation @ arm
        + (velocity + acceleration * ahead / 2) * ahead,
        velocity=velocity + acceleration * ahead,
        attitude=turned(q, (rate + turning * ahead / 2) * ahead),
        rate=rate + turning * ahead,
    )
