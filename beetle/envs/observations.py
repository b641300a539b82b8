"""What an agent observes: the controller's estimates and the sensors' readings, never the truth."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate
from typing import Any

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import NDArray

from beetle.errors import InputError
from beetle.inputs.files import choices
from controller.types.signals import Status
from hw_interface.model.onboard.kinds import Camera, Lidar, LoadCell, LogicalCamera
from hw_interface.model.onboard.mounts import find_sensors
from hw_interface.model.scene import ROBOT, Scene

Observation = dict[str, NDArray[Any]]

# The sizes of the parts that a script knows too, in the order of `estimates`.
ESTIMATES = {"time": 1, "tool": 7, "twist": 6, "wrench": 6, "grip": 1}
_LARGEST = float(np.finfo(np.float32).max)


def estimates(time: float, status: Status, grip: float) -> list[float]:
    tool, state, external = status.tool, status.state, status.external
    return [
        *(time, *tool.position, *tool.orientation, *state.velocity, *state.rate),
        *(*external.force, *external.torque, grip),
    ]


class Vectors:
    """Named parts of one row of numbers, which is converted in one call."""

    def __init__(self, sizes: Mapping[str, int]) -> None:
        ends = zip(sizes.items(), accumulate(sizes.values()), strict=True)
        self._parts = [(name, slice(end - size, end)) for (name, size), end in ends]
        self.spaces = {name: _unbounded(size) for name, size in sizes.items()}

    def split(self, values: list[float]) -> Observation:
        row = np.array(values, np.float32)
        return {name: row[part] for name, part in self._parts}


class SdfSensors:
    """The readings of the robot's SDF sensors as arrays: of all, or of those in `names`."""

    def __init__(self, scene: Scene, names: Sequence[str] | None) -> None:
        sensors, lacking = find_sensors(scene)
        kinds = {sensor.name: sensor.kind for sensor in sensors}
        names = list(kinds) if names is None else [names] if isinstance(names, str) else names
        for name in names:
            if name not in kinds:
                hint = choices(str(name), kinds) if kinds else "the robot has none"
                raise InputError(lacking.get(name, f"sensors: there is no {name!r}; {hint}"))
        self._kinds = {name: kinds[name] for name in names}
        self._models = [name for name in scene.world.models if name != ROBOT]
        self.spaces = dict(self._spaces())

    def observe(self, readings: Mapping[str, Any]) -> Iterator[tuple[str, NDArray[Any]]]:
        for name, kind in self._kinds.items():
            key, reading = f"sensors/{name}", readings[name]
            if isinstance(kind, LogicalCamera):
                for model in self._models:
                    pose = reading.models.get(model)
                    row = (*pose.position, *pose.orientation, 1) if pose else (0,) * 8
                    yield f"{key}/{model}", np.array(row, np.float32)
            elif isinstance(kind, LoadCell):
                yield key, np.array((*reading.force, *reading.torque), np.float32)
            elif isinstance(kind, Lidar):
                yield key, reading.ranges.clip(0, np.float32(kind.far))
            elif kind.format == "depth":
                yield key, reading.pixels.clip(0, np.float32(kind.far))[..., None]
            else:
                yield key, np.atleast_3d(reading.pixels).copy()

    def _spaces(self) -> Iterator[tuple[str, Box]]:
        for name, kind in self._kinds.items():
            key = f"sensors/{name}"
            if isinstance(kind, LogicalCamera):
                yield from ((f"{key}/{model}", _unbounded(8)) for model in self._models)
            elif isinstance(kind, LoadCell):
                yield key, _unbounded(6)
            elif isinstance(kind, Lidar):
                yield key, Box(0, kind.far, (kind.elevations[-1], kind.azimuths[-1]))
            else:
                yield key, _image(kind)


def _image(kind: Camera) -> Box:
    shape = kind.height, kind.width, 3 if kind.format == "R8G8B8" else 1
    return Box(0, kind.far, shape) if kind.format == "depth" else Box(0, 255, shape, np.uint8)


def _unbounded(size: int) -> Box:
    return Box(-_LARGEST, _LARGEST, (size,))
