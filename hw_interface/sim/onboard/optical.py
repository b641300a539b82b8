"""The LiDAR, the depth camera and the camera: one ray for each range or pixel."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from controller.types.robot import Array
from hw_interface.model.onboard.kinds import Camera, Lidar
from hw_interface.model.onboard.mounts import Sensor
from hw_interface.model.scene import ROBOT, Scene
from hw_interface.model.sdf.parse import matrix
from hw_interface.model.sdf.robot import rigid_with
from hw_interface.readings import Image, Scan
from hw_interface.sim.onboard.device import Device, noisy
from hw_interface.sim.onboard.instant import Instant
from hw_interface.sim.onboard.rays import Hits, RayCaster

_SKY = (0.7, 0.8, 0.9)
_SUNWARD = np.array([0.36, 0.48, 0.8])
_AMBIENT = 0.5  # the share of its colour that a surface shows when it faces away from the sun
_LUMA = np.array([0.299, 0.587, 0.114])


class _Optical(Device):
    def __init__(
        self, sensor: Sensor, scene: Scene, seed: int, caster: RayCaster, rays: Array, near: float
    ) -> None:
        super().__init__(sensor, scene, seed)
        self._caster, self._rays, self._near = caster, rays.reshape(-1, 3), near
        self.rays = len(self._rays)
        robot = scene.world.models[ROBOT]
        groups = (rigid_with(robot, link) for link in robot.links)
        self._rigid = max((group for group in groups if sensor.link in group), key=len)

    @cached_property
    def _housing(self) -> list[int]:
        return self._caster.housing(self._rigid, self.in_model, self._rays, self._near)

    def _cast(self, instant: Instant) -> Hits:
        return self._caster.cast(instant, self._pose(instant), self._rays, self._housing)


class LidarDevice(_Optical):
    """All rays of a scan are taken at one instant, as in Gazebo."""

    def __init__(
        self, sensor: Sensor, kind: Lidar, scene: Scene, seed: int, caster: RayCaster
    ) -> None:
        across, up = np.meshgrid(np.linspace(*kind.azimuths), np.linspace(*kind.elevations))
        ways = np.cos(up) * np.cos(across), np.cos(up) * np.sin(across), np.sin(up)
        self._kind, self._directions = kind, _read_only(np.stack(ways, axis=-1), np.float64)
        super().__init__(sensor, scene, seed, caster, self._directions, kind.near)

    def _measure(self, instant: Instant, rng: np.random.Generator) -> Scan:
        kind, exact = self._kind, self._cast(instant).distance
        ranges = noisy(exact, kind.noise, self._bias(kind.noise), rng).clip(kind.near, kind.far)
        ranges[exact < kind.near], ranges[exact > kind.far] = -np.inf, np.inf
        rows = _read_only(ranges.reshape(self._directions.shape[:2]), np.float32)
        return Scan(instant.time, self.mount, rows, self._directions)


class CameraDevice(_Optical):
    """A pinhole camera that looks along x."""

    def __init__(
        self, sensor: Sensor, kind: Camera, scene: Scene, seed: int, caster: RayCaster
    ) -> None:
        fx, fy, cx, cy = kind.intrinsics
        u, v = np.meshgrid(np.arange(kind.width) + 0.5, np.arange(kind.height) + 0.5)
        rays = np.stack([np.ones_like(u), (cx - u) / fx, (cy - v) / fy], axis=-1)
        rays /= np.linalg.norm(rays, axis=-1, keepdims=True)
        super().__init__(sensor, scene, seed, caster, rays, kind.near)
        self._kind = kind

    def _measure(self, instant: Instant, rng: np.random.Generator) -> Image:
        kind, hits = self._kind, self._cast(instant)
        depth, size = hits.distance * self._rays[:, 0], (kind.height, kind.width)
        if kind.format == "depth":
            values = noisy(depth, kind.noise, 0.0, rng)
            values[depth < kind.near], values[hits.distance > kind.far] = -np.inf, np.inf
            pixels = _read_only(values.reshape(size), np.float32)
        else:
            colour = self._shaded(instant, hits, depth <= kind.far).reshape(*size, 3)
            values = noisy(colour @ _LUMA if kind.format == "L8" else colour, kind.noise, 0.0, rng)
            pixels = _read_only((255 * values.clip(0, 1)).round(), np.uint8)
        return Image(instant.time, self.mount, pixels, kind.intrinsics)

    def _shaded(self, instant: Instant, hits: Hits, drawn: NDArray[np.bool_]) -> Array:
        """Lambert's law under one fixed sun, for the side of each surface that faces the camera."""
        normal, rays = hits.normal[drawn], self._rays[drawn]
        facing = np.einsum("ni,ni->n", normal @ matrix(self._pose(instant).orientation), rays)
        lit = np.maximum(0.0, -np.sign(facing) * (normal @ _SUNWARD))[:, None]
        colour = np.full((self.rays, 3), _SKY)
        colour[drawn] = self._caster.colours[hits.shape[drawn]] * (_AMBIENT + (1 - _AMBIENT) * lit)
        return colour


def _read_only(values: Array, dtype: type) -> NDArray[Any]:
    """The script and the log share one reading."""
    result: NDArray[Any] = values.astype(dtype)
    result.flags.writeable = False
    return result
