"""Reads a URDF, xacro or SDF file of a robot into one model, with every pose resolved."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

from controller.types.rotation import ZERO
from controller.types.signals import Pose
from hw_interface.model.robots.figure_checks import default_inertias
from hw_interface.model.robots.importer.macros import expand, is_xacro
from hw_interface.model.robots.importer.packages import Packages
from hw_interface.model.robots.importer.urdf import to_model
from hw_interface.model.sdf.document import SdfError, error, is_true, parse, put, source, text
from hw_interface.model.sdf.files import model_file, top_of
from hw_interface.model.sdf.includes import resolve_includes
from hw_interface.model.sdf.parse import parse_model
from hw_interface.model.sdf.robot import systems
from hw_interface.model.sdf.world import Model


@dataclass(frozen=True)
class Source:
    path: Path
    element: Element
    model: Model  # its links may have no mass
    parts: dict[str, Element]  # of its links and joints, by the model's names
    notes: tuple[str, ...]

    def plugins(self) -> list[Element]:
        return list(self.element.iter("plugin"))

    def named(self, name: str) -> str | None:
        """The link or joint that a plugin means, which may leave out or add a model's name."""
        ends = (one for one in self.parts if f"::{one}".endswith(f"::{name.split('::')[-1]}"))
        return name if name in self.parts else next(ends, None)


def read_source(file: Path, arguments: Mapping[str, str], folders: Sequence[Path]) -> Source:
    """`arguments` are for xacro, and `folders` hold packages. Raises SdfError."""
    path = model_file(file.parent if file.name == "model.config" else file) or file
    packages, xml, notes = Packages(path, folders), source(path), list[str]()
    if macros := is_xacro(xml):
        xml, notes = expand(xml, path, arguments, packages)
    elif arguments:
        raise SdfError(f"{path}: it has no xacro in it, so it takes no arguments")
    root = parse(xml, path, numbered=not macros)
    if root.tag == "robot":
        element = to_model(root)
    elif root.tag == "sdf":
        element = top_of(root, path, "model")
        for uri in element.iterfind(".//include/uri"):
            match = re.fullmatch(r"(?:package|model)://([^/]+)/*(.*)", text(uri, ".", ""))
            if match and (folder := packages.find(match[1])):
                uri.text = str(folder / match[2])
        resolve_includes(element)
    else:
        raise error(root, f"expected URDF's <robot> or SDF's <sdf>, not <{root.tag}>")
    if {"rotor", "servo"} <= systems(element).keys():
        raise error(element, "it has beetle's plugins already; fly it with --robot")
    for inertial in element.iter("inertial"):
        if is_true(inertial, "@auto"):
            raise error(inertial, "an automatic inertia cannot be imported; give its values")
    notes += [*default_inertias(element), *_find_meshes(element, packages)]
    put(element, "static", "true")  # whose links need no mass
    left_out: list[str] = []
    model = parse_model(element, Pose(ZERO), left_out)
    parts = dict(_parts(element))
    for name, link in model.links.items():
        if link.mass < 0:
            raise error(parts[name], f"the link {name!r} has a negative mass")
    notes += (f"{part}; it is left out" for part in left_out if "mimic" not in part)
    return Source(path, element, model, parts, tuple(dict.fromkeys(notes)))


def _find_meshes(element: Element, packages: Packages) -> Iterator[str]:
    """Gives each its full path, and takes out the shapes whose mesh is missing."""
    for link in element.iterfind(".//link[@name]"):
        for shape in link.findall("*/geometry/mesh/../.."):
            uri = text(shape, "geometry/mesh/uri", "")
            if found := packages.file(uri):
                put(next(shape.iterfind("geometry/mesh")), "uri", found)
            else:
                link.remove(shape)
                yield f"the {shape.tag} mesh {uri!r} was not found, and is left out"


def _parts(scope: Element, prefix: str = "") -> Iterator[tuple[str, Element]]:
    for part in scope:
        name = prefix + part.get("name", "")
        if part.tag == "model":
            yield from _parts(part, f"{name}::")
        elif part.tag in ("link", "joint", "frame"):
            yield name, part
