"""What a planner is given. This module imports none of the planner's libraries."""

from dataclasses import dataclass
from math import hypot, inf, isfinite
from numbers import Integral
from typing import Literal

from beetle.errors import InputError
from controller.types.robot import Volume
from controller.types.signals import Pose
from controller.types.tuning import Tuning
from hw_interface.model.scene import Scene

MARGIN = 0.05  # m
Frame = Literal["tool", "cog"]


class NoRoute(InputError):
    """The text says why there is none."""


class TooLittleTime(NoRoute):
    def __init__(self, needed: float, given: float) -> None:
        super().__init__(needed, given)
        self.needed, self.given = needed, given

    def __str__(self) -> str:
        return (
            f"the route needs {self.needed:g} s within the robot's and the tuning's bounds, "
            f"and has {self.given:g} s"
        )


@dataclass(frozen=True)
class Belief:
    """All that a planner may know. `scene` has neither the scatter nor the plant's errors."""

    scene: Scene
    tuning: Tuning
    volume: Volume


@dataclass(frozen=True)
class Request:
    """Raises ValueError for a value that makes no sense."""

    start: Pose
    goal: Pose
    frame: Frame = "tool"
    seconds: float | None = None
    margin: float = MARGIN
    seed: int = 0

    def __post_init__(self) -> None:
        for name in ("start", "goal"):
            object.__setattr__(self, name, checked_pose(name, getattr(self, name), self.frame))
        if not (self.seconds is None or 0 < self.seconds < inf):
            raise ValueError(f"seconds must be finite and above 0, not {self.seconds}")
        if not 0 < self.margin <= 10:
            raise ValueError(f"margin must be above 0 and at most 10 m, not {self.margin}")
        if not (isinstance(self.seed, Integral) and self.seed >= 0):
            raise ValueError(f"a seed is a whole number from 0, not {self.seed!r}")


def checked_pose(name: str, pose: Pose, frame: str) -> Pose:
    """With plain numbers, and a quaternion of unit length."""
    if frame not in ("tool", "cog"):
        raise ValueError(f"frame is 'tool' or 'cog', not {frame!r:.60}")
    if not isinstance(pose, Pose):
        raise ValueError(f"{name} must be a Pose, not {pose!r:.60}")
    sizes, numbers = (
        (len(pose.position), len(pose.orientation)),
        (*pose.position, *pose.orientation),
    )
    if sizes != (3, 4) or not all(map(isfinite, numbers)) or not any(pose.orientation):
        raise ValueError(f"{name} needs three finite coordinates and a quaternion that is not zero")
    size = hypot(*pose.orientation)
    x, y, z = map(float, pose.position)
    w, i, j, k = (float(part) / size for part in pose.orientation)
    return Pose((x, y, z), (w, i, j, k))
