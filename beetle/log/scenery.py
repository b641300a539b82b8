"""The shapes that a log keeps, to be drawn after its robot's and world's files have gone."""

from dataclasses import dataclass
from typing import Literal

from controller.types.rotation import IDENTITY, ZERO, Quat, Vec3
from controller.types.signals import Pose

# The last three move by `truth.object`, which is all that logs of earlier releases have.
Motion = Literal["still", "body", "servo", "link", "hinge", "slide", "free"]


@dataclass(frozen=True)
class Shape:
    """`size` is, by `kind`: box, its edges; sphere, (radius,); cylinder and capsule, (radius,
    length) along z; ellipsoid, its radii; plane, its edges, facing z; mesh, nothing.
    """

    kind: str
    size: tuple[float, ...]
    pose: Pose  # in its part
    colour: tuple[float, ...]  # red, green, blue, opacity
    vertices: tuple[float, ...] = ()  # of a mesh: x, y, z, x, ...
    faces: tuple[int, ...] = ()  # three vertices each


@dataclass(frozen=True)
class Part:
    """Shapes that move as one. At rest its axes are its parent's, unless it is a `link`.

    The parent of a `servo` part is the `body`, whose origin is the nominal centre of gravity; its
    rotor thrusts from its origin along its z. The parent of any other is the world. A `link`
    has the pose of its name in `truth.bodies`.
    """

    name: str
    motion: Motion
    shapes: tuple[Shape, ...]
    origin: Vec3 = ZERO  # in the parent, at rest
    axis: Vec3 = ZERO  # that it turns about or slides along
    orientation: Quat = IDENTITY  # of a link, at rest


@dataclass(frozen=True)
class Scenery:
    parts: tuple[Part, ...]  # the body, then the servos' in the rotors' order, then the world's
    object: str | None = None  # the part that the flight's `object` is, or that its joint moves
