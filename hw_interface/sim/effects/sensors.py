"""Turns the exact state into what the robot's sensors report."""

from collections import deque
from collections.abc import Iterator, Sequence
from math import expm1, radians, sqrt, tau
from typing import cast

import numpy as np

from controller.types.rotation import ZERO, Vec3, add, from_rotation_vector, from_rpy, multiply
from controller.types.signals import IMU_PERIOD, ImuSample, MocapSample, Quad, Sensors
from hw_interface.model.plant import Plant
from hw_interface.model.scene import Scene
from hw_interface.sim.engine import Snapshot
from hw_interface.sim.faults import Fault

# What imu_garbage spans: the full scale of a usual IMU, 16 g and 2000°/s.
_GARBAGE = np.array([[157.0], [35.0]])


def _noise(plant: Plant, rng: np.random.Generator, bias: Sequence[float]) -> Iterator[list[float]]:
    """For each tick: two of (acc, gyro), mocap position and angle, and the four rotor speeds."""
    imu = [plant.accelerometer_noise] * 3 + [plant.gyro_noise] * 3
    mocap = [plant.mocap_position_noise] * 3 + [plant.mocap_angle_noise] * 3
    spread = plant.noise_scale * np.array(imu * 2 + mocap + [plant.rpm_noise] * 4)
    mean = np.array([*bias, *bias] + [0.0] * 10)
    while True:  # in blocks: one draw of numpy's costs as much as a hundred numbers
        yield from (mean + spread * rng.standard_normal((64, len(spread)))).tolist()


def _share(lag: float) -> float:
    return -expm1(-IMU_PERIOD / lag) if lag else 1.0


class SensorSuite:
    def __init__(
        self, scene: Scene, plant: Plant, rng: np.random.Generator, start: Snapshot
    ) -> None:
        self._robot, self._zeros, self._plant = scene.robot, scene.actuators.zeros, plant
        noise_rng, self._fault_rng = rng.spawn(2)
        spread = np.repeat([plant.accelerometer_bias, plant.gyro_bias], 3) * plant.noise_scale
        self._noise = _noise(plant, noise_rng, (spread * noise_rng.standard_normal(6)).tolist())
        self._acc_share = _share(scene.robot.accelerometer_lag * plant.imu_lag_scale)
        self._gyro_share = _share(scene.robot.gyro_lag * plant.imu_lag_scale)
        self._acc, self._gyro = start.imu[-1]
        self._rate = self._gyro
        self._captured = MocapSample(0.0, start.position, start.orientation)
        self._under_way: deque[tuple[float, MocapSample]] = deque()  # with the time of arrival
        if plant.mocap_delay:  # the cameras were running before the link opened
            self._capture(0.0, start, (), next(self._noise))

    def read(
        self, time: float, state: Snapshot, faults: Sequence[Fault], idle: Quad, volts: float
    ) -> Sensors:
        noise = next(self._noise)
        (first_acc, first_rate), (acc, rate) = state.imu
        imu: tuple[ImuSample, ...] = (
            self._imu(time - IMU_PERIOD, first_acc, first_rate, noise[:6]),
            self._imu(time, acc, rate, noise[6:12]),
        )
        self._capture(time, state, faults, noise)
        mocap = []
        while self._under_way and self._under_way[0][0] <= time + 1e-9:
            mocap.append(self._under_way.popleft()[1])
        for fault in faults:
            if fault.kind == "mocap_off":
                mocap = []
            elif fault.kind == "imu_off":
                imu = ()
            elif fault.kind == "imu_garbage":
                imu = tuple(self._garbage(sample.time) for sample in imu)
        rpm = self._rpm(state.rotor, idle, noise[18:])
        return Sensors(time, imu, tuple(mocap), self._encoders(state.servo), rpm, volts)

    def _imu(self, time: float, acc: Vec3, rate: Vec3, noise: list[float]) -> ImuSample:
        """First-order lags, each fed its input's mean over the period; then bias and noise."""
        self._acc = ax, ay, az = add(self._acc, add(acc, self._acc, -1.0), self._acc_share)
        if self._gyro_share == 1.0:
            self._gyro = rate
        else:
            gap = add(add(rate, self._rate), self._gyro, -2.0)
            self._gyro, self._rate = add(self._gyro, gap, self._gyro_share / 2), rate
        (gx, gy, gz), (a, b, c, d, e, f) = self._gyro, noise
        return ImuSample(time, (ax + a, ay + b, az + c), (gx + d, gy + e, gz + f))

    def _garbage(self, time: float) -> ImuSample:
        acc, gyro = map(tuple, (_GARBAGE * self._fault_rng.uniform(-1, 1, (2, 3))).tolist())
        return ImuSample(time, acc, gyro)

    def _capture(
        self, time: float, state: Snapshot, faults: Sequence[Fault], noise: list[float]
    ) -> None:
        x, y, z, roll, pitch, yaw = noise[12:18]
        position = add(state.position, (x, y, z))
        orientation = multiply(state.orientation, from_rotation_vector((roll, pitch, yaw)))
        extra, frozen = 0.0, False
        for fault in faults:
            if fault.kind == "mocap_jump":
                position = add(position, fault.offset or ZERO)
                orientation = multiply(orientation, from_rpy(*map(radians, fault.rpy_deg or ZERO)))
            elif fault.kind == "mocap_delay":
                extra = max(extra, fault.delay or 0.0)
            elif fault.kind == "mocap_frozen":
                frozen = True
        if frozen:  # as a tracker does when it loses the markers: the last pose, newly stamped
            position, orientation = self._captured.position, self._captured.orientation
        self._captured = MocapSample(time, position, orientation)
        self._under_way.append((time + self._plant.mocap_delay + extra, self._captured))

    def _encoders(self, angles: Quad) -> Quad:
        read = [angle - zero for angle, zero in zip(angles, self._zeros, strict=True)]
        if self._plant.servo_counts:
            count = tau / self._plant.servo_counts
            read = [round(angle / count) * count for angle in read]
        return cast(Quad, tuple(read))

    def _rpm(self, thrusts: Quad, idle: Quad, noise: list[float]) -> Quad:
        """The thrust law inverted. It gives no thrust at 1,670 rpm, where an armed rotor idles."""
        per_rpm2, offset = self._robot.thrust_per_krpm2 / 1e6, self._robot.thrust_offset
        speeds = [
            sqrt(max(thrust - offset * share, 0.0) / per_rpm2) * (1 + error)
            for thrust, share, error in zip(thrusts, idle, noise, strict=True)
        ]
        return cast(Quad, tuple(speeds))
