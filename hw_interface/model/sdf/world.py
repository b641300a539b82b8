"""What an SDF world holds, with every pose resolved."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from controller.types.robot import Array
from controller.types.rotation import ZERO, Vec3, add, conjugate, multiply, rotate, scaled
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


@dataclass(frozen=True, eq=False)
class Mesh:
    triangles: Array  # (triangle, corner, axis), scaled, in the shape's frame
    where: str  # the SDF file and line

    @cached_property
    def corners(self) -> Array:
        return np.unique(self.triangles.reshape(-1, 3), axis=0)


@dataclass(frozen=True)
class Shape:
    """A collision or a visual, posed in its link.

    `size` is, by `kind`: box, its edges; sphere, (radius,); cylinder, capsule and cone, (radius,
    length) along z; ellipsoid, its radii; plane, its edges, with the pose's z as its normal; mesh,
    its scale.
    """

    name: str
    kind: str
    size: tuple[float, ...]
    pose: Pose
    friction: float
    colour: tuple[float, ...]  # red, green, blue, opacity
    mesh: Mesh | None = None  # of a mesh or a cone
    file: str = ""  # of a skin: its full path if it was found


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
    static: bool  # its own model is, or one that holds that
    skins: tuple[Shape, ...] = ()  # the mesh visuals, unread: the physics needs none


@dataclass(frozen=True)
class Joint:
    name: str
    kind: str  # fixed, revolute, prismatic or ball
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
    """The parts of a nested model are among its own, after them, and named `nested::part`."""

    name: str
    pose: Pose  # in the world
    static: bool
    self_collide: bool
    links: dict[str, Link]
    joints: dict[str, Joint]
    frames: dict[str, Pose]  # every link, joint and frame, in the model

    @property
    def hangs(self) -> bool:
        """Whether a joint ties it to the world."""
        return any(joint.parent == "world" for joint in self.joints.values())

    def holds_still(self, link: str) -> bool:
        """Whether the link is static, or fixed to what is."""
        welds = {
            joint.child: joint.parent for joint in self.joints.values() if joint.kind == "fixed"
        }
        while link in welds and not self.links[link].static:
            link = welds[link]
        return link == "world" or self.links[link].static


@dataclass(frozen=True)
class World:
    """`unsupported` names, with file and line, the physical parts that were left out of `models`.

    Gazebo reads the text and can run them; the embedded engine must refuse.
    """

    name: str
    gravity: Vec3
    models: dict[str, Model]
    unsupported: tuple[str, ...]
    wind: Vec3 = ZERO  # the air's velocity
    blown: tuple[str, ...] = ()  # the models that Gazebo's WindEffects system would push
