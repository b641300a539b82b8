"""The IMU: lagged, shaken by the propellers, tilted in its mount, and wrong in scale.

Its equations are in `hw_interface/sim/equations/imu.py`.
"""

from collections.abc import Sequence
from math import expm1, radians, tau
from typing import Any

import numpy as np

from controller.types.robot import Array
from controller.types.rotation import Vec3, from_rpy
from controller.types.signals import IMU_PERIOD, ImuSample
from hw_interface.model.plant import Plant
from hw_interface.model.scene import Scene
from hw_interface.model.sdf.parse import matrix
from hw_interface.sim.engine import EngineState
from hw_interface.sim.kernel import load_kernel
from hw_interface.sim.sensors.telemetry import rotor_rpm


class Imu:
    def __init__(
        self, scene: Scene, plant: Plant, rng: np.random.Generator, start: EngineState
    ) -> None:
        robot, (acc, gyro) = scene.robot, start.imu[-1]
        vibration = plant.noise_scale * plant.vibration_scale
        self._kernel = kernel = load_kernel(robot)
        kernel.set(
            lagged_acc=acc,
            lagged_gyro=gyro,
            last_rate=gyro,
            acc_lag_share=_lag_share(robot.accelerometer_lag * plant.imu_lag_scale),
            gyro_lag_share=_lag_share(robot.gyro_lag * plant.imu_lag_scale),
            acc_axes=_sensing_axes(plant.imu_tilt_deg, plant.accelerometer_gains),
            gyro_axes=_sensing_axes(plant.imu_tilt_deg, plant.gyro_gains),
            acc_vibration=vibration * plant.accelerometer_vibration,
            gyro_vibration=vibration * plant.gyro_vibration,
            phases=rng.uniform(0, tau, robot.rotors),
            hover_rpm=rotor_rpm(robot, [robot.mass * robot.gravity / robot.rotors], [1.0]),
            blades=scene.actuators.blades,
        )
        self._set_inputs = kernel.writer("exact_imu", "imu_noise", "rpm", "angles")
        self._sample, self._samples = kernel.function("sample_imu"), kernel["imu"].reshape(4, 3)

    def read(
        self, time: float, state: EngineState, noise: Sequence[float], rpm: Sequence[float]
    ) -> tuple[ImuSample, ...]:
        """The two samples of the tick that ends at `time`. `noise` has six numbers for each."""
        first, second = state.imu
        self._set_inputs(*first[0], *first[1], *second[0], *second[1], *noise, *rpm, *state.servo)
        self._sample()
        vectors: list[Any] = self._samples.tolist()
        acc_1, gyro_1, acc_2, gyro_2 = vectors
        return (
            ImuSample(time - IMU_PERIOD, tuple(acc_1), tuple(gyro_1)),
            ImuSample(time, tuple(acc_2), tuple(gyro_2)),
        )


def _lag_share(lag: float) -> float:
    """The share of its error that the lag removes in one period."""
    return -expm1(-IMU_PERIOD / lag) if lag else 1.0


def _sensing_axes(tilt_deg: Vec3, gains: Vec3) -> Array:
    """A row for each, in the body frame, as long as its gain."""
    return np.diag(gains) @ matrix(from_rpy(*map(radians, tilt_deg))).T
