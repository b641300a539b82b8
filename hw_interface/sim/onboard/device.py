"""What all sensors share: their mount, and noise that depends only on seed, name and tick."""

from abc import ABC, abstractmethod
from zlib import crc32

import numpy as np

from controller.types.robot import Array
from controller.types.rotation import add
from controller.types.signals import Pose
from hw_interface.model.onboard.kinds import Noise
from hw_interface.model.onboard.mounts import Sensor
from hw_interface.model.scene import ROBOT, Scene
from hw_interface.model.sdf.world import compose
from hw_interface.readings import Reading
from hw_interface.sim.onboard.instant import Instant

_BIAS, _WHITE = 1, 2  # streams of random numbers


class Device(ABC):
    """A reading is a function of its instant alone, so a snapshot need not save a device."""

    rays = 0  # of one reading

    def __init__(self, sensor: Sensor, scene: Scene, seed: int) -> None:
        self.sensor, self._seed, self._key = sensor, seed, crc32(sensor.name.encode())
        self.in_model = compose(scene.world.models[ROBOT].links[sensor.link].pose, sensor.pose)
        nominal_cog = add(scene.tool, scene.robot.tool_position, -1.0)
        self.mount = Pose(add(self.in_model.position, nominal_cog, -1.0), self.in_model.orientation)
        self._last: tuple[Instant, Reading] | None = None

    def read(self, instant: Instant) -> Reading:
        if self._last is None or self._last[0] is not instant:
            rng = np.random.default_rng([_WHITE, self._key, instant.tick, instant.seed])
            self._last = instant, self._measure(instant, rng)
        return self._last[1]

    @abstractmethod
    def _measure(self, instant: Instant, rng: np.random.Generator) -> Reading: ...

    def _pose(self, instant: Instant) -> Pose:
        return compose(instant.link_pose(ROBOT, self.sensor.link), self.sensor.pose)

    def _bias(self, noise: Noise, channel: int = 0) -> float:
        """Drawn once a flight, and as in Gazebo, with either sign."""
        rng = np.random.default_rng([_BIAS, self._key, channel, self._seed])
        return float(rng.normal(noise.bias_mean, noise.bias_stddev) * rng.choice((-1, 1)))


def noisy(values: Array, noise: Noise, bias: float, rng: np.random.Generator) -> Array:
    values = values + (bias + noise.mean)
    if noise.stddev:
        values = values + rng.normal(0.0, noise.stddev, np.shape(values))
    return np.round(values / noise.precision) * noise.precision if noise.precision else values
