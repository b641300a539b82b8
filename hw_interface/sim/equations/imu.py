"""The IMU's samples of one tick. Each vector is in the body frame."""

import casadi as ca

from controller.native.algebra import UP, sideways
from controller.native.program import Program
from controller.types.signals import IMU_PERIOD, TICK

_SAMPLES = round(TICK / IMU_PERIOD)
# Along a rotor's axis, as shares of the vibration in its plane: once a turn, and once a blade.
_AXIAL, _BLADE_PASS = 0.7, 0.3


def define(p: Program) -> None:
    """`sample_imu` gives `imu`. That, `exact_imu` and `imu_noise` have a row (acc, gyro) a sample.

    Each first-order lag is fed its input's mean over the period. The exact acc is that already.
    """
    exact, noise = (p.variable(name, _SAMPLES, 6) for name in ("exact_imu", "imu_noise"))
    rpm, _ = p.per_rotor("rpm", "angles")  # with those two, the inputs in the order of writing
    acc, gyro, last_rate = p.vectors("lagged_acc", "lagged_gyro", "last_rate")
    acc_share, gyro_share = p.scalars("acc_lag_share", "gyro_lag_share")
    acc_axes, gyro_axes = (p.variable(name, 3, 3) for name in ("acc_axes", "gyro_axes"))
    phases, spins = p.per_rotor("phases", "spins")
    samples = []
    for row in range(_SAMPLES):
        force, rate = ca.vertsplit(exact[row, :].T, 3)
        acc += acc_share * (force - acc)
        gyro = ca.if_else(gyro_share < 1, gyro + gyro_share * ((rate + last_rate) / 2 - gyro), rate)
        last_rate = rate
        phases = ca.fmod(phases + spins * rpm * (2 * ca.pi / 60 * IMU_PERIOD), 2 * ca.pi)
        linear, angular = _vibration(p, phases)
        sensed = ca.vertcat(acc_axes @ (acc + linear), gyro_axes @ (gyro + angular))
        samples.append(sensed.T + noise[row, :])
    p.function(
        "sample_imu",
        imu=ca.vertcat(*samples),
        lagged_acc=acc,
        lagged_gyro=gyro,
        last_rate=last_rate,
        phases=phases,
    )


def _vibration(p: Program, phases: ca.SX) -> tuple[ca.SX, ca.SX]:
    """What is added to (acc, gyro). Samples alias it, as real ones do.

    Each rotor vibrates at its own speed, and by the square of that. An imbalance turns in the
    rotor's plane, so it tilts with the servo. The gyro feels the moment of each force about the
    body's centre. The plant's figures are the RMS of the samples, after the IMU's own filter.
    """
    acc_rms, gyro_rms = p.scalars("acc_vibration", "gyro_vibration")
    hover_rpm, blades = p.scalars("hover_rpm", "blades")
    rpm, servo = p["rpm"], p["angles"]
    linear, angular = ca.SX.zeros(3), ca.SX.zeros(3)
    for number, phase in enumerate(ca.vertsplit(phases)):
        side, angle = sideways(p["rotor_positions"][:, number]), servo[number]
        arm, axis = ca.cross(UP, side), ca.sin(angle) * side + ca.cos(angle) * UP
        in_plane = ca.cos(phase) * arm + ca.sin(phase) * ca.cross(axis, arm)
        axial = _AXIAL * ca.cos(phase) + _BLADE_PASS * ca.sin(blades * phase)
        force = (rpm[number] / hover_rpm) ** 2 * (in_plane + axial * axis)
        linear += force
        angular += ca.cross(arm, force)
    # The mean square of an axis in a hover, before scaling.
    axial_square = (_AXIAL**2 + _BLADE_PASS**2) / 2
    linear_square, angular_square = (p.rotors / 3 * (part + axial_square) for part in (1, 0.5))
    return acc_rms / linear_square**0.5 * linear, gyro_rms / angular_square**0.5 * angular
