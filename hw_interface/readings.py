"""What the sensors of the robot's SDF give a script. docs/sensors.md describes them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.types.rotation import Vec3, add, multiply, rotate
from controller.types.signals import Pose, State


@dataclass(frozen=True, eq=False)
class Reading:
    """A sensor's frame has x forward, y to the left and z up. Arrays are read-only."""

    time: float  # on the link's clock
    mount: Pose  # of that frame, as the SDF draws it: from the centre of gravity, in the body frame

    def in_world(self, pose: Pose, body: State | Pose) -> Pose:
        """`pose`, of the sensor's frame, in the world, with the centre of gravity at `body`."""
        for frame in (self.mount, body):
            position = add(frame.position, rotate(frame.orientation, pose.position))
            pose = Pose(position, multiply(frame.orientation, pose.orientation))
        return pose


@dataclass(frozen=True, eq=False)
class Detections(Reading):
    models: Mapping[str, Pose]  # those in view, in the sensor's frame


@dataclass(frozen=True, eq=False)
class ForceTorque(Reading):
    force: Vec3
    torque: Vec3  # about the joint's origin


@dataclass(frozen=True, eq=False)
class Scan(Reading):
    ranges: NDArray[np.float32]  # (vertical, horizontal); -inf if too near, and inf if too far
    directions: NDArray[np.float64]  # (vertical, horizontal, 3): each ray's unit vector

    @property
    def points(self) -> NDArray[np.float64]:
        """(n, 3): each finite range as a point in the sensor's frame."""
        hit = np.isfinite(self.ranges)
        return self.directions[hit] * self.ranges[hit][:, None]


@dataclass(frozen=True, eq=False)
class Image(Reading):
    """The pixel in row v and column u looks along (1, (cx - u - ½) / fx, (cy - v - ½) / fy)."""

    pixels: NDArray[np.uint8] | NDArray[np.float32]  # colour, grey, or the depth along x
    intrinsics: tuple[float, float, float, float]  # fx, fy, cx, cy


class Sample(NamedTuple):
    """A reading that is computed only when it is asked for, and is then always the same."""

    time: float
    logged: bool
    read: Callable[[], Reading]


class Readings(Mapping[str, Reading]):
    """The latest reading of each sensor, at the link's `time`. It never changes.

    `lacking` says of each sensor that is not simulated why not.
    """

    def __init__(
        self, time: float, samples: Mapping[str, Sample], lacking: Mapping[str, str]
    ) -> None:
        self.time, self._samples, self._lacking = time, samples, lacking

    def __getitem__(self, name: str) -> Reading:
        if name in self._samples:
            return self._samples[name].read()
        if name in self._lacking:
            raise KeyError(self._lacking[name])
        if self._samples:
            raise KeyError(f"there is no sensor {name!r}, only {', '.join(self._samples)}")
        raise KeyError(
            f"no reading of {name!r}: that needs a simulated robot with such a <sensor>, "
            "and a script that has yielded its first reference"
        )

    def __contains__(self, name: object) -> bool:
        return name in self._samples

    def __iter__(self) -> Iterator[str]:
        return iter(self._samples)

    def __len__(self) -> int:
        return len(self._samples)

    def to_log(self) -> Iterator[tuple[str, Reading]]:
        """Those of this very tick that the log keeps."""
        for name, sample in self._samples.items():
            if sample.logged and sample.time == self.time:
                yield name, sample.read()


NO_READINGS = Readings(0.0, {}, {})
