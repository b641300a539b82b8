"""Replaces each <include> by what it names."""

from collections.abc import Callable
from pathlib import Path
from xml.etree.ElementTree import Element

from controller.types.rotation import ZERO
from controller.types.signals import Pose
from hw_interface.model.sdf.document import MAX_DEPTH, error, is_true, put, text
from hw_interface.model.sdf.files import locate, top
from hw_interface.model.sdf.frames import Frames, canonical_link, read_pose, write_pose
from hw_interface.model.sdf.world import compose, relative

MAX_INCLUDES = 1000
_MERGED_TAGS = ("link", "joint", "frame", "model", "gripper", "plugin")
Swap = Callable[[Element, Path], Path]


def resolve_includes(parent: Element, swap: Swap | None = None) -> None:
    """Replace every <include> under a <world> or <model> by what it names.

    For one in a model, `swap(include, its file)` gives the file that is read.
    """
    _resolve(parent, (), [], swap)


def _resolve(parent: Element, chain: tuple[Path, ...], seen: list[Path], swap: Swap | None) -> None:
    children: list[Element] = []
    for child in parent:
        if child.tag == "model":
            _resolve(child, chain, seen, swap)
        if child.tag != "include":
            children.append(child)
            continue
        path = locate(child).resolve()
        if swap and parent.tag == "model":
            path = swap(child, path)
        seen.append(path)
        if path in chain:
            raise error(child, f"{path} includes itself")
        if len(seen) > MAX_INCLUDES or len(chain) > MAX_DEPTH:
            raise error(child, f"more than {MAX_INCLUDES} includes, or {MAX_DEPTH} deep")
        model = top(path, "model", "light", "actor")
        _resolve(model, (*chain, path), seen, swap)
        _override(model, child)
        if not is_true(child, "@merge"):
            children.append(model)
        elif model.tag != "model":
            raise error(child, f"only a <model> can be merged, not a <{model.tag}>")
        elif parent.tag == "model":
            children += _merged(model, "__model__")
        elif model.find("link") is None:
            children += _merged(model, "world")
        else:
            raise error(child, "a model that is merged into a world can have no <link> of its own")
    parent[:] = children


def _override(model: Element, include: Element) -> None:
    model.set("name", text(include, "name", model.get("name", "")))
    if placement := text(include, "placement_frame", ""):
        model.set("placement_frame", placement)
    for child in include:
        if child.tag in ("pose", "static"):
            model[:] = [child, *(old for old in model if old.tag != child.tag)]
        elif child.tag == "plugin":
            model.append(child)
        elif child.tag == "experimental:params":
            raise error(child, f"<{child.tag}> is not supported: change a copy of the model")


def _merged(model: Element, scope: str) -> list[Element]:
    """A model's parts, placed by a frame that stands in for the model's own."""
    origin = f"_merged__{model.get('name')}__model__"  # libsdformat's name, which files may use
    frame = Element("frame", name=origin, attached_to=canonical_link(model))
    frame.extend(model.findall("pose"))
    base = _default_frame(frame, scope)
    if placement := model.get("placement_frame"):
        back = relative(Frames(model).pose(placement, model), Pose(ZERO))
        write_pose(frame, compose(read_pose(model), back))
        _default_frame(frame, base)
    parts = [part for part in model if part.tag in _MERGED_TAGS or ":" in part.tag]
    for part in parts:
        if part.tag in ("link", "model"):
            _default_frame(part, origin)
        elif part.tag == "frame" and not part.get("attached_to"):
            part.set("attached_to", origin)
        elif part.tag == "joint":
            for end in ("parent", "child"):
                if text(part, end) == "__model__":
                    put(part, end, origin)
        # Deeper inside a nested model, __model__ is that model.
        for element in part.findall("pose") if part.tag == "model" else part.iter():
            element.attrib = {k: origin if v == "__model__" else v for k, v in element.items()}
    return [frame, *parts]


def _default_frame(element: Element, frame: str) -> str:
    """Make the element's pose relative to `frame` if it names none. Returns the one it names."""
    pose = element.find("pose")
    if pose is None:
        pose = put(element, "pose", 0, 0, 0, 0, 0, 0)
    pose.set("relative_to", pose.get("relative_to") or frame)
    return pose.attrib["relative_to"]
