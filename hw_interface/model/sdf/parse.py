"""Turns a flat <world> into a `World`. Defaults are those of the SDF specification."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from math import atan2, hypot
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from controller.types.rotation import Quat, Vec3, conjugate, from_rpy, multiply, rotate, scaled
from controller.types.signals import Pose
from hw_interface.model.sdf.document import SdfError, error, is_true, number, numbers, text, where
from hw_interface.model.sdf.files import not_found
from hw_interface.model.sdf.frames import Frames, read_pose
from hw_interface.model.sdf.meshes import MeshError, cone, read_triangles
from hw_interface.model.sdf.world import Joint, Link, Mesh, Model, Shape, World, compose, relative

# Each primitive's sizes: tag, count and default.
PRIMITIVES = {
    "box": [("size", 3, "1 1 1")],
    "sphere": [("radius", 1, "1")],
    "cylinder": [("radius", 1, "1"), ("length", 1, "1")],
    "capsule": [("radius", 1, "0.5"), ("length", 1, "1")],
    "cone": [("radius", 1, "1"), ("length", 1, "1")],
    "ellipsoid": [("radii", 3, "1 1 1")],
    "plane": [("size", 2, "1 1")],
}
# Of several shapes in one <geometry>, libsdformat takes the first in this order.
_PRECEDENCE = ("box", "capsule", "cone", "cylinder", "ellipsoid", "plane", "sphere")
_NO_LIMIT = 1e16
UNREADABLE = "a <mesh> collision cannot be read"


def parse_world(element: Element) -> World:
    frames = Frames(element)
    unsupported = [
        f"{where(child)}: a <{child.tag}> directly in the world"
        for child in element
        if child.tag in ("joint", "population")
    ]
    models = {
        name: parse_model(child, frames.pose(name, child), unsupported)
        for name, child in frames.elements.items()
        if child.tag == "model"
    }
    gravity = vector(element, "gravity", "0 0 -9.8")
    wind = vector(element, "wind/linear_velocity", "0 0 0")
    blown = _models_in_wind(element) if any(wind) else ()
    return World(element.get("name", ""), gravity, models, tuple(unsupported), wind, blown)


def _models_in_wind(world: Element) -> tuple[str, ...]:
    if not any("WindEffects" in plugin.get("name", "") for plugin in world.iterfind("plugin")):
        return ()
    return tuple(
        model.get("name", "")
        for model in world.iterfind("model")
        if any(is_true(part, "enable_wind") for part in model.iterfind(".//enable_wind/.."))
    )


def parse_model(element: Element, pose: Pose, unsupported: list[str]) -> Model:
    links: dict[str, Link] = {}
    stated: list[tuple[Joint, Element]] = []
    poses: dict[str, Pose] = {}
    scopes = [(element, "", is_true(element, "static"))]
    for scope, prefix, static in scopes:  # grows as nested models are found
        frames = Frames(scope)
        for own, child in frames.elements.items():
            name, placed = prefix + own, frames.pose(own, child)
            poses[name] = compose(poses[prefix.removesuffix("::")], placed) if prefix else placed
            if child.tag == "link":
                link = _link(child, frames, static, unsupported)
                links[name] = replace(link, name=name, pose=poses[name])
            elif child.tag == "model":
                scopes.append((child, f"{name}::", static or is_true(child, "static")))
            elif child.tag == "joint" and (joint := _joint(child, frames, unsupported)):
                parent = "world" if joint.parent == "world" else prefix + joint.parent
                joint = replace(joint, name=name, parent=parent, child=prefix + joint.child)
                stated.append((joint, child))
    joints = _tree(stated, links, unsupported)
    flags = is_true(element, "static"), is_true(element, "self_collide")
    return Model(element.get("name", ""), pose, *flags, links, joints, poses)


def _tree(
    stated: list[tuple[Joint, Element]], links: dict[str, Link], unsupported: list[str]
) -> dict[str, Joint]:
    """The joints that close no loop."""
    joints, parents = {}, dict[str, str]()
    for joint, element in stated:
        ancestor = joint.parent
        while ancestor in parents:
            ancestor = parents[ancestor]
        held = joint.parent == "world" or links[joint.parent].static
        if joint.child in parents or ancestor == joint.child:
            unsupported.append(f"{where(element)}: the closed loop that joint {joint.name!r} makes")
        elif links[joint.child].static and not held:
            unsupported.append(f"{where(element)}: a joint whose child alone is static")
        else:
            parents[joint.child], joints[joint.name] = joint.parent, joint
    return joints


def vector(element: Element, path: str, default: str | None = None) -> Vec3:
    x, y, z = numbers(element, path, 3, default)
    return (x, y, z)


def matrix(q: Quat) -> np.ndarray:
    return np.array([rotate(q, axis) for axis in ((1, 0, 0), (0, 1, 0), (0, 0, 1))]).T


def rows(array: np.ndarray) -> tuple[Vec3, Vec3, Vec3]:
    x, y, z = map(tuple, array.tolist())
    return (x, y, z)


def _at_least_zero(element: Element, path: str, default: str) -> float:
    value = number(element, path, default)
    if value < 0:
        raise error(element, f"<{path}> must not be negative, but is {value}")
    return value


def _direction(element: Element, path: str) -> Vec3:
    value = vector(element, path, "0 0 1")
    if not any(value):
        raise error(element, f"<{path}> must not be zero")
    return scaled(value, 1 / hypot(*value))


def _link(element: Element, frames: Frames, static: bool, unsupported: list[str]) -> Link:
    name = element.get("name", "")
    inertial = next(element.iterfind("inertial"), Element("inertial"))
    if not static and is_true(inertial, "@auto"):
        unsupported.append(f"{where(inertial)}: an automatic inertia")
    if not static and is_true(element, "kinematic"):
        unsupported.append(f"{where(element)}: the kinematic link {name!r}")
    if not static and inertial.find("fluid_added_mass") is not None:
        unsupported.append(f"{where(inertial)}: a fluid's added mass")
    xx, yy, zz = (number(inertial, f"inertia/i{axes}", "1") for axes in ("xx", "yy", "zz"))
    xy, xz, yz = (number(inertial, f"inertia/i{axes}", "0") for axes in ("xy", "xz", "yz"))
    mass, centre = number(inertial, "mass", "1"), read_pose(inertial)
    turn = matrix(centre.orientation)
    inertia = turn @ np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]]) @ turn.T
    least, middle, most = np.linalg.eigvalsh(inertia)
    if not static and not (mass > 0 and least > 0 and least + middle >= most * (1 - 1e-6)):
        raise error(inertial, f"link {name!r} has a physically impossible mass or inertia")
    collisions, visuals = (
        tuple(
            shape
            for child in element.iterfind(tag)
            if (shape := _shape(child, name, frames, static, unsupported))
        )
        for tag in ("collision", "visual")
    )
    gravity = is_true(element, "gravity", "true")
    pose = frames.pose(name, element)
    shapes = collisions, visuals
    skins = tuple(_skins(element, frames))
    return Link(name, pose, mass, centre.position, rows(inertia), gravity, *shapes, static, skins)


def _skins(link: Element, frames: Frames) -> Iterator[Shape]:
    name = link.get("name", "")
    for visual in link.iterfind("visual/geometry/mesh/../.."):
        with suppress(SdfError):  # a flight does not depend on it
            whole = visual.find("geometry/mesh/submesh") is None
            file = text(visual, "geometry/mesh/uri", "") if whole else ""
            scale = vector(visual, "geometry/mesh/scale", "1 1 1")
            pose = relative(frames.pose(name, visual), frames.place(visual, name))
            yield Shape(visual.get("name", ""), "mesh", scale, pose, 0, _colour(visual), file=file)


def _shape(
    element: Element, link: str, frames: Frames, static: bool, unsupported: list[str]
) -> Shape | None:
    shapes = {shape.tag: shape for shape in element.iterfind("geometry/*") if ":" not in shape.tag}
    kind = next((tag for tag in (*_PRECEDENCE, *shapes) if tag in shapes), "empty")
    if kind == "empty":
        return None
    geometry, solid = shapes[kind], element.tag == "collision"
    mesh = None
    if kind == "mesh" and solid:
        size: tuple[float, ...] = vector(geometry, "scale", "1 1 1")
        if not (mesh := _mesh(geometry, size, unsupported)):
            return None
    elif kind not in PRIMITIVES or (kind == "plane" and not static):
        if solid:
            what = "a plane that can move" if kind == "plane" else f"a <{kind}> collision"
            unsupported.append(f"{where(geometry)}: {what}")
        return None
    else:
        size = tuple(value for entry in PRIMITIVES[kind] for value in numbers(geometry, *entry))
        if min(size) == 0 and not solid:
            return None
        if min(size) < 0 or (min(size) == 0 and kind != "plane"):  # a solid plane has no edge
            raise error(geometry, f"the sizes of a <{kind}> must be more than 0, not {min(size)}")
    if kind == "cone":
        mesh = Mesh(cone(*size), where(geometry))
    pose = relative(frames.pose(link, element), frames.place(element, link))
    if kind == "plane":
        x, y, z = _direction(geometry, "normal")
        pose = compose(pose, Pose((0, 0, 0), from_rpy(0, atan2(hypot(x, y), z), atan2(y, x))))
    friction = _at_least_zero(element, "surface/friction/ode/mu", "1")
    return Shape(element.get("name", ""), kind, size, pose, friction, _colour(element), mesh)


def _colour(element: Element) -> tuple[float, ...]:
    ambient = text(element, "material/ambient", "0.7 0.7 0.7")
    red, green, blue, alpha = (*numbers(element, "material/diffuse", None, ambient), 1, 1, 1)[:4]
    return (red, green, blue, alpha * (1 - number(element, "transparency", "0")))


def _mesh(geometry: Element, scale: tuple[float, ...], unsupported: list[str]) -> Mesh | None:
    uri = text(geometry, "uri", "")  # a full path by now, if it was found
    if geometry.find("submesh") is not None:
        unsupported.append(f"{where(geometry)}: a <submesh> collision")
        return None
    try:
        if not Path(uri).is_absolute():
            raise MeshError(not_found(uri))
        if not 1e-9 < min(map(abs, scale)) <= max(map(abs, scale)) < 1e9:
            raise MeshError(f"its <scale> of {text(geometry, 'scale')} gives it no volume")
        return Mesh(read_triangles(Path(uri)) * scale, where(geometry))
    except MeshError as cause:
        unsupported.append(f"{where(geometry)}: {UNREADABLE}: {cause}")
        return None


def _joint(element: Element, frames: Frames, unsupported: list[str]) -> Joint | None:
    name, kind = element.get("name", ""), element.get("type", "").lower()
    parent, child = (frames.link(text(element, end), element) for end in ("parent", "child"))
    if child == "world":
        unsupported.append(f"{where(element)}: a joint whose child is the world")
        return None
    if kind not in ("fixed", "revolute", "continuous", "prismatic", "ball"):
        unsupported.append(f"{where(element)}: a joint of type {kind!r}")
        return None
    if element.find("axis/mimic") is not None:
        unsupported.append(f"{where(element)}: a mimic joint")
    link = frames.pose(child, element)
    xyz = next(element.iterfind("axis/xyz"), element)
    frame = frames.pose(xyz.get("expressed_in") or name, xyz)
    turn = multiply(conjugate(link.orientation), frame.orientation)
    lower, upper = _limit(element, "lower", -_NO_LIMIT), _limit(element, "upper", _NO_LIMIT)
    if lower > upper:
        raise error(element, f"joint {name!r} has its lower limit above its upper limit")
    unlimited = kind in ("continuous", "ball") or min(-lower, upper) >= _NO_LIMIT
    return Joint(
        name,
        "revolute" if kind == "continuous" else kind,
        parent,
        child,
        relative(link, frames.pose(name, element)).position,
        rotate(turn, _direction(element, "axis/xyz")),
        None if unlimited else (lower, upper),
        friction=_at_least_zero(element, "axis/dynamics/friction", "0"),
        damping=_at_least_zero(element, "axis/dynamics/damping", "0"),
        stiffness=_at_least_zero(element, "axis/dynamics/spring_stiffness", "0"),
        rest=number(element, "axis/dynamics/spring_reference", "0"),
    )


def _limit(joint: Element, side: str, default: float) -> float:
    path = f"axis/limit/{side}"
    if text(joint, path, "inf").lstrip("+-").lower() in ("inf", "infinity"):
        return default
    return number(joint, path)
