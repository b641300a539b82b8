"""A world as a flat table of facts, by our reader and by libsdformat, so that they can be compared.

A pose is a 4 by 4 matrix. All arithmetic on libsdformat's side is its own or SciPy's.
"""

import numpy as np
from scipy.spatial.transform import Rotation

from hw_interface.model.sdf.files import flat_text, top
from hw_interface.model.sdf.includes import resolve_includes
from hw_interface.model.sdf.parse import parse_world

UNLIMITED = 1e16
SIZES = {
    "box": lambda shape: xyz(shape.size()),
    "sphere": lambda shape: [shape.radius()],
    "cylinder": lambda shape: [shape.radius(), shape.length()],
    "capsule": lambda shape: [shape.radius(), shape.length()],
    "ellipsoid": lambda shape: xyz(shape.radii()),
    "plane": lambda shape: [shape.size().x(), shape.size().y()],
}


def read(path):
    """Our world, and the flat text."""
    element = top(path, "world")
    resolve_includes(element)
    return parse_world(element), flat_text(element)


def differences(first, second, keys=None):
    def same(a, b):
        if a is None or b is None or isinstance(a, str):
            return a is not None and b is not None and a == b
        return np.shape(a) == np.shape(b) and np.allclose(a, b, rtol=1e-9, atol=1e-9)

    pairs = {key: (first.get(key), second.get(key)) for key in keys or {*first, *second}}
    return {key: pair for key, pair in pairs.items() if not same(*pair)}


def matrix(position, wxyz):
    result = np.eye(4)
    result[:3, :3] = Rotation.from_quat(np.roll(wxyz, -1)).as_matrix()
    result[:3, 3] = position
    return result


def our_facts(world):
    def pose(value):
        return matrix(value.position, value.orientation)

    facts = {"gravity": world.gravity, "wind": world.wind}
    for name, model in world.models.items():
        facts[f"{name} pose"] = pose(model.pose)
        facts[f"{name} flags"] = (model.static, model.self_collide)
        facts |= {f"{name}/{frame} pose": pose(value) for frame, value in model.frames.items()}
        for link in model.links.values():
            at = f"{name}/{link.name}"
            facts |= {f"{at} {key}": getattr(link, key) for key in ("mass", "centre", "inertia")}
            facts |= {f"{at} gravity": link.gravity, f"{at} static": link.static}
            for role, shapes in (("collision", link.collisions), ("visual", link.visuals)):
                for shape in (shape for shape in shapes if shape.kind in SIZES):
                    mu = shape.friction if role == "collision" else None
                    key = f"{at}/{role}/{shape.name}"
                    facts |= _shape(key, shape.kind, shape.size, pose(shape.pose), mu)
        for joint in model.joints.values():
            at = f"{name}/{joint.name}"
            facts[f"{at} joins"] = f"{joint.kind} {joint.parent} {joint.child}"
            facts[f"{at} position"] = joint.position
            if joint.kind not in ("fixed", "ball"):
                facts[f"{at} axis"] = joint.axis
                facts[f"{at} limits"] = joint.limits or (-UNLIMITED, UNLIMITED)
                facts[f"{at} dynamics"] = joint.friction, joint.damping, joint.stiffness, joint.rest
    return facts


def _shape(at, kind, size, pose, mu, normal=(0, 0, 1)):
    if kind == "plane":  # a point and a normal
        pose = [pose[:3, 3], pose[:3, :3] @ normal]
    return {f"{at} {kind}": size, f"{at} pose": pose} | ({} if mu is None else {f"{at} mu": mu})


def xyz(vector):
    return np.array([vector.x(), vector.y(), vector.z()])


def _matrix(pose):
    return matrix(xyz(pose.pos()), [pose.rot().w(), *xyz(pose.rot())])


def _each(owner, kind):
    if not hasattr(owner, f"{kind}_count"):
        return []
    count, by_index = getattr(owner, f"{kind}_count"), getattr(owner, f"{kind}_by_index")
    return [by_index(index) for index in range(count())]


