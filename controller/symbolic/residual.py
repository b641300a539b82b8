"""The wrench that the nominal model leaves unexplained, and its split into two parts.

    residual = (m·f - A·z, I·ω̇ + ω × I·ω - A·z) = Φ(z)·θ + external

θ holds the errors that are constant in the body (4 rotor gains, 4 servo zeros, the centre of
gravity, the mass) and a slowly drifting rest (a world force, a body torque). The model is linear in
θ, so a plain Kalman filter learns it. It pauses while something touches the robot.
"""

import casadi as ca

from controller.symbolic import navigation
from controller.symbolic.algebra import (
    butterworth,
    clip,
    imbalance,
    kalman_update,
    lag_gain,
    length,
    matrix,
    sigmoid,
    symmetric,
    turned,
)
from controller.symbolic.program import Program
from controller.types.signals import IMU_PERIOD, TICK

SIZE = 18
_PARTS = (slice(0, 3), slice(3, 6))
_CREEP = 10.0  # s
_FAST_GATE = 2.5  # the residual before the output filter is this much noisier, and earlier


def _error_matrix(nominal: ca.SX, theta: ca.SX) -> ca.SX:
    """What θ adds to the allocation matrix."""
    blocks = [ca.blockcat([[theta[i], theta[4 + i]], [-theta[4 + i], theta[i]]]) for i in range(4)]
    force = nominal[:3, :]
    body = ca.vertcat(-theta[11] * force, -ca.skew(theta[8:11]) @ force)
    return nominal @ ca.diagcat(*blocks) + body


def define(p: Program) -> None:
    """Runs once a tick. Every signal is aligned on the middle of that tick before its filter."""
    nominal, cutoffs = p.variable("nominal", 6, 8), p.variable("filter_hz", 3) * TICK
    refined, mass, inertia = p.variable("refined"), p["mass"], p["inertia"]
    rotation, rate, arm = matrix(p["estimate"][6:10]), p["estimate"][10:13], p["imu_position"]

    gyros = p["gyros"][:, 1:]
    derivative = gyros @ ca.DM([-1, 8, 0, -8, 1]) / (12 * IMU_PERIOD)
    spin, spin_memory = butterworth(derivative, p.variable("spin_memory", 3, 2), cutoffs[0])

    felt = (p["felt"][:, 0] + p["felt"][:, 1]) / 2
    made = nominal @ (p["made"] + p["earlier_made"]) / 2
    force = ca.if_else(refined, felt[3:6] - ca.cross(rate, ca.cross(rate, arm)), felt[:3])
    torque = ca.cross(rate, inertia @ rate)
    torque += refined * (inertia @ felt[6:] - imbalance(p, p["servo"], made[:3]))
    inputs = ca.vertcat(ca.vertcat(mass * force, torque) - made, p["smooth_made"])
    inputs, input_memory = butterworth(inputs, p.variable("input_memory", 14, 2), cutoffs[1])
    # The accelerometer feels the swing of its lever arm later than the gyro reports it.
    lags, swing = p["imu_lags"] * clip(p["estimate"][22], 0, 2), p.variable("swing", 3)
    swing += lag_gain(TICK, ca.fmax(lags[0] - lags[1], 0)) * (ca.cross(spin, arm) - swing)
    residual = inputs[:6] + ca.vertcat(-refined * mass * swing, inertia @ spin)

    theta, covariance = p.variable("theta", SIZE), p.variable("theta_covariance", SIZE, SIZE)
    rest = ca.vertcat(rotation.T @ theta[12:15], theta[15:])
    explained = _error_matrix(nominal, theta) @ inputs[6:] + rest
    innovation = residual - explained
    # About the tool, a steady push's torque is steady however the robot sways: filter it there.
    lever = refined * p.variable("tool", 3)
    about_tool = innovation[3:] - ca.cross(lever, innovation[:3])
    # The force was felt a while ago, and a poke turns the robot fast enough for that to matter.
    age = lags[0] + TICK * (0.5 + 1 / (2**0.5 * ca.pi * cutoffs[1]))
    then = matrix(turned(p["estimate"][6:10], -refined * age * rate))
    unexplained = ca.vertcat(then @ innovation[:3], about_tool)
    external, output_memory = butterworth(
        unexplained, p.variable("output_memory", 6, 2), cutoffs[2]
    )
    # What the filter has not passed yet, less what noise could be: a blow is met at once.
    gate = p.variable("gate", 4)  # two thresholds, two steepnesses
    surge = unexplained - external
    for i, part in enumerate(_PARTS):
        surge[part] *= ca.fmax(1 - _FAST_GATE * gate[i] / length(surge[part]), 0)
    for wrench in (external, surge):
        wrench[3:] += ca.cross(lever, rotation.T @ wrench[:3])

    regressor, covariance = ca.jacobian(explained, theta), symmetric(covariance)
    # What the unlearnt errors could explain is no touch. A push tilts the robot into attitudes
    # where more is unlearnt, so during one that allowance only creeps up.
    variances = ca.sum2((regressor @ covariance) * regressor)
    doubt = 2 * ca.sqrt(ca.vertcat(*[ca.sum1(variances[part]) for part in _PARTS]))
    allowance = p.variable("allowance", 2)
    pace = ca.if_else(p.variable("touched") > 0.5, TICK / _CREEP, 1)
    allowance = ca.fmin(doubt, allowance + pace * (doubt - allowance))
    touched = 0
    for i, part in enumerate(_PARTS):
        size = ca.fmax(length(external[part]), length(innovation[part]) / _FAST_GATE)
        touched = ca.fmax(touched, sigmoid(2 * gate[2 + i] * (size - allowance[i] - gate[i])))
    switches = p.variable("switches", 2)  # learn at all; learn only while untouched
    trust = switches[0] * (1 - switches[1] * touched)
    variance = p.variable("residual_noise", 6) ** 2
    correction, covariance = kalman_update(covariance, regressor, innovation, variance, trust)
    covariance += ca.diag(p.variable("theta_drift", SIZE) ** 2) * (TICK * trust)
    theta = theta + correction

    p.variable("felt_acceleration", 3)
    p.variable("outputs", 50)
    p.function(
        "finish",
        spin_memory=spin_memory,
        swing=swing,
        allowance=allowance,
        touched=touched * switches[1],
        input_memory=input_memory,
        output_memory=output_memory,
        theta=theta,
        theta_covariance=covariance,
        model=nominal + _error_matrix(nominal, theta),
        felt_acceleration=external[:3] / mass,
        outputs=ca.vertcat(
            navigation.state(p),
            navigation.state(p, p["command_delay"]),
            external,
            ca.vertcat(rotation @ explained[:3], rotation @ explained[3:]),
            theta[12:],
            surge,
        ),
    )
