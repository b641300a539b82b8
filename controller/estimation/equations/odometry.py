"""The state filter's update by a sample of odometry. `estimation/odometry.py` forms the misses."""

import casadi as ca

from controller.estimation.equations import kalman, navigation
from controller.estimation.layout import ERROR, ESTIMATE, MISS
from controller.native.algebra import UP, matrix, packed
from controller.native.program import Program


def define(p: Program) -> None:
    """The odometry's frame is a random walk in position and heading, and the filter follows it.

    So over the `odometry_interval` Δt since the last sample, the variances of both grow by
    drift²·Δt. Otherwise the drift would pass for a velocity. With a the sample's age,

        position miss = δp - a·δv,   attitude miss = δθ - a·δω,   velocity miss = δv

    The term in δω is there only without a gyro. With one, the turn since the sample was measured.
    """
    miss, noise = p.variable("odometry_miss", MISS.size), p.variable("odometry_noise", MISS.size)
    age, interval = p.scalars("odometry_age", "odometry_interval")
    x, e, eye = p["estimate"], ERROR, ca.SX.eye(3)
    up = matrix(x[ESTIMATE.attitude]).T @ UP
    drift = packed(e, position=p["odometry_drift"], attitude=p["odometry_heading_drift"] * up)
    kalman.predict(p, "add_odometry", "covariance", ca.SX.eye(e.size), drift**2 * interval)

    jacobian = ca.SX(MISS.size, e.size)
    jacobian[MISS.position, e.position] = jacobian[MISS.attitude, e.attitude] = eye
    jacobian[MISS.position, e.velocity] = -age * eye
    jacobian[MISS.attitude, e.rate] = -age * (1 - p["has_imu"]) * eye
    jacobian[MISS.velocity, e.velocity] = eye
    correction = kalman.update(p, "add_odometry", "covariance", jacobian, miss, noise**2, ca.SX(1))
    p.function("add_odometry", estimate=navigation.corrected(p, x, correction))
