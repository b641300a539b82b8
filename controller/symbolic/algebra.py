"""Rotations, filters and the actuator model, on CasADi symbols. Quaternions are (w, x, y, z)."""

import casadi as ca

from controller.symbolic.program import Program

UP = ca.DM([0, 0, 1])


def multiply(a: ca.SX, b: ca.SX) -> ca.SX:
    vector = a[0] * b[1:] + b[0] * a[1:] + ca.cross(a[1:], b[1:])
    return ca.vertcat(a[0] * b[0] - ca.dot(a[1:], b[1:]), vector)


def conjugate(q: ca.SX) -> ca.SX:
    return ca.vertcat(q[0], -q[1:])


def matrix(q: ca.SX) -> ca.SX:
    """The form with 1 - 2(..) on its diagonal, which is the lab's also off the unit sphere."""
    skew = ca.skew(q[1:])
    return ca.SX.eye(3) + 2 * (q[0] * skew + skew @ skew)


def length(v: ca.SX) -> ca.SX:
    """The norm, kept off zero so that it can be divided by."""
    return ca.sqrt(ca.sumsqr(v) + 1e-24)


def turned(q: ca.SX, turn: ca.SX) -> ca.SX:
    """q after a turn by a rotation vector in the body frame."""
    angle = length(turn)
    result = multiply(q, ca.vertcat(ca.cos(angle / 2), turn * ca.sin(angle / 2) / angle))
    return result / ca.norm_2(result)


def clip(value: ca.SX, low: ca.SX | float, high: ca.SX | float) -> ca.SX:
    return ca.fmin(ca.fmax(value, low), high)


def sigmoid(value: ca.SX) -> ca.SX:
    return (1 + ca.tanh(value / 2)) / 2


def lag_gain(seconds: ca.SX | float, lag: ca.SX) -> ca.SX:
    """The share of its error that a first-order lag removes in `seconds`."""
    return 1 - ca.exp(-seconds / ca.fmax(lag, 1e-9))


def butterworth(value: ca.SX, memory: ca.SX, cutoff: ca.SX) -> tuple[ca.SX, ca.SX]:
    """One step of a second-order low-pass: the output, and the next two-column memory.

    `cutoff` is a share of the sampling rate. This is the bilinear transform, prewarped.
    """
    k = ca.tan(ca.pi * cutoff)
    scale = 1 / (1 + ca.sqrt(2) * k + k * k)
    b0, a1, a2 = k * k * scale, 2 * (k * k - 1) * scale, (1 - ca.sqrt(2) * k + k * k) * scale
    output = b0 * value + memory[:, 0]
    return output, ca.horzcat(2 * b0 * value - a1 * output + memory[:, 1], b0 * value - a2 * output)


def symmetric(square: ca.SX) -> ca.SX:
    """Mirrors the upper triangle, which also spares the work of the lower one."""
    return ca.triu2symm(ca.triu(square))


def kalman_update(
    covariance: ca.SX, jacobian: ca.SX, innovation: ca.SX, variance: ca.SX, trust: ca.SX | float = 1
) -> tuple[ca.SX, ca.SX]:
    """The correction and the new covariance, for independent measurements taken one by one.

    A `trust` below 1 weakens the update; at 0 nothing changes.
    """
    correction = ca.SX.zeros(covariance.size1())
    for i in range(innovation.numel()):
        row = jacobian[i, :]
        spread = covariance @ row.T
        gain = spread * (trust / (row @ spread + variance[i]))
        correction = correction + gain * (innovation[i] - row @ correction)
        covariance = symmetric(covariance - gain @ spread.T)
    return correction, covariance


def components(thrust: ca.SX, servo: ca.SX) -> ca.SX:
    """z = (f₁ sin α₁, f₁ cos α₁, f₂ sin α₂, ...), which the allocation matrix multiplies."""
    return ca.vec(ca.horzcat(thrust * ca.sin(servo), thrust * ca.cos(servo)).T)


def imbalance(program: Program, servo: ca.SX, force: ca.SX) -> ca.SX:
    """The torque of the body force `force` about a centre of gravity that the modules shift."""
    shift = ca.SX.zeros(3)
    for i in range(4):
        x, y = program["rotor_positions"][0, i], program["rotor_positions"][1, i]
        sideways = ca.vertcat(y, -x, 0) / ca.hypot(x, y)
        shift += ca.sin(servo[i]) * sideways + (ca.cos(servo[i]) - 1) * UP
    return -ca.cross(shift * program["module_moment"] / program["mass"], force)
