"""The residual wrench as terms of the body's fit: what each weight would make the IMU feel."""

from collections.abc import Iterator
from math import prod

import numpy as np
from scipy.linalg import block_diag

from beetle.studies.fit.knowledge import Values
from beetle.studies.fit.regression import Basis
from beetle.studies.fit.signals import lagged_samples
from controller.types.robot import Array, Robot
from hw_interface.model.residual import BODY_SHAPE, HARMONICS, ROTOR_SHAPE, SERVOS, Residual
from hw_interface.sim.effects.residual import Terms

# The priors' stated σ. The rotors' are shares of the thrust: along the axis, and the two across it.
_BY_OWN_ANGLE, _BY_NEIGHBOURS = (0.02, 0.01, 0.005), (0.01, 0.005, 0.005)
_BY_THRUST = (0.04, 0.01, 0.01)
_UNLIKE = 0.5  # of those, for what one rotor does not share with the others
_OF_BODY = 0.03  # m/s²
_SMOOTH_ABOVE = 3.0  # the harmonic past which the prior's σ falls with the square
_TILTING = 1  # the row
_DIGITS = 5


def residual_basis(
    robot: Robot, values: Values, period: float, attitude: Array, *motion: Array
) -> Basis:
    """`motion` is the thrusts, the servos' angles and the twist. Forces are in the world."""
    thrusts, angles, twist = motion
    terms, scale = Terms(robot), values["mass_scale"]
    roots = np.sqrt(values["inertia_scales"])
    turning = np.linalg.inv(scale * np.outer(roots, roots) * robot.inertia)
    at_imu = np.cross(turning, robot.imu_position - values["cog_offset"], axisa=0, axisc=0)
    response = np.block([[np.eye(3) / (scale * robot.mass), at_imu], [np.zeros((3, 3)), turning]])
    lags = values["imu_lag_scale"].item() * np.array([robot.accelerometer_lag, robot.gyro_lag])

    def felt(wrench: Array, inputs: Array) -> Array:
        force, spin = np.split((response @ wrench) * inputs[:, None], 2, axis=1)
        force = np.einsum("ijn,kjn->kin", attitude, lagged_samples(force, lags[0], period))
        return np.hstack([force, lagged_samples(spin, lags[1], period)], dtype=np.float32)

    wrenches, inputs = terms.of_rotors(thrusts, angles)
    columns = [felt(row, own) for rows, own in zip(wrenches, inputs, strict=True) for row in rows]
    columns += [felt(row[:, None], terms.of_body(twist)) for row in np.diag(terms.body_scales)]
    body, rotors = prod(BODY_SHAPE), robot.rotors * prod(ROTOR_SHAPE)
    priors = [np.pad(prior, ((0, body), (0, 0))) for prior in _rotor_priors(robot)]
    priors += np.hsplit(np.pad(_OF_BODY * np.eye(body), ((rotors, 0), (0, 0))), 2)
    return Basis(np.concatenate(columns), priors)


def _rotor_priors(robot: Robot) -> Iterator[Array]:
    """Each kind of weight has a part that all rotors share, one that rotors of opposite spin have
    as mirror images, and one of each rotor's own.
    """
    falling = np.tile(1 / (1 + (np.arange(1, HARMONICS + 1) / _SMOOTH_ABOVE) ** 2), 2)
    # A mirror turns each angle round, exchanges the neighbours, and reverses the tilting.
    waves = np.diag(np.repeat([-1.0, 1.0], HARMONICS))
    columns = block_diag(np.kron(np.eye(SERVOS)[[0, 2, 1]], waves), 1.0)
    mirror = np.kron(np.diag([-1.0 if row == _TILTING else 1.0 for row in range(3)]), columns)
    for sizes, shape in (
        (_BY_OWN_ANGLE, np.r_[falling, 0 * falling, 0 * falling, 0]),
        (_BY_NEIGHBOURS, np.r_[0 * falling, falling, falling, 0]),
        (_BY_THRUST, np.eye(ROTOR_SHAPE[1])[-1]),
    ):
        for rows in ((1, 0, 0), (0, 1, 1)):
            spreads = np.outer(np.multiply(sizes, rows), shape).ravel()
            one = np.diag(spreads)[:, spreads > 0]
            yield np.tile(one, (robot.rotors, 1))
            yield np.vstack([one if spin > 0 else mirror @ one for spin in robot.rotor_spins])
            yield block_diag(*[_UNLIKE * one] * robot.rotors)


def as_residual(weights: Array) -> Residual:
    rotors, body = np.split(weights.round(_DIGITS) + 0.0, [-prod(BODY_SHAPE)])
    tables = rotors.reshape(-1, *ROTOR_SHAPE).tolist()
    return Residual(
        tuple(tuple(map(tuple, table)) for table in tables),
        tuple(map(tuple, body.reshape(BODY_SHAPE).tolist())),
    )
