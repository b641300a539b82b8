"""The attitudes and speeds that a fit has seen. Beyond them its plant is an extrapolation."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from controller.types.robot import Array

NEAR_DEG = 20
_LEAST_LEAN_DEG, _LEAST_SPEED = 20.0, 0.3  # under either, noise moves the robot about as much
_USUAL = 0.99  # a quantile, so that one jolt does not count
_POINTS = 1000


@dataclass(frozen=True)
class Evidence:
    """An attitude is the world's up in the body frame, as the heading changes nothing."""

    ups: Array  # (3, n)
    speed: float
    rate: float

    @classmethod
    def of(cls, ups: Array, velocities: Array, rates: Array) -> "Evidence":
        speed, rate = (np.quantile(np.linalg.norm(v, axis=0), _USUAL) for v in (velocities, rates))
        return cls(ups / np.linalg.norm(ups, axis=0), float(speed), float(rate))

    @property
    def lean_deg(self) -> float:
        return float(lean_and_direction(self.ups)[0].max())

    @property
    def is_calm(self) -> bool:
        return self.lean_deg < _LEAST_LEAN_DEG or self.speed < _LEAST_SPEED

    def share_near(self, ups: Array) -> float:
        """Of these attitudes, within `NEAR_DEG` of one that was fitted."""
        nearest = [(up @ self.ups).max() for up in ups.T]
        return float(np.mean(np.greater(nearest, np.cos(np.radians(NEAR_DEG)))))

    @cached_property
    def share_of_all(self) -> float:
        """On a Fibonacci lattice, which covers the sphere evenly."""
        index = np.arange(_POINTS) + 0.5
        z, turn = 1 - 2 * index / _POINTS, np.pi * (1 + np.sqrt(5)) * index
        return self.share_near(np.array([*np.sqrt(1 - z**2) * [np.cos(turn), np.sin(turn)], z]))

    def __str__(self) -> str:
        return (
            f"leans of up to {self.lean_deg:.0f}°, and {100 * self.share_of_all:.0f} % of all "
            f"attitudes to within {NEAR_DEG}°; speeds of up to {self.speed:.1f} m/s, and turns of "
            f"up to {self.rate:.1f} rad/s"
        )


def lean_and_direction(ups: Array) -> Array:
    """In degrees. The direction is that of the body's highest side, from its x axis towards y."""
    x, y, z = ups
    return np.degrees([np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)])
