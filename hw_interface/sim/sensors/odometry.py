"""Odometry as an estimator on board gives it: late, in a frame that drifts and is corrected.

It is a model of the errors, and looks at no image or scan.
"""

from dataclasses import dataclass, fields, replace
from math import hypot, sqrt

import numpy as np

from controller.types.rotation import ZERO, Quat, Vec3, add, from_rpy, multiply, rotate
from hw_interface.model.plant import Plant
from hw_interface.sim.engine import EngineState
from hw_interface.sim.sensors.mocap import Cameras


@dataclass(frozen=True)
class OdometryErrors:
    """The plant's keys of one source, less their prefix."""

    rate: float
    delay: float
    position_noise: float
    angle_noise: float
    drift: float
    heading_drift: float
    jump: float
    jump_seconds: float

    @classmethod
    def of(cls, plant: Plant) -> "OdometryErrors":
        return cls(*(getattr(plant, f"{plant.pose_source}_{key.name}") for key in fields(cls)))


class DriftingFrame:
    """From one sample to the next, with e the error of position and ψ that of heading,

        e += (Rz(ψ) - I)·Δp + drift·√(Δt/3)·n,   ψ += heading_drift·√Δt·n

    A correction, as at a loop closure, takes back as much of e as `jump` allows, and the same share
    of ψ. Corrections come at random, every `jump_seconds` on average.
    """

    def __init__(self, errors: OdometryErrors, rng: np.random.Generator) -> None:
        self._errors, self._rng, root = errors, rng, sqrt(1 / errors.rate)
        self._spread = [errors.drift * root / sqrt(3)] * 3 + [errors.heading_drift * root]
        self._error, self._heading = ZERO, 0.0
        self._last: Vec3 | None = None

    def reseed(self, rng: np.random.Generator) -> None:
        self._rng = rng

    def next(self, position: Vec3, orientation: Quat) -> tuple[Vec3, Quat]:
        """The true pose of the next sample, as the odometry has it."""
        errors, moved = self._errors, add(position, self._last or position, -1.0)
        x, y, z, turn = self._rng.normal(0.0, self._spread).tolist()
        misled = add(rotate(from_rpy(0, 0, self._heading), moved), moved, -1.0)
        self._error = add(add(self._error, misled), (x, y, z))
        self._heading, self._last = self._heading + turn, position
        if self._rng.random() * errors.rate * errors.jump_seconds < 1 and any(self._error):
            share = min(errors.jump / hypot(*self._error), 1.0)
            self._error = add(self._error, self._error, -share)
            self._heading *= 1 - share
        return add(position, self._error), multiply(from_rpy(0, 0, self._heading), orientation)


class Odometer(Cameras):
    """Sampled, delayed and faulted as motion capture is, with its own figures. Its frame is the
    world's when the link opens, and its stamps are true.
    """

    def __init__(self, plant: Plant, rng: np.random.Generator, start: EngineState) -> None:
        errors, (own_rng, drift_rng) = OdometryErrors.of(plant), rng.spawn(2)
        sampling = replace(
            plant,
            mocap_rate=errors.rate,
            mocap_delay=errors.delay,
            mocap_latency=0.0,
            mocap_jitter=0.0,
            mocap_loss=0.0,
            mocap_position_noise=errors.position_noise,
            mocap_angle_noise=errors.angle_noise,
        )
        super().__init__(sampling, own_rng, start)
        self._drifting = DriftingFrame(errors, drift_rng)

    def reseed(self, rng: np.random.Generator) -> None:
        """The drift goes on from its present value."""
        own_rng, drift_rng = rng.spawn(2)
        super().reseed(own_rng)
        self._drifting.reseed(drift_rng)

    def _seen(self, age: float) -> tuple[Vec3, Quat]:
        return self._drifting.next(*self._pose(age))
