"""Rotations, filters and the actuator model, on CasADi symbols. Quaternions are (w, x, y, z)."""

import casadi as ca

from controller.native.program import Program
from controller.types.layout import VECTOR, Layout
from controller.types.signals import TICK

UP = ca.DM([0, 0, 1])
_IDLE = 0.5  # N: a rotor with no thrust still turns


def packed(layout: Layout, **parts: ca.SX | float) -> ca.SX:
    """A vector from its parts by name. A scalar fills its part, and what is not named is zero."""
    vector = ca.SX.zeros(layout.size)
    for name, value in parts.items():
        vector[getattr(layout, name)] = value
    return vector


def multiply(a: ca.SX, b: ca.SX) -> ca.SX:
    vector = a[0] * b[VECTOR] + b[0] * a[VECTOR] + ca.cross(a[VECTOR], b[VECTOR])
    return ca.vertcat(a[0] * b[0] - ca.dot(a[VECTOR], b[VECTOR]), vector)


def conjugate(q: ca.SX) -> ca.SX:
    return ca.vertcat(q[0], -q[VECTOR])


def matrix(q: ca.SX) -> ca.SX:
    """The form with 1 - 2(..) on its diagonal, which is the lab's also off the unit sphere."""
    skew = ca.skew(q[VECTOR])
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


def low_pass(p: Program, name: str, value: ca.SX, hz: ca.SX, results: dict[str, ca.SX]) -> ca.SX:
    """One tick of a second-order Butterworth filter, by the prewarped bilinear transform.

    Its memory is the variable `name`, whose next value is added to `results`.
    """
    first, second = ca.horzsplit(p.variable(name, value.numel(), 2))
    k = ca.tan(ca.pi * (hz * TICK))
    scale = 1 / (1 + ca.sqrt(2) * k + k * k)
    b0, a1, a2 = k * k * scale, 2 * (k * k - 1) * scale, (1 - ca.sqrt(2) * k + k * k) * scale
    output = b0 * value + first
    results[name] = ca.horzcat(2 * b0 * value - a1 * output + second, b0 * value - a2 * output)
    return output


def components(thrust: ca.SX, servo: ca.SX) -> ca.SX:
    """z = (f₁ sin α₁, f₁ cos α₁, f₂ sin α₂, ...), which the allocation matrix multiplies."""
    return ca.vec(ca.horzcat(thrust * ca.sin(servo), thrust * ca.cos(servo)).T)


def sideways(position: ca.SX) -> ca.SX:
    """Where a positive tilt turns the thrust of the rotor at this position."""
    x, y, _ = ca.vertsplit(position)
    return ca.vertcat(y, -x, 0) / ca.hypot(x, y)


def spin_torque(
    positions: ca.SX, momenta: ca.SX, actuators: ca.SX, changes: ca.SX, rate: ca.SX
) -> ca.SX:
    """-Ḣ - ω × H in the body frame, for the rotors' H = Σ momentum·√f·axis(α).

    That is the torque of spinning up, and the gyroscopic one. `actuators` has the columns f and α,
    and `changes` their rates.
    """
    momentum = ca.SX.zeros(3)
    change = ca.SX.zeros(3)
    for i, position in enumerate(ca.horzsplit(positions)):
        (thrust, servo), (thrust_rate, servo_rate) = (
            ca.horzsplit(actuators[i, :]),
            ca.horzsplit(changes[i, :]),
        )
        root, side = ca.sqrt(ca.fmax(thrust, 0) + _IDLE), sideways(position)
        axis, across = (
            ca.sin(servo) * side + ca.cos(servo) * UP,
            ca.cos(servo) * side - ca.sin(servo) * UP,
        )
        momentum += momenta[i] * root * axis
        change += momenta[i] * (thrust_rate / (2 * root) * axis + root * servo_rate * across)
    return -change - ca.cross(rate, momentum)


def imbalance(program: Program, servo: ca.SX, force: ca.SX) -> ca.SX:
    """The torque of the body force `force` about a centre of gravity that the modules shift."""
    shift = ca.SX.zeros(3)
    for i in range(program.rotors):
        shift += (
            ca.sin(servo[i]) * sideways(program["rotor_positions"][:, i])
            + (ca.cos(servo[i]) - 1) * UP
        )
    return -ca.cross(shift * program["module_moment"] / program["mass"], force)
