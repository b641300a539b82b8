"""Finds and opens SDF files, and writes the flat one."""

import os
import shlex
from math import hypot
from pathlib import Path
from xml.etree.ElementTree import Element, fromstring, tostring

from hw_interface.model.sdf import fuel
from hw_interface.model.sdf.document import DATA, error, numbers, read, text
from hw_interface.model.sdf.versions import NEWEST, upgrade, version

_FLAT_VERSION = "1.11"  # the newest that Gazebo Harmonic reads
_MAPS = ("albedo", "normal", "roughness", "metalness", "emissive", "environment", "light")
_FILE_TAGS = {"uri", *(f"{kind}_map" for kind in _MAPS)}


def top(path: Path, *tags: str) -> Element:
    """The file's first <world>, <model> or whichever of `tags`, with its files' paths absolute."""
    return top_of(read(path), path, *tags)


def top_of(root: Element, path: Path, *tags: str) -> Element:
    """As `top`, for a file that has been read."""
    found = next((child for child in root if child.tag in tags), None)
    if root.tag == "robot":
        command = f"beetle robot import {shlex.quote(str(path))} --out FOLDER"
        raise error(root, f"this is URDF or xacro, not SDF; convert it with `{command}`")
    if root.tag != "sdf" or found is None:
        raise error(root, f"expected <sdf> with a <{tags[0]}> in it")
    upgrade(found, version(root))
    _normalise_quaternions(found)
    _anchor_paths(found, path)
    return found


def flat_text(element: Element) -> str:
    """A <world> or <model> without includes, as a whole SDF file."""
    document = Element("sdf", version=_FLAT_VERSION)
    document.append(element)
    # Gazebo takes a prefix, as in gz:type, without its declaration. Other XML readers need one.
    names = {name for part in element.iter() for name in (part.tag, *part.attrib) if ":" in name}
    for prefix in sorted({name.partition(":")[0] for name in names} - {"xml", "xmlns"}):
        uri = "http://gazebosim.org/schema" if prefix == "gz" else f"urn:{prefix}"
        document.set(f"xmlns:{prefix}", uri)
    return tostring(document, encoding="unicode")


def _normalise_quaternions(root: Element) -> None:
    """libsdformat takes a quaternion as written, and one of another length distorts the model."""
    for pose in root.iterfind(".//pose[@rotation_format='quat_xyzw']"):
        x, y, z, *turn = numbers(pose, ".", 7, "0 0 0 0 0 0 1")
        if (norm := hypot(*turn)) and abs(norm - 1) > 1e-12:
            pose.text = " ".join(map(str, (x, y, z, *(part / norm for part in turn))))


def _anchor_paths(root: Element, path: Path) -> None:
    """The flat world is written elsewhere, so what lies beside its file needs a full path."""
    meshes = set(root.iterfind(".//mesh/uri"))
    for element in root.iter():
        name = (element.text or "").strip().removeprefix("file://")
        if element.tag not in _FILE_TAGS or not name:
            continue
        folders = [path.parent]
        if name.startswith("model://"):
            name = name.removeprefix("model://")
            folders += [path.parent / "models", path.absolute().parent.parent]
        if element.tag == "uri" and element in meshes:
            folders += resource_path()
        if cached := fuel.cached(name):
            element.text = str(cached)
        elif found := [folder / name for folder in folders if exists(folder / name)]:
            element.text = str(found[0].absolute())


def assets(flat: str) -> list[Path]:
    """The meshes and textures that the text of a flat world names by their full paths."""
    parts = (part for part in fromstring(flat).iter() if part.tag in _FILE_TAGS)
    paths = (Path((part.text or "").strip()) for part in parts)
    return [path for path in paths if path.is_absolute() and exists(path) and path.is_file()]


def exists(path: Path) -> bool:
    return os.access(path, os.F_OK)  # Path.exists raises on a name that is too long


def locate(include: Element) -> Path:
    """The SDF file that an <include> names."""
    uri = text(include, "uri")
    name = uri.removeprefix("model://").removeprefix("file://")
    if "://" in name:
        raise error(include, not_found(uri))
    for folder in resource_path():
        if found := model_file(folder / name):  # an absolute name stands alone
            return found
    raise error(include, not_found(uri))


def not_found(uri: str) -> str:
    """Says where it was looked for."""
    if fuel.is_fuel(uri):
        return (
            f"{uri!r} is not in Gazebo's cache, {fuel.cache()}: download it with "
            "`gz fuel download -u`, or open the world once in `gz sim`"
        )
    if "://" in uri.removeprefix("model://").removeprefix("file://"):
        return f"{uri!r} is not on this machine: download it and give its local path"
    return f"cannot find {uri!r} beside the file or on GZ_SIM_RESOURCE_PATH"


def resource_path() -> list[Path]:
    listed = os.environ.get("GZ_SIM_RESOURCE_PATH", "").split(os.pathsep)
    return [DATA / "models", *(Path(folder) for folder in listed if folder)]


def model_file(path: Path) -> Path | None:
    """The SDF file of a model's folder, or `path` itself. None if nothing is there."""
    if exists(path / "model.config"):
        return path / _newest_file(read(path / "model.config"))
    if exists(path):
        return path / "model.sdf" if path.is_dir() else path
    return None


def _newest_file(config: Element) -> str:
    """Of the files that a model.config lists, the one in the newest version that we know."""
    entries = config.findall("sdf")
    known = [entry for entry in entries if version(entry, "0.0") <= NEWEST] or entries[:1]
    best = max(known, key=lambda entry: version(entry, "0.0"), default=Element("sdf"))
    return text(best, ".", "model.sdf")
