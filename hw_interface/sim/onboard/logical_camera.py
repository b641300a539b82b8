"""The poses of the models whose origins lie in the view. As in Gazebo, nothing hides a model."""

from types import MappingProxyType

import numpy as np

from controller.types.rotation import add, from_rotation_vector, multiply
from controller.types.signals import Pose
from hw_interface.model.onboard.kinds import LogicalCamera
from hw_interface.model.onboard.mounts import Sensor
from hw_interface.model.scene import ROBOT, Scene
from hw_interface.model.sdf.frames import Frames, canonical_link
from hw_interface.model.sdf.world import compose, relative
from hw_interface.readings import Detections
from hw_interface.sim.onboard.device import Device
from hw_interface.sim.onboard.instant import Instant


class LogicalCameraDevice(Device):
    def __init__(self, sensor: Sensor, kind: LogicalCamera, scene: Scene, seed: int) -> None:
        super().__init__(sensor, scene, seed)
        self._kind, elements = kind, Frames(scene.unmoved).elements
        self._models = [name for name in scene.world.models if name != ROBOT]
        self._carriers: dict[str, tuple[str, Pose]] = {}  # a link, and the model's frame in it
        for name in self._models:
            links = scene.world.models[name].links
            if links and (link := canonical_link(elements[name])) in links:
                self._carriers[name] = link, relative(links[link].pose, Pose((0.0, 0.0, 0.0)))

    def _measure(self, instant: Instant, rng: np.random.Generator) -> Detections:
        kind, camera, found = self._kind, self._pose(instant), {}
        spread = (kind.position_stddev,) * 3 + (kind.angle_stddev,) * 3
        errors = (spread * rng.standard_normal((len(self._models), 6))).tolist()
        for name, (dx, dy, dz, rx, ry, rz) in zip(self._models, errors, strict=True):
            seen = relative(camera, self._model_pose(instant, name))
            x, y, z = seen.position
            inside = abs(y) <= x * kind.half_width and abs(z) <= x * kind.half_height
            if inside and kind.near <= x <= kind.far:
                turn = multiply(from_rotation_vector((rx, ry, rz)), seen.orientation)
                found[name] = Pose(add(seen.position, (dx, dy, dz)), turn)
        return Detections(instant.time, self.mount, MappingProxyType(found))

    def _model_pose(self, instant: Instant, name: str) -> Pose:
        if name not in self._carriers:
            return instant.scene.world.models[name].pose
        link, frame = self._carriers[name]
        return compose(instant.link_pose(name, link), frame)
