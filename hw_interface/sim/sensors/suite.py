"""All the sensors together, with their noise and their faults."""

from collections.abc import Sequence

import numpy as np

from controller.types.signals import ImuSample, MocapSample, OdometrySample, Quad, Sensors
from hw_interface.model.plant import Plant
from hw_interface.model.scene import Scene
from hw_interface.sim.engine import EngineState
from hw_interface.sim.faults import Fault
from hw_interface.sim.noise import WhiteNoise
from hw_interface.sim.sensors import mocap
from hw_interface.sim.sensors.imu import Imu
from hw_interface.sim.sensors.odometry import Odometer
from hw_interface.sim.sensors.telemetry import Encoders, Tachometers, rotor_rpm

# What imu_garbage spans: the full scale of a usual IMU, 16 g and 2000°/s.
_GARBAGE = np.array([[157.0], [35.0]])
# The parts of a tick's row of noise.
_IMU, _POSE, _RPM = slice(0, 12), slice(12, 18), slice(18, None)


def _noise(plant: Plant, rotors: int, rng: np.random.Generator) -> WhiteNoise:
    """A row for each tick. The IMU's biases are in it."""
    drawn = np.repeat([plant.accelerometer_bias, plant.gyro_bias], 3) * plant.noise_scale
    fixed = np.array([*plant.accelerometer_offset, *plant.gyro_offset]) * plant.noise_scale
    bias = drawn * rng.standard_normal(6) + fixed
    imu = [plant.accelerometer_noise] * 3 + [plant.gyro_noise] * 3
    others = mocap.spreads(plant) + [plant.rpm_noise] * rotors
    spread = plant.noise_scale * np.array(imu * 2 + others)
    return WhiteNoise(rng, spread, [*bias, *bias] + [0.0] * len(others))


def _poses(
    source: mocap.Cameras,
    time: float,
    state: EngineState,
    faults: Sequence[Fault],
    noise: Sequence[float],
) -> tuple[MocapSample, ...]:
    source.watch(time, state, faults, noise)
    poses = source.arrived(time)
    return () if faults and any(fault.kind == "mocap_off" for fault in faults) else poses


class SensorSuite:
    def __init__(
        self, scene: Scene, plant: Plant, rng: np.random.Generator, start: EngineState
    ) -> None:
        self._robot, rotors = scene.robot, len(scene.actuators.rotors)
        noise_rng, self._fault_rng, imu_rng, mocap_rng, odometry_rng = rng.spawn(5)
        self._noise = _noise(plant, rotors, noise_rng)
        self._imu = Imu(scene, plant, imu_rng, start)
        on_board = plant.pose_source != "mocap"
        has_cameras = plant.mocap_beside_odometry or not on_board
        self._cameras = mocap.Cameras(plant, mocap_rng, start) if has_cameras else None
        self._odometer = Odometer(plant, odometry_rng, start) if on_board else None
        self._encoders = Encoders(plant, scene.actuators.zeros, start.servo)
        self._tachometers = Tachometers(plant, rotors)
        if self._cameras and plant.mocap_delay:  # the cameras were running before the link opened
            self._cameras.watch(0.0, start, (), self._noise.draw()[_POSE])

    def reseed(self, rng: np.random.Generator) -> None:
        """The IMU keeps its biases and the phases of its vibration."""
        noise_rng, self._fault_rng, mocap_rng, odometry_rng = rng.spawn(4)
        self._noise.reseed(noise_rng)
        if self._cameras:
            self._cameras.reseed(mocap_rng)
        if self._odometer:
            self._odometer.reseed(odometry_rng)

    def read(
        self, time: float, state: EngineState, faults: Sequence[Fault], idle: Quad, volts: float
    ) -> Sensors:
        noise, speeds = self._noise.draw(), rotor_rpm(self._robot, state.rotor, idle)
        imu = self._imu.read(time, state, noise[_IMU], speeds)
        poses = _poses(self._cameras, time, state, faults, noise[_POSE]) if self._cameras else ()
        odometry: tuple[OdometrySample, ...] = ()
        if self._odometer:  # the faults of poses are motion capture's, where there is any
            found = _poses(self._odometer, time, state, () if self._cameras else faults, ())
            odometry = tuple(OdometrySample(s.time, s.position, s.orientation) for s in found)
        for fault in faults:
            if fault.kind == "imu_off":
                imu = ()
            elif fault.kind == "imu_garbage":
                imu = tuple(self._garbage(sample.time) for sample in imu)
        servo = self._encoders.read(time, state.servo)
        rpm = self._tachometers.read(time, speeds, noise[_RPM])
        return Sensors(time, imu, poses, servo, rpm, volts, odometry)

    def _garbage(self, time: float) -> ImuSample:
        acc, gyro = map(tuple, (_GARBAGE * self._fault_rng.uniform(-1, 1, (2, 3))).tolist())
        return ImuSample(time, acc, gyro)
