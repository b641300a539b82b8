"""Converts an older file to today's SDF, as libsdformat does when it reads one.

The flat world states one version for all its parts, so Gazebo cannot do this for us.
"""

import re
from copy import deepcopy
from itertools import chain, count
from xml.etree.ElementTree import Element, SubElement

from hw_interface.model.sdf.document import error, is_true, put, text

NEWEST = (1, 12)
_UNSTATED = "1.6"  # the last version in which <pose frame> and <use_parent_model_frame> count
_PARTS = ("model", "link", "joint", "frame")


def version(sdf: Element, default: str = _UNSTATED) -> tuple[int, int]:
    stated = sdf.get("version") or default
    match = re.fullmatch(r"\s*(\d{1,4})(?:\.(\d{1,4}))?(?:\.\d+)?\s*", stated)
    if not match:
        raise error(sdf, f"an SDF version looks like 1.10, not {stated[:60]!r}")
    return int(match[1]), int(match[2] or 0)


def upgrade(root: Element, written_in: tuple[int, int]) -> None:
    """`root` is the <world>, <model>, <light> or <actor> of one file."""
    if written_in < (1, 5):
        _axes_in_the_model_frame(root)
    if written_in < (1, 6):
        _fields_out_of_physics(root)
        _imu_noise_by_axis(root)
    if written_in < (1, 7):
        _name_reference_frames(root)
    if written_in < (1, 8) and root.tag == "world":
        for model in root.iterfind("model"):
            _nest(model)
    if written_in < (1, 7):
        for scope in (*root.iter("world"), *root.iter("model")):
            _rename_clashes(scope)


def _axes(root: Element) -> list[Element]:
    return [*root.iterfind(".//joint/axis"), *root.iterfind(".//joint/axis2")]


def _axes_in_the_model_frame(root: Element) -> None:
    for axis in _axes(root):
        if axis.find("use_parent_model_frame") is None:
            put(axis, "use_parent_model_frame", "true")


def _fields_out_of_physics(world: Element) -> None:
    for physics in world.findall("physics")[:1]:
        for field in (*physics.iterfind("gravity"), *physics.iterfind("magnetic_field")):
            physics.remove(field)
            if world.find(field.tag) is None:
                world.append(field)


def _imu_noise_by_axis(root: Element) -> None:
    for imu in root.iterfind(".//sensor/imu"):
        for old in imu.findall("noise"):
            imu.remove(old)
            for source, target in (("rate", "angular_velocity"), ("accel", "linear_acceleration")):
                quantity = SubElement(imu, target)
                for axis in "xyz":
                    noise = SubElement(SubElement(quantity, axis), "noise")
                    noise.set("type", text(old, "type", "none"))
                    noise.extend(deepcopy(old.findall(f"{source}/*")))


def _name_reference_frames(root: Element) -> None:
    for pose in root.iter("pose"):
        if frame := pose.attrib.pop("frame", None):
            pose.set("relative_to", frame)
    for axis in _axes(root):
        if is_true(axis, "use_parent_model_frame"):
            put(axis, "xyz", text(axis, "xyz", "0 0 1")).set("expressed_in", "__model__")
        axis[:] = [child for child in axis if child.tag != "use_parent_model_frame"]


def _rename_clashes(scope: Element) -> None:
    """Each kind of part had names of its own; now all are frames, and share one set."""
    taken = {text(include, "name", "") for include in scope.iterfind("include")}
    for tag in _PARTS:
        earlier = set(taken)  # two of one kind stay an error
        for part in scope.iterfind(tag):
            name = part.get("name", "")
            if name and name in earlier and tag != "model":
                names = (f"{name}_{tag}{suffix}" for suffix in chain([""], count()))
                part.set("name", next(new for new in names if new not in taken))
            taken.add(part.get("name", ""))


def _nest(model: Element) -> None:
    """A saved world wrote a nested model as parts named `model::part`."""
    nested: dict[str, Element] = {}
    for part in list(model):
        outer, _, inner = part.get("name", "").partition("::")
        if part.tag not in _PARTS or not inner:
            continue
        if outer not in nested:
            nested[outer] = SubElement(model, "model", name=outer)
        model.remove(part)
        if inner == "__model__":
            link = part.get("attached_to", "").removeprefix(f"{outer}::")
            nested[outer].set("canonical_link", link)
            nested[outer].extend(part.findall("pose"))
            continue
        part.set("name", inner)
        for element in part.iter():
            for key in element.attrib.keys() & {"relative_to", "attached_to", "expressed_in"}:
                element.set(key, element.attrib[key].removeprefix(f"{outer}::"))
        for end in (*part.iterfind("parent"), *part.iterfind("child")):
            end.text = text(end, ".").removeprefix(f"{outer}::")
        nested[outer].append(part)
    for child in model.iterfind("model"):
        _nest(child)
