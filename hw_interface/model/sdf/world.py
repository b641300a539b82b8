"""What an SDF world holds, with every pose resolved."""

from dataclasses import dataclass

from controller.types.rotation import Vec3, add, conjugate, multiply, rotate, scaled
from controller.types.signals import Pose


def compose(outer: Pose, inner: Pose) -> Pose:
    """`inner`, which is given in the frame `outer`, in the frame that `outer` is given in."""
    return Pose(
        add(outer.position, rotate(outer.orientation, inner.position)),
        multiply(outer.orientation, inner.orientation),
    )


def relative(frame: Pose, pose: Pose) -> Pose:
    """`pose` as seen from `frame`."""
    back = conjugate(frame.orientation)
    return compose(Pose(rotate(back, scaled(frame.position, -1.0)), back), pose)


@dataclass(frozen=True)
class Shape:
    """A collision or a visual, posed in its link.

    `size` is, by `kind`: box, its edges; sphere, (radius,); cylinder and capsule, (radius, length)
    along z; ellipsoid, its radii; plane, its edges, with the pose's z as its normal.
    """

    name: str
    kind: str
    size: tuple[float, ...]
    pose: Pose
    friction: float
    colour: tuple[float, ...]  # red, green, blue, opacity


@dataclass(frozen=True)
class Link:
    name: str
    pose: Pose  # in the model
    mass: float
    centre: Vec3  # of mass, in the link
    inertia: tuple[Vec3, Vec3, Vec3]  # about the centre, along the link's axes
    gravity: bool
    collisions: tuple[Shape, ...]
    visuals: tuple[Shape, ...]


@dataclass(frozen=True)
class Joint:
    name: str
    kind: str  # fixed, revolute or prismatic
    parent: str  # a link, or "world"
    child: str
    position: Vec3  # in the child
    axis: Vec3  # in the child
    limits: tuple[float, float] | None
    friction: float
    damping: float
    stiffness: float
    rest: float  # where the spring is slack


@dataclass(frozen=True)
class Model:
    name: str
    pose: Pose  # in the world
    static: bool
    self_collide: bool
    links: dict[str, Link]
    joints: dict[str, Joint]
    frames: dict[str, Pose]  # every link, joint and frame, in the model


@dataclass(frozen=True)
class World:
    """`unsupported` names, with file and line, the physical parts that were left out of `models`.

    Gazebo reads the text and can run them; the embedded engine must refuse.
    """

    name: str
    gravity: Vec3
    models: dict[str, Model]
    unsupported: tuple[str, ...]
