"""Samples each sensor of the robot's SDF at its own rate."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from math import ceil, floor
from typing import Any, cast

from controller.types.rotation import ZERO
from controller.types.signals import TICK, ForceTorqueSample, Wrench
from hw_interface.model.onboard.kinds import Lidar, LoadCell, LogicalCamera
from hw_interface.model.onboard.mounts import Sensor
from hw_interface.model.scene import Scene
from hw_interface.readings import ForceTorque, Readings, Sample
from hw_interface.sim.engine import EngineState
from hw_interface.sim.onboard.device import Device
from hw_interface.sim.onboard.instant import Instant
from hw_interface.sim.onboard.load_cell import LoadCellDevice
from hw_interface.sim.onboard.logical_camera import LogicalCameraDevice

# Of one sensor. Beyond this the log skips readings, which bounds its size and its cost.
LOGGED_RAYS_A_SECOND = 1_000_000


class OnboardSensors:
    def __init__(
        self, sensors: Sequence[Sensor], lacking: Mapping[str, str], scene: Scene, seed: int
    ) -> None:
        self._devices, self._lacking = list(_devices(sensors, scene, seed)), lacking
        self._seed, self._rate, self._all_due = seed, ZERO, True
        cells = (device for device in self._devices if isinstance(device, LoadCellDevice))
        self._behind_tool = next((cell for cell in cells if cell.carries_tool), None)
        self._samples: Mapping[str, Sample] = {}  # replaced whole, so that ticks can share it

    def reseed(self, seed: int) -> None:
        """Biases stay. Every sensor samples at the next tick, as the models may have moved."""
        self._seed, self._all_due = seed, True

    def sample(self, tick: int, scene: Scene, state: EngineState, push: Wrench) -> Readings:
        """Call it at every tick. It only notes the state: a reading is computed on demand."""
        instant, new = Instant(tick, self._seed, scene, state, self._rate, push), {}
        for device in self._devices:
            rate = min(device.sensor.rate or 1 / TICK, 1 / TICK)
            due = (count := _count(tick, rate)) > _count(tick - 1, rate)
            if due or self._all_due:
                every = max(1, ceil(device.rays * rate / LOGGED_RAYS_A_SECOND))
                logged, read = count % every == 0, partial(device.read, instant)
                new[device.sensor.name] = Sample(instant.time, logged, read)
        self._rate, self._all_due = state.imu[-1][1], False
        if new:
            self._samples = {**self._samples, **new}
        return Readings(instant.time, self._samples, self._lacking)

    def force_torque(self, readings: Readings) -> ForceTorqueSample | None:
        """For the controller: that of the sensor behind the tool, if it is new in this tick."""
        cell = self._behind_tool
        if cell is None or self._samples[cell.sensor.name].time != readings.time:
            return None
        return cell.in_body(cast(ForceTorque, readings[cell.sensor.name]))

    def save_state(self) -> object:
        return self._seed, self._rate, self._all_due, self._samples

    def load_state(self, saved: Any) -> None:
        self._seed, self._rate, self._all_due, self._samples = saved


def _count(tick: int, rate: float) -> int:
    """Of the periods that have ended by then. The addend makes up for rounding."""
    return floor(tick * TICK * rate + 1e-6)


def _devices(sensors: Sequence[Sensor], scene: Scene, seed: int) -> Iterator[Device]:
    caster = None
    for sensor in sensors:
        if isinstance(kind := sensor.kind, LogicalCamera):
            yield LogicalCameraDevice(sensor, kind, scene, seed)
        elif isinstance(kind, LoadCell):
            yield LoadCellDevice(sensor, kind, scene, seed)
        else:  # only these need MuJoCo, which a flight in Gazebo does not load otherwise
            from hw_interface.sim.onboard.optical import CameraDevice, LidarDevice
            from hw_interface.sim.onboard.rays import RayCaster

            caster = caster or RayCaster(scene)
            if isinstance(kind, Lidar):
                yield LidarDevice(sensor, kind, scene, seed, caster)
            else:
                yield CameraDevice(sensor, kind, scene, seed, caster)
