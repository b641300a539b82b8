"""The wrench on the tool, from a force-torque sensor behind it.

    contact = reading + m·(f, r × f) - bias,    f = f_imu + ω × (ω × d)

The reading is the tool's wrench on the body. m is the mass beyond the sensor, whose centre lies at
r from the sensor and at d from the IMU. f is the specific force there. All is in the body frame.
"""

import casadi as ca

from controller.estimation.layout import ESTIMATE
from controller.native.algebra import lag_gain, low_pass
from controller.native.program import Program
from controller.types.layout import FORCE, TORQUE, WRENCH
from controller.types.signals import TICK


def define(p: Program) -> None:
    """`read_force_sensor` runs after `split_residual`. Its results are about the centre of gravity:
    `sensed` is the contact, and `unsensed` is the rest of the innovation, such as wind.
    """
    reading, bias = (
        p.variable("force_reading", WRENCH.size),
        p.variable("reading_bias", WRENCH.size),
    )
    origin, centre = p.variable("force_origin", 3), p.variable("load_centre", 3)
    mass, tare = p.scalars("load_mass", "tare_gain")
    rate, results = p["estimate"][ESTIMATE.rate], dict[str, ca.SX]()

    specific = ca.sum2(p["specific_forces"]) / 2
    load = mass * (specific + ca.cross(rate, ca.cross(rate, centre - p["imu_position"])))
    contact = reading + ca.vertcat(load, ca.cross(centre - origin, load)) - bias
    results["reading_bias"] = bias + tare * contact
    contact[TORQUE] += ca.cross(origin, contact[FORCE])
    sensed = low_pass(p, "sensed_filter", contact, p["input_filter_hz"], results)

    # The innovation shows a contact as late as the IMU does.
    late = ca.SX(p.variable("sensed_late", WRENCH.size))
    for half, lag in ((FORCE, "accelerometer_lag"), (TORQUE, "gyro_lag")):
        gain = lag_gain(TICK, p[lag] * p["estimate"][ESTIMATE.lag_scale])
        late[half] += gain * (sensed[half] - late[half])
    p.function(
        "read_force_sensor",
        **results,
        sensed=sensed,
        sensed_late=late,
        unsensed=p["innovation"] - late,
    )
