"""Motion capture: a frame slightly off the IMU's, reported late, at the cameras' own rate."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from math import hypot, radians
from statistics import NormalDist

import numpy as np

from controller.types.rotation import (
    ZERO,
    Quat,
    Vec3,
    add,
    from_rotation_vector,
    from_rpy,
    multiply,
    rotate,
)
from controller.types.signals import TICK, MocapSample
from hw_interface.model.plant import Plant
from hw_interface.sim.delay import Past
from hw_interface.sim.engine import EngineState
from hw_interface.sim.faults import Fault
from hw_interface.sim.noise import WhiteNoise

_SAME_TIME = 1e-9
_MAX_JITTER = 6  # standard deviations


@dataclass(frozen=True)
class TrackedFrame:
    """The frame that the cameras follow, in the IMU's."""

    offset: Vec3
    turn: Quat

    @classmethod
    def of(cls, plant: Plant) -> "TrackedFrame | None":
        """None where the two are the same."""
        if not (any(plant.mocap_offset) or any(plant.mocap_tilt_deg)):
            return None
        return cls(plant.mocap_offset, from_rpy(*map(radians, plant.mocap_tilt_deg)))

    def pose(self, position: Vec3, orientation: Quat) -> tuple[Vec3, Quat]:
        """From the IMU's, both in the world."""
        return add(position, rotate(orientation, self.offset)), multiply(orientation, self.turn)


def spreads(plant: Plant) -> list[float]:
    """Of a pose's noise: position, then angle."""
    return [plant.mocap_position_noise] * 3 + [plant.mocap_angle_noise] * 3


class Cameras:
    """A frame is stamped `mocap_latency` after it was taken, and arrives `mocap_delay` later."""

    def __init__(self, plant: Plant, rng: np.random.Generator, start: EngineState) -> None:
        self._plant, self._frame = plant, TrackedFrame.of(plant)
        self._period, self._number = 1 / plant.mocap_rate, 0 if plant.mocap_delay else 1
        noise_rng, timing_rng = rng.spawn(2)
        self._spare_noise = WhiteNoise(noise_rng, plant.noise_scale * np.array(spreads(plant)))
        self._timing = WhiteNoise(timing_rng, (plant.mocap_jitter, 1.0))
        self._loss_threshold = NormalDist().inv_cdf(min(max(plant.mocap_loss, 1e-300), 1 - 1e-16))
        self._orientation = start.orientation
        oldest = TICK + plant.mocap_latency + _MAX_JITTER * plant.mocap_jitter
        self._past = Past(start.position + start.orientation, oldest)
        self._captured = MocapSample(0.0, *self._pose(0.0))
        self._in_transit: deque[tuple[float, MocapSample]] = deque()  # with the time of arrival

    def reseed(self, rng: np.random.Generator) -> None:
        noise_rng, timing_rng = rng.spawn(2)
        self._spare_noise.reseed(noise_rng)
        self._timing.reseed(timing_rng)

    def watch(
        self, time: float, state: EngineState, faults: Sequence[Fault], noise: Sequence[float]
    ) -> None:
        """Take the frames of the tick that ends at `time`. `noise` is for the first of them."""
        (w, x, y, z), (w0, x0, y0, z0) = state.orientation, self._orientation
        flipped = w * w0 + x * x0 + y * y0 + z * z0 < 0  # interpolation needs the same sign
        self._orientation = (-w, -x, -y, -z) if flipped else state.orientation
        self._past.add(state.position + self._orientation)
        while (stamp := self._number * self._period) <= time + _SAME_TIME:
            self._number += 1
            jitter, loss_draw = self._timing.draw()
            if loss_draw >= self._loss_threshold:
                age = time - stamp + max(self._plant.mocap_latency + jitter, 0.0)
                self._capture(stamp, age, faults, noise or self._spare_noise.draw())
            noise = ()

    def arrived(self, time: float) -> tuple[MocapSample, ...]:
        samples = []
        while self._in_transit and self._in_transit[0][0] <= time + _SAME_TIME:
            samples.append(self._in_transit.popleft()[1])
        return tuple(samples)

    def _pose(self, age: float) -> tuple[Vec3, Quat]:
        px, py, pz, w, x, y, z = self._past.ago(age)
        if age > _SAME_TIME:
            norm = hypot(w, x, y, z)
            w, x, y, z = w / norm, x / norm, y / norm, z / norm
        pose = (px, py, pz), (w, x, y, z)
        return self._frame.pose(*pose) if self._frame else pose

    def _seen(self, age: float) -> tuple[Vec3, Quat]:
        """The pose of the next frame, before noise and faults."""
        return self._pose(age)

    def _capture(
        self, stamp: float, age: float, faults: Sequence[Fault], noise: Sequence[float]
    ) -> None:
        x, y, z, roll, pitch, yaw = noise
        position, orientation = self._seen(age)
        position = add(position, (x, y, z))
        orientation = multiply(orientation, from_rotation_vector((roll, pitch, yaw)))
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
        self._captured = MocapSample(stamp, position, orientation)
        self._in_transit.append((stamp + self._plant.mocap_delay + extra, self._captured))
