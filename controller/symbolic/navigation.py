"""The error-state Kalman filter of the IMU's pose, valid at every attitude.

The estimate is (position, velocity, quaternion, rate, unmodelled angular acceleration,
accelerometer bias, gyro bias, lag scale), and its attitude error is a turn in the body frame.

The board low-passes both IMU signals. Inverting that filter would multiply the noise, so the part
that it removes is taken from the actuator model instead:

    f = acc - bias + scale · (drive - lagged drive)

The scale is 1 if the lag is as documented and 0 if there is none; turning the robot reveals it.
"""

import casadi as ca

from controller.symbolic.algebra import (
    UP,
    conjugate,
    kalman_update,
    lag_gain,
    matrix,
    multiply,
    symmetric,
    turned,
)
from controller.symbolic.program import Program

SIZE = 22
_P, _V, _TURN, _RATE, _SPIN, _ACC_BIAS, _GYRO_BIAS = (slice(i, i + 3) for i in range(0, 21, 3))
_SCALE = 21
_GYRO_BIAS_DRIFT = 5e-5
_SCALE_DRIFT = 2e-3
_BLIND_NOISE = 10  # the model alone is this many times worse than the IMU
_POSITION_GATE = 0.05  # m, plus four standard deviations
_ATTITUDE_GATE = 0.15  # rad, likewise
_WIDEST_GATE = 0.2  # m: a long gap must not make a jumped pose credible


def declare(p: Program) -> None:
    p.variable("estimate", SIZE + 1)
    p.variable("covariance", SIZE, SIZE)
    p.variable("noise", 7)  # as in FilterTuning
    p.variable("imu_position", 3)
    for name in ("drive", "earlier_drive", "lagged_drive"):  # specific force, angular acceleration
        p.variable(name, 6)


def _corrected(estimate: ca.SX, correction: ca.SX) -> ca.SX:
    attitude = turned(estimate[6:10], correction[_TURN])
    return ca.vertcat(estimate[:6] + correction[:6], attitude, estimate[10:] + correction[9:])


