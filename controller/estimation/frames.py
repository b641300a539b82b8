"""The transform between two frames that agree on the vertical: a heading and a shift."""

from dataclasses import dataclass
from math import atan2, cos, remainder, sin, tau

from controller.types.rotation import ZERO, Quat, Vec3, add, conjugate, multiply, rotate
from controller.types.signals import Pose


def about_vertical(angle: float) -> Quat:
    return cos(angle / 2), 0.0, 0.0, sin(angle / 2)


@dataclass(frozen=True, slots=True)
class Transform:
    """p' = Rz(heading)·p + shift, and q' = Rz(heading) ⊗ q."""

    heading: float = 0.0
    shift: Vec3 = ZERO

    @classmethod
    def between(cls, source: Pose, target: Pose) -> "Transform":
        """The one that gives `source` the position and heading of `target`, at any attitude."""
        w, _, _, z = multiply(target.orientation, conjugate(source.orientation))
        heading = remainder(2 * atan2(z, w), tau)
        turned = rotate(about_vertical(heading), source.position)
        return cls(heading, add(target.position, turned, -1.0))

    def apply(self, pose: Pose) -> Pose:
        turn = about_vertical(self.heading)
        return Pose(add(rotate(turn, pose.position), self.shift), multiply(turn, pose.orientation))

    def undo(self, pose: Pose) -> Pose:
        turn = about_vertical(-self.heading)
        position = rotate(turn, add(pose.position, self.shift, -1.0))
        return Pose(position, multiply(turn, pose.orientation))


SAME = Transform()
