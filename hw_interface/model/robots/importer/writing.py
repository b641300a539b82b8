"""The files of an imported robot's folder."""

import re
from collections.abc import Iterable
from dataclasses import replace
from math import radians
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from controller.types.robot import ENDLESS_TRAVEL
from controller.types.rotation import ZERO, add
from controller.types.signals import Pose
from hw_interface.model.robots.finding import SHIPPED_ROBOT, robot_model
from hw_interface.model.robots.generator.solids import DARK, STEEL
from hw_interface.model.robots.importer.airframe import Airframe
from hw_interface.model.robots.importer.estimates import Estimates
from hw_interface.model.robots.importer.lumps import Groups, lump
from hw_interface.model.robots.stamp import STAMP
from hw_interface.model.sdf.document import put
from hw_interface.model.sdf.frames import write_pose
from hw_interface.model.sdf.meshes import MeshError, binary_stl, read_triangles
from hw_interface.model.sdf.parse import PRIMITIVES
from hw_interface.model.sdf.robot import hull_spheres, system
from hw_interface.model.sdf.world import Link, Shape

TOOL_FILE = "tools/own.sdf"
_FRICTION = 0.8
_ROTOR_TAGS = ("torque_per_thrust", "thrust_per_krpm2", "propeller_radius", "spinning_inertia")


class Writer:
    """`files` are by their paths in the folder."""

    def __init__(self, airframe: Airframe, groups: Groups, figures: Estimates, stamp: str) -> None:
        self._airframe, self._groups, self._figures = airframe, groups, figures
        self.files: dict[str, bytes] = {}
        self.notes: list[str] = []
        self.files[TOOL_FILE] = _document(self._tool())
        model = self._robot()
        model.set(STAMP, stamp)
        self.files["model.sdf"] = _document(model)

    def _lump(self, names: list[str], name: str, pose: Pose) -> Link:
        return lump(self._airframe.model, names, name, pose, self.notes)

    def _tool(self) -> Element:
        flange, model = Pose(self._figures["flange"]), Element("model", name="own")
        link = replace(self._lump(self._groups.tool, "tool", flange), pose=Pose(ZERO))
        model.append(self._link(link, "../"))
        frame = SubElement(model, "frame", name="tool_point", attached_to="tool")
        _pose(frame, Pose(add(self._figures["tool_point"], flange.position, -1.0)))
        return model

    def _robot(self) -> Element:
        figures, model = self._figures, Element("model", name="beetle", canonical_link="base_link")
        body = self._lump(self._groups.body, "base_link", Pose(ZERO))
        if size := figures["body_box"]:
            box = Shape("box", "box", tuple(size), Pose(ZERO), _FRICTION, (*DARK, 1))
            body = replace(body, collisions=(*body.collisions, box))
        links, joints = [body], []
        travel = figures["servo_travel_deg"]
        travel = ENDLESS_TRAVEL if travel == "endless" else round(radians(travel), 6)
        disc = (figures["propeller_radius"], 0.001)
        parts = zip(self._airframe.modules, self._groups.modules, self._groups.rotors, strict=True)
        for n, (module, tilted, spinning) in enumerate(parts, 1):
            rotor = self._lump(spinning, f"rotor_{n}", module.rotor)
            if not (rotor.visuals or rotor.skins):
                seen = Shape("disc", "cylinder", disc, Pose(ZERO), 0, (*STEEL, 0.3))
                rotor = replace(rotor, visuals=(seen,))
            links += [self._lump(tilted, f"module_{n}", module.pose), rotor]
            joints += [_servo(n, travel), _joint(f"rotor_mount_{n}", f"module_{n}", rotor.name)]
        spheres = hull_spheres(
            replace(self._airframe.model, links={one.name: one for one in links})
        )
        _pose(model, Pose((0, 0, -min(at[2] - more for at, more in spheres))))
        model.extend([*map(self._link, links), *joints])
        include = SubElement(model, "include", merge="true")
        put(include, "uri", TOOL_FILE)
        _pose(include, Pose(figures["flange"]))
        model.append(_joint("tool_mount", "base_link", "tool"))
        model.extend(self._plugins(travel))
        return model

    def _plugins(self, travel: float) -> list[Element]:
        """The shipped robot's, with this one's figures."""
        shipped, figures = robot_model(SHIPPED_ROBOT, None), self._figures
        rotor, servo, sensor = (system(shipped, name) for name in ("rotor", "servo", "sensor"))
        arms = range(1, len(self._airframe.modules) + 1)
        put(rotor, "links", *(f"rotor_{arm}" for arm in arms))
        put(servo, "joints", *(f"servo_{arm}" for arm in arms))
        most, (volts, shares) = figures["max_thrust"], zip(*figures["battery"], strict=True)
        for key in _ROTOR_TAGS:
            _set(rotor, **{key: [figures[key]]})
        _set(rotor, spins=figures["spins"], gains=[1 for _ in arms], blades=[2])
        _set(rotor, lag=[figures["rotor_lag"]], max_thrust=[most], thrust_offset=[0])
        _set(rotor, ceiling_volts=volts, ceiling_thrusts=[share * most for share in shares])
        _set(servo, lag=[figures["servo_lag"]], max_rate=[figures["servo_max_rate"]])
        _set(servo, travel=[travel], zeros=[0 for _ in arms])
        _set(sensor, imu_position=figures["imu_position"], gyro_lag=[figures["gyro_lag"]])
        _set(sensor, accelerometer_lag=[figures["accelerometer_lag"]])
        return shipped.findall("plugin")

    def _link(self, link: Link, to_folder: str = "") -> Element:
        element = Element("link", name=link.name)
        _pose(element, link.pose)
        inertial = SubElement(element, "inertial")
        _pose(inertial, Pose(link.centre))
        put(inertial, "mass", _words([link.mass]))
        inertia = SubElement(inertial, "inertia")
        for row, column in ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)):
            put(inertia, f"i{'xyz'[row]}{'xyz'[column]}", _words([link.inertia[row][column]]))
        visuals = [*link.visuals, *filter(self._is_readable, link.skins)] or link.collisions
        for tag, shapes in (("collision", link.collisions), ("visual", visuals)):
            for n, shape in enumerate((one for one in shapes if one.kind != "plane"), 1):
                part = SubElement(element, tag, name=f"{tag}_{n}")
                _pose(part, shape.pose)
                self._geometry(SubElement(part, "geometry"), shape, link.name, to_folder)
                _surface(part, shape)
        return element

    def _is_readable(self, skin: Shape) -> bool:
        try:
            read_triangles(Path(skin.file))
        except MeshError as cause:
            self.notes.append(f"a visual mesh is left out: {cause}")
            return False
        return True

    def _geometry(self, geometry: Element, shape: Shape, link: str, to_folder: str) -> None:
        """A collision mesh is written as it was read, as STL, which both engines take."""
        if shape.mesh or shape.file:
            mesh = SubElement(geometry, "mesh")
            if shape.mesh:
                name = self._add(f"{link}_collision.stl", binary_stl(shape.mesh.triangles))
            else:
                name = self._add(Path(shape.file).name, Path(shape.file).read_bytes())
                put(mesh, "scale", _words(shape.size))
            put(mesh, "uri", to_folder + name)
            return
        solid, sizes = SubElement(geometry, shape.kind), list(shape.size)
        for tag, count, _ in PRIMITIVES[shape.kind]:
            put(solid, tag, _words(sizes.pop(0) for _ in range(count)))

    def _add(self, name: str, data: bytes) -> str:
        """Each mesh once, under a name of its own."""
        if same := [path for path, held in self.files.items() if held == data]:
            return same[0]
        path = "meshes/" + re.sub(r"[^\w.-]", "_", name)
        if path in self.files:
            path = path.replace("/", f"/{len(self.files)}_")
        self.files[path] = data
        return path


