"""The IMU: lagged, shaken by the propellers, mounted askew, and wrong in scale."""

from collections.abc import Sequence
from math import cos, expm1, hypot, radians, sin, sqrt, tau

import numpy as np

from controller.types.rotation import ZERO, Vec3, add, dot, from_rpy, rotate, scaled
from controller.types.signals import IMU_PERIOD, ImuSample
from hw_interface.model.plant import Plant
from hw_interface.model.scene import Scene
from hw_interface.sim.engine import EngineState
from hw_interface.sim.sensors.telemetry import rotor_rpm

_AXES: tuple[Vec3, ...] = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
# Along a rotor's axis, as shares of the shaking in its plane: once a turn, and once a blade.
_AXIAL, _BLADE_PASS = 0.7, 0.3


class Vibration:
    """Each rotor shakes at its own speed, by its square. Samples alias that, as real ones do.

    An imbalance turns in the rotor's plane, so it tilts with the servo. The gyro feels the
    moment of each force about the body's centre. The plant's figures are those of the samples,
    after the IMU's own filter.
    """

    def __init__(self, scene: Scene, plant: Plant, rng: np.random.Generator) -> None:
        robot = scene.robot
        count = len(robot.rotor_spins)
        self._arms = [(x / hypot(x, y), y / hypot(x, y)) for x, y, _ in robot.rotor_positions]
        self._spins, self._blades = robot.rotor_spins, scene.actuators.blades
        self._phases: list[float] = rng.uniform(0, tau, count).tolist()
        (self._hover_rpm,) = rotor_rpm(robot, [robot.mass * robot.gravity / count], [1.0])
        # The mean squares of one rotor's shaking, summed over the three axes.
        axial = (_AXIAL**2 + _BLADE_PASS**2) / 2
        scale = plant.noise_scale * plant.vibration_scale * sqrt(3 / count)
        self._acc_size = scale * plant.accelerometer_vibration / sqrt(1 + axial)
        self._gyro_size = scale * plant.gyro_vibration / sqrt(0.5 + axial)

    def sample(self, rpm: Sequence[float], angles: Sequence[float]) -> tuple[Vec3, Vec3]:
        """Advance by the IMU's period, and return what is added to (acc, gyro)."""
        phases, ax, ay, az, gx, gy, gz = self._phases, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
        for index, (x, y) in enumerate(self._arms):
            speed = rpm[index]
            phase = phases[index] + self._spins[index] * speed * (tau / 60 * IMU_PERIOD)
            phases[index] = phase % tau
            size = (speed / self._hover_rpm) ** 2
            outward, across = size * cos(phase), size * sin(phase)
            axial = _AXIAL * outward + size * _BLADE_PASS * sin(self._blades * phase)
            s, c = sin(angles[index]), cos(angles[index])
            forward, up = across * c - axial * s, across * s + axial * c  # forward: z × arm
            ax, ay, az = ax + outward * x - forward * y, ay + outward * y + forward * x, az + up
            gx, gy, gz = gx + up * y, gy - up * x, gz + forward
        return scaled((ax, ay, az), self._acc_size), scaled((gx, gy, gz), self._gyro_size)


class Imu:
    def __init__(
        self, scene: Scene, plant: Plant, rng: np.random.Generator, start: EngineState
    ) -> None:
        self._acc_share = _share(scene.robot.accelerometer_lag * plant.imu_lag_scale)
        self._gyro_share = _share(scene.robot.gyro_lag * plant.imu_lag_scale)
        self._acc, self._gyro = start.imu[-1]
        self._rate = self._gyro
        self._acc_axes = _sensing_axes(plant.imu_tilt_deg, plant.accelerometer_gains)
        self._gyro_axes = _sensing_axes(plant.imu_tilt_deg, plant.gyro_gains)
        shaken = plant.accelerometer_vibration or plant.gyro_vibration
        self._vibration = Vibration(scene, plant, rng) if shaken else None

    def sample(
        self,
        time: float,
        exact: tuple[Vec3, Vec3],
        noise: Sequence[float],
        rpm: Sequence[float],
        angles: Sequence[float],
    ) -> ImuSample:
        acc, gyro = self._lagged(*exact)
        if self._vibration:
            shaking, rocking = self._vibration.sample(rpm, angles)
            acc, gyro = add(acc, shaking), add(gyro, rocking)
        (ax, ay, az), (gx, gy, gz) = _sensed(acc, self._acc_axes), _sensed(gyro, self._gyro_axes)
        a, b, c, d, e, f = noise
        return ImuSample(time, (ax + a, ay + b, az + c), (gx + d, gy + e, gz + f))

    def _lagged(self, acc: Vec3, rate: Vec3) -> tuple[Vec3, Vec3]:
        """First-order lags, each fed its input's mean over the period."""
        self._acc = add(self._acc, add(acc, self._acc, -1.0), self._acc_share)
        if self._gyro_share == 1.0:
            self._gyro = rate
        else:
            gap = add(add(rate, self._rate), self._gyro, -2.0)
            self._gyro, self._rate = add(self._gyro, gap, self._gyro_share / 2), rate
        return self._acc, self._gyro


def _share(lag: float) -> float:
    return -expm1(-IMU_PERIOD / lag) if lag else 1.0


def _sensing_axes(tilt_deg: Vec3, gains: Vec3) -> tuple[Vec3, ...] | None:
    """In the body frame, each as long as its gain. None for a true sensor."""
    if tuple(tilt_deg) == ZERO and all(gain == 1 for gain in gains):
        return None
    turn = from_rpy(*map(radians, tilt_deg))
    return tuple(scaled(rotate(turn, axis), gain) for axis, gain in zip(_AXES, gains, strict=True))


def _sensed(vector: Vec3, axes: tuple[Vec3, ...] | None) -> Vec3:
    if axes is None:
        return vector
    x, y, z = axes
    return dot(x, vector), dot(y, vector), dot(z, vector)
