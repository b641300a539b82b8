"""SDF's pose semantics: named frames, each posed relative to another."""

from math import hypot, radians
from xml.etree.ElementTree import Element

from controller.types.rotation import ZERO, canonical, from_rpy
from controller.types.signals import Pose
from hw_interface.model.sdf.document import MAX_DEPTH, error, is_true, numbers, put, text
from hw_interface.model.sdf.world import compose, relative


def read_pose(element: Element) -> Pose:
    """The element's <pose>, in whichever frame it is relative to."""
    pose = element.find("pose")
    if pose is None:
        return Pose(ZERO)
    if pose.get("rotation_format") == "quat_xyzw":
        x, y, z, qx, qy, qz, qw = numbers(element, "pose", 7, "0 0 0 0 0 0 1")
        if not hypot(qx, qy, qz, qw):
            raise error(pose, "a pose's quaternion must not be zero")
        return Pose((x, y, z), canonical((qw, qx, qy, qz)))
    x, y, z, *angles = numbers(element, "pose", 6, "0 0 0 0 0 0")
    if is_true(pose, "@degrees"):
        angles = [radians(angle) for angle in angles]
    return Pose((x, y, z), from_rpy(*angles))


def write_pose(element: Element, pose: Pose) -> None:
    """Put a model at `pose` in the world."""
    w, x, y, z = pose.orientation
    put(element, "pose", *pose.position, x, y, z, w).attrib = {"rotation_format": "quat_xyzw"}
    element.attrib.pop("placement_frame", None)


def canonical_link(model: Element) -> str:
    """The link that the model's own frame moves with."""
    if named := model.get("canonical_link"):
        return named
    if (link := model.find("link")) is not None:
        return link.get("name", "")
    for nested in model.iterfind("model"):
        if nested.find(".//link") is not None:
            return f"{nested.get('name')}::{canonical_link(nested)}"
    raise error(model, f"the model {model.get('name')!r} needs a <link>")


class Frames:
    """The named frames directly inside one <world> or <model>, posed in that scope."""

    def __init__(self, scope: Element) -> None:
        self._scope = scope
        self._root = "world" if scope.tag == "world" else "__model__"
        self._poses = {self._root: Pose(ZERO)}
        self._open: list[str] = []
        self.elements: dict[str, Element] = {}
        for child in scope:
            if child.tag in ("link", "joint", "frame", "model"):
                name = child.get("name")
                if not name:
                    raise error(child, f"<{child.tag}> needs a name")
                if name in self.elements:
                    raise error(child, f"the name {name!r} is used twice in this {scope.tag}")
                self.elements[name] = child

    def pose(self, name: str, user: Element) -> Pose:
        """The frame `name`, which `user` refers to."""
        if name not in self._poses:
            self._poses[name] = self._resolve(name, user)
        return self._poses[name]

    def place(self, element: Element, default: str) -> Pose:
        """The element's pose, which is relative to `default` unless it names another frame."""
        pose = element.find("pose")
        if pose is None:
            return self.pose(default, element)
        return compose(self.pose(pose.get("relative_to") or default, pose), read_pose(element))

    def link(self, name: str, user: Element) -> str:
        """The link that the frame `name` moves with, or "world". A nested one is `model::link`."""
        for _ in range(MAX_DEPTH):
            if name == "world":
                return name
            self.pose(name, user)
            if name == self._root:
                name = canonical_link(self._scope)
                continue
            outer, _, inner = name.partition("::")
            element = self.elements[outer]
            if element.tag == "link":
                return name
            if element.tag == "model":
                return f"{outer}::{Frames(element).link(inner or '__model__', user)}"
            name = self._carrier(element)
        raise error(user, f"the frame {name!r} is attached to itself, or by too long a chain")

    def _carrier(self, element: Element) -> str:
        """The frame that an element's pose is relative to, unless it names one."""
        if element.tag == "joint":
            return text(element, "child")
        return element.get("attached_to") or self._root

    def _resolve(self, name: str, user: Element) -> Pose:
        outer, _, inner = name.partition("::")
        element = self.elements.get(outer)
        if element is None:
            raise error(user, f"there is no frame named {name!r}")
        if inner:
            return compose(self.pose(outer, user), Frames(element).pose(inner, user))
        if name in self._open or len(self._open) > MAX_DEPTH:
            raise error(user, f"the pose of {name!r} depends on itself, or on too long a chain")
        self._open.append(name)
        pose = self.place(element, self._carrier(element))
        self._open.pop()
        if placement := element.get("placement_frame"):
            pose = compose(pose, relative(Frames(element).pose(placement, element), Pose(ZERO)))
        return pose