def _words(values: Iterable[float]) -> str:
    return " ".join(f"{round(value, 14) + 0.0:.10g}" for value in values)


def _set(plugin: Element, **tags: Iterable[float]) -> None:
    for tag, values in tags.items():
        put(plugin, tag, _words(values))


def _pose(element: Element, pose: Pose) -> None:
    if pose == Pose(ZERO):
        return
    write_pose(element, pose)
    written = next(element.iterfind("pose"))
    written.text = _words(map(float, (written.text or "").split()))


def _surface(part: Element, shape: Shape) -> None:
    if part.tag == "collision":
        friction = SubElement(SubElement(SubElement(part, "surface"), "friction"), "ode")
        for tag in ("mu", "mu2"):
            put(friction, tag, _words([shape.friction]))
    elif not shape.file.lower().endswith(".dae"):  # which has colours of its own
        material = SubElement(part, "material")
        for tag in ("ambient", "diffuse"):
            put(material, tag, _words((*shape.colour[:3], 1)))
        if shape.colour[3] < 1:
            put(part, "transparency", _words([1 - shape.colour[3]]))


def _joint(name: str, parent: str, child: str, kind: str = "fixed") -> Element:
    joint = Element("joint", name=name, type=kind)
    put(joint, "parent", parent)
    put(joint, "child", child)
    return joint


def _servo(arm: int, travel: float) -> Element:
    joint = _joint(f"servo_{arm}", "base_link", f"module_{arm}", "revolute")
    axis = SubElement(joint, "axis")
    put(axis, "xyz", "1 0 0")
    limit = SubElement(axis, "limit")
    if travel < ENDLESS_TRAVEL:
        put(limit, "lower", _words([-travel]))
        put(limit, "upper", _words([travel]))
    put(limit, "effort", 1000)  # the servo's law sets its speed
    return joint


def _document(model: Element) -> bytes:
    root = Element("sdf", {"version": "1.10", "xmlns:beetle": "urn:beetle"})
    root.append(model)
    indent(root)
    return f'<?xml version="1.0"?>\n{tostring(root, encoding="unicode")}\n'.encode()