class Oracle:
    """libsdformat. `facts` holds what the embedded engine models; with `whole`, the rest too."""

    def __init__(self, sdformat):
        self.refusal = sdformat.SDFErrorsException
        self._sdformat = sdformat

    def load(self, path, folders=()):
        config, root = self._sdformat.ParserConfig(), self._sdformat.Root()
        config.set_find_callback(lambda uri: self._find(uri, (path.parent, *folders)))
        root.load(str(path), config)
        return root

    def facts(self, root, whole=False):
        world = root.world_by_index(0)
        facts = {"gravity": xyz(world.gravity()), "wind": xyz(world.wind_linear_velocity())}
        for model in _each(world, "model"):
            facts[f"{model.name()} pose"] = _matrix(model.semantic_pose().resolve("world"))
            facts |= self._model(model, model.name(), whole)
        if whole:
            facts["magnetic field"] = xyz(world.magnetic_field())
            for kind in ("light", "joint", "frame"):
                facts[f"{kind}s"] = " ".join(sorted(part.name() for part in _each(world, kind)))
            facts["actors"] = world.actor_count() if hasattr(world, "actor_count") else 0
            for part in (*_each(world, "frame"), *_each(world, "joint")):
                facts[f"{part.name()} pose"] = _matrix(part.semantic_pose().resolve("world"))
            facts["plugins"] = " ".join(plugin.name() for plugin in world.plugins())
        return facts

    @staticmethod
    def _find(uri, folders):
        """Gazebo's part: it searches its resource path for libsdformat."""
        paths = (folder / uri.removeprefix("model://") for folder in folders)
        return next((str(path) for path in paths if path.exists()), "")

    def _model(self, model, at, whole, static=False):
        static = static or model.static()  # Gazebo hands it down to nested models
        facts = {f"{at} flags": (model.static(), model.self_collide())}
        for kind in ("link", "joint", "frame", "model"):
            for part in _each(model, kind):
                pose = part.semantic_pose().resolve("__model__")
                facts[f"{at}/{part.name()} pose"] = _matrix(pose)
        for link in _each(model, "link"):
            facts |= self._link(link, f"{at}/{link.name()}", static, whole)
        for joint in _each(model, "joint"):
            facts |= self._joint(joint, f"{at}/{joint.name()}", whole)
        if whole:
            facts[f"{at} canonical link"] = model.canonical_link_and_relative_name()[1]
            facts[f"{at} plugins"] = " ".join(plugin.name() for plugin in model.plugins())
            for nested in _each(model, "model"):
                facts |= self._model(nested, f"{at}/{nested.name()}", whole)
        else:
            for nested in _each(model, "model"):
                facts |= self._nested(nested, at, static)
        return facts

    def _nested(self, model, at, static):
        """Its facts as the outer model's own: named `model::part`, and posed in the outer one."""
        name, facts = model.name(), {}
        placed = _matrix(model.semantic_pose().resolve("__model__"))
        for key, value in self._model(model, "", False, static).items():
            if key.endswith(" pose") and key.count("/") == 1:
                value = placed @ value
            elif key.endswith(" joins"):
                kind, *ends = value.split()
                value = " ".join([kind, *(e if e == "world" else f"{name}::{e}" for e in ends)])
            if key.startswith("/"):
                facts[f"{at}/{name}::{key[1:]}"] = value
        return facts

    def _link(self, link, at, static, whole):
        inertial = link.inertial()
        moments = inertial.moi()
        facts = {
            f"{at} static": static,
            f"{at} mass": inertial.mass_matrix().mass(),
            f"{at} centre": xyz(inertial.pose().pos()),
            f"{at} inertia": [[moments(row, column) for column in range(3)] for row in range(3)],
        }
        if hasattr(link, "enable_gravity"):  # not in every release's bindings
            facts[f"{at} gravity"] = link.enable_gravity()
        for role in ("collision", "visual"):
            for part in _each(link, role):
                key, kind = f"{at}/{role}/{part.name()}", part.geometry().type().name.lower()
                pose = _matrix(part.semantic_pose().resolve(link.name()))
                mu = part.surface().friction().ode().mu() if role == "collision" else None
                if kind in SIZES and (kind != "plane" or static or whole):
                    shape = getattr(part.geometry(), f"{kind}_shape")()
                    normal = xyz(shape.normal()) if kind == "plane" else None
                    facts |= _shape(key, kind, SIZES[kind](shape), pose, mu, normal)
                elif whole:
                    facts[f"{key} {kind}"] = pose
        for sensor in _each(link, "sensor") if whole else ():
            if imu := sensor.imu_sensor():
                noises = imu.angular_velocity_y_noise(), imu.linear_acceleration_z_noise()
                facts[f"{at}/{sensor.name()} noise"] = [(n.mean(), n.std_dev()) for n in noises]
        return facts

    def _joint(self, joint, at, whole):
        kind = joint.type().name.lower()
        parent, child = joint.resolve_parent_link(), joint.resolve_child_link()
        simple = kind in ("fixed", "revolute", "continuous", "prismatic", "ball")
        if not whole and not simple:
            return {}
        facts = {
            f"{at} joins": f"{kind.replace('continuous', 'revolute')} {parent} {child}",
            f"{at} position": xyz(joint.semantic_pose().resolve(child).pos()),
        }
        if whole and joint.axis(1):
            facts[f"{at} axis2"] = xyz(joint.axis(1).resolve_xyz(child))
        if (whole or kind != "ball") and kind != "fixed" and (axis := joint.axis(0)):
            limits = (-np.inf, np.inf) if kind == "continuous" else (axis.lower(), axis.upper())
            spring = axis.spring_stiffness(), axis.spring_reference()
            facts[f"{at} axis"] = xyz(axis.resolve_xyz(child))
            facts[f"{at} limits"] = np.clip(limits, -UNLIMITED, UNLIMITED)
            facts[f"{at} dynamics"] = (axis.friction(), axis.damping(), *spring)
        return facts
