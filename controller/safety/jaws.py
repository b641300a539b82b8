"""The grip of a tool's jaws. On the way down they keep a load, but let go of what is fixed."""

from collections.abc import Sequence
from math import hypot, isfinite

from controller.types.rotation import Vec3, dot
from controller.types.thresholds import Thresholds


class Jaws:
    """`force` is the external one, in the world frame."""

    def __init__(self, limits: Thresholds) -> None:
        self._limits = limits
        self.grip: float | None = None  # None until a reference has set it
        self._load = 0.0  # N, downward, before the way down

    def follow(self, asked: float | None, force: Sequence[float]) -> None:
        self._load = max(-force[2], 0.0)
        if asked is not None and isfinite(asked):
            self.grip = min(max(float(asked), 0.0), 1.0)

    def let_go(self, lag: Vec3, force: Sequence[float]) -> bool:
        """Opens them if the robot is drawn so far from its way. Returns whether it did."""
        x, y, z = force
        pull = x, y, min(z + self._load, max(z, 0.0))  # beyond the load's weight
        far, limits = hypot(*lag), self._limits
        held_back = far > limits.held_back_shift and dot(lag, pull) > limits.support * far
        if held_back:
            self.grip = 0.0
        return held_back