def define_imu(p: Program) -> None:
    sample = p.variable("imu", 9)
    acc, gyro, dt, share, valid = sample[:3], sample[3:6], sample[6], sample[7], sample[8]
    x, noise, lags = p["estimate"], p["noise"], p.variable("imu_lags", 2)
    position, velocity, q, rate = x[:3], x[3:6], x[6:10], x[10:13]
    spin, acc_bias, gyro_bias, scale = x[13:16], x[16:19], x[19:22], x[22]

    drive = p["earlier_drive"] + share * (p["drive"] - p["earlier_drive"])
    gains = ca.vertcat(*[lag_gain(dt, lags[i // 3]) for i in range(6)])
    lagged = p["lagged_drive"] + gains * (drive - p["lagged_drive"])
    removed = drive - lagged
    force = ca.if_else(valid, acc - acc_bias + scale * removed[:3], drive[:3])
    next_rate = rate + (drive[3:] + spin) * dt
    turn = (rate + next_rate) / 2 * dt
    rotation = matrix(turned(q, turn / 2))
    acceleration = rotation @ force - p["gravity"] * UP
    predicted = ca.vertcat(
        position + (velocity + acceleration * dt / 2) * dt,
        velocity + acceleration * dt,
        turned(q, turn),
        next_rate,
        x[13:],
    )

    eye = ca.SX.eye(3)
    transition = ca.SX.eye(SIZE)
    transition[_P, _V] = transition[_TURN, _RATE] = transition[_RATE, _SPIN] = eye * dt
    transition[_V, _TURN] = -rotation @ ca.skew(force) * dt
    transition[_V, _ACC_BIAS] = -rotation * (dt * valid)
    transition[_V, _SCALE] = rotation @ removed[:3] * (dt * valid)
    transition[_TURN, _TURN] = eye - ca.skew(turn)
    blind = ca.if_else(valid, 1, _BLIND_NOISE)
    drifts = (0, noise[0] * blind * ca.sqrt(dt), 0, noise[5], noise[6], noise[4], _GYRO_BIAS_DRIFT)
    drift = ca.vertcat(*[ca.repmat(value, 3) for value in drifts], _SCALE_DRIFT)
    covariance = symmetric(transition @ symmetric(p["covariance"]) @ transition.T)
    covariance += ca.diag(drift**2 * dt)

    # A lagged gyro reads the rate less its lag times the (equally lagged) angular acceleration.
    late = lags[1] * (lagged[3:] + spin)
    jacobian = ca.SX(3, SIZE)
    jacobian[:, _RATE] = jacobian[:, _GYRO_BIAS] = eye
    jacobian[:, _SPIN] = -lags[1] * scale * eye
    innovation = gyro - (next_rate - scale * late + gyro_bias)
    variance = ca.repmat(noise[1] ** 2, 3)
    correction, covariance = kalman_update(covariance, jacobian, innovation, variance, valid)

    # For the wrench estimator: the last samples, raw and with the lag taken out.
    gyros, felt = p.variable("gyros", 3, 6), p.variable("felt", 9, 2)
    newest = ca.vertcat(ca.if_else(valid, acc, force), force, scale * removed[3:])
    p.function(
        "add_imu",
        estimate=_corrected(predicted, correction),
        covariance=covariance,
        lagged_drive=lagged,
        gyros=ca.horzcat(ca.if_else(valid, gyro, next_rate + gyro_bias), gyros[:, :5]),
        felt=ca.horzcat(newest, felt[:, 0]),
    )


def define_mocap(p: Program) -> None:
    """A late pose is compared with the estimate carried back to its time of capture."""
    sample = p.variable("mocap", 8)
    position, q, age = sample[:3], sample[3:7], sample[7]
    x, noise, covariance = p["estimate"], p["noise"], symmetric(p["covariance"])
    acceleration = matrix(x[6:10]) @ p["felt"][3:6, 0] - p["gravity"] * UP
    miss = position - (x[:3] - (x[3:6] - acceleration * age / 2) * age)
    rate_since = x[10:13] - (p["drive"][3:] + x[13:16]) * age / 2
    error = multiply(conjugate(turned(x[6:10], -rate_since * age)), q)
    twist = 2 * ca.if_else(error[0] < 0, -1, 1) * error[1:]

    jacobian = ca.SX(6, SIZE)
    jacobian[:3, _P] = jacobian[3:, _TURN] = ca.SX.eye(3)
    jacobian[:3, _V] = jacobian[3:, _RATE] = -age * ca.SX.eye(3)
    gate = ca.fmin(_POSITION_GATE + 4 * ca.sqrt(ca.trace(covariance[_P, _P])), _WIDEST_GATE)
    accepted = ca.logic_and(
        ca.norm_2(miss) < gate,
        ca.norm_2(twist) < _ATTITUDE_GATE + 4 * ca.sqrt(ca.trace(covariance[_TURN, _TURN])),
    )
    variance = ca.vertcat(ca.repmat(noise[2] ** 2, 3), ca.repmat(noise[3] ** 2, 3))
    innovation = ca.vertcat(miss, twist)
    correction, covariance = kalman_update(covariance, jacobian, innovation, variance, accepted)
    p.variable("accepted")
    p.function(
        "add_mocap", estimate=_corrected(x, correction), covariance=covariance, accepted=accepted
    )


def state(p: Program, ahead: ca.SX | float = 0) -> ca.SX:
    """Position, velocity, quaternion and rate of the centre of gravity, `ahead` seconds on."""
    x, arm = p["estimate"], p["imu_position"]
    q, rate = x[6:10], x[10:13]
    rotation = matrix(q)
    velocity = x[3:6] - rotation @ ca.cross(rate, arm)
    acceleration = rotation @ p["drive"][:3] - p["gravity"] * UP + p["felt_acceleration"]
    return ca.vertcat(
        x[:3] - rotation @ arm + velocity * ahead,
        velocity + acceleration * ahead,
        turned(q, rate * ahead),
        rate + (p["drive"][3:] + x[13:16]) * ahead,
    )
