"""SDF files as XML trees whose elements know their file and line, with includes resolved."""

import os
from math import isfinite
from pathlib import Path
from typing import cast
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from hw_interface.encoding import decode

# The folder of models/ and worlds/: inside this package in a wheel, beside it in a checkout.
_PACKAGE = Path(__file__).parents[2]
DATA = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent
MAX_BYTES = 10_000_000
MAX_INCLUDES = 1000
MAX_DEPTH = 100


class SdfError(Exception):
    """An SDF file cannot be used. The text is one line, with the file and line where known."""


class Node(Element):
    where = "the scene"  # elements that we add stand in no file


def where(element: Element) -> str:
    return element.where if isinstance(element, Node) else Node.where


def error(element: Element, message: str) -> SdfError:
    return SdfError(f"{where(element)}: {message}")


def text(element: Element, path: str, default: str | None = None) -> str:
    found = element.findtext(path, "").strip() or default
    if found is None:
        raise error(element, f"<{element.tag}> needs <{path}>")
    return found


def numbers(
    element: Element, path: str, count: int | None, default: str | None = None
) -> tuple[float, ...]:
    """The finite numbers at `path`: `count` of them, or with None, any number."""
    words = text(element, path, default).split()
    try:
        values = tuple(float(word) for word in words)
    except ValueError:
        values = ()
    if not values or count not in (None, len(values)) or not all(map(isfinite, values)):
        holder = element.find(path)
        holder = element if holder is None else holder
        wanted = "a finite number" if count == 1 else f"{count or 'only'} finite numbers"
        raise error(holder, f"<{holder.tag}> needs {wanted}, not {' '.join(words)[:60]!r}")
    return values


def number(element: Element, path: str, default: str | None = None) -> float:
    return numbers(element, path, 1, default)[0]


def is_true(value: str | None) -> bool:
    return (value or "").strip().lower() in ("true", "1")


def put(element: Element, tag: str, *values: object) -> Element:
    """Set the text of the child `tag`, which is made if need be."""
    child = element.find(tag)
    if child is None:
        child = Element(tag)
        element.append(child)
    child.text = " ".join(map(str, values))
    return child


def read(path: Path) -> Element:
    """The root of one XML file."""
    builder = TreeBuilder(element_factory=Node)
    parser = expat.ParserCreate()
    depth = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        node = cast(Node, builder.start(tag, attributes))
        node.where = f"{path}:{parser.CurrentLineNumber}"
        if depth > MAX_DEPTH:
            raise error(node, f"elements are nested more than {MAX_DEPTH} deep")

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag)

    def refuse_entity(*_: object) -> None:
        raise SdfError(f"{path}:{parser.CurrentLineNumber}: XML entities are not supported")

    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = refuse_entity
    source = _decode(path)
    body = source.lstrip()
    if body.startswith("<?xml") and "?>" in body:  # expat refuses blank lines before this
        declaration = len(source) - len(body) + body.index("?>") + 2
        source = "\n" * source.count("\n", 0, declaration) + source[declaration:]
    try:
        parser.Parse(source, True)
    except expat.ExpatError as cause:
        reason = expat.ErrorString(cause.code)
        raise SdfError(f"{path}:{cause.lineno}: not valid XML: {reason}") from None
    return builder.close()


def _decode(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as cause:
        raise SdfError(f"{path}: cannot be read: {cause.strerror}") from None
    if len(data) > MAX_BYTES:
        raise SdfError(f"{path}: larger than the limit of {MAX_BYTES // 10**6} MB")
    return decode(data)


def top(path: Path, *tags: str) -> Element:
    """The file's first <world>, <model> or whichever of `tags`, with its files' paths absolute."""
    root = read(path)
    found = next((child for child in root if child.tag in tags), None)
    if root.tag != "sdf" or found is None:
        raise error(root, f"expected <sdf> with a <{tags[0]}> in it")
    _modernise(found)
    _anchor_paths(found, path)
    return found


def _modernise(root: Element) -> None:
    """Old files' words in today's, since the flat world states one version for all its parts."""
    for pose in root.iter("pose"):
        if frame := pose.attrib.pop("frame", None):
            pose.set("relative_to", frame)
    for axis in root.iterfind(".//use_parent_model_frame/.."):
        if is_true(axis.findtext("use_parent_model_frame")):
            put(axis, "xyz", text(axis, "xyz", "0 0 1")).set("expressed_in", "__model__")
        axis[:] = [child for child in axis if child.tag != "use_parent_model_frame"]


def _anchor_paths(root: Element, path: Path) -> None:
    """The flat world is written elsewhere, so what lies beside its file needs a full path."""
    for element in root.iter():
        name = (element.text or "").strip().removeprefix("file://")
        if element.tag not in _FILE_TAGS or not name:
            continue
        if name.startswith("model://"):
            name = name.removeprefix("model://")
            folders = [path.parent, path.parent / "models", path.absolute().parent.parent]
            folders = [folder for folder in folders if _exists(folder / name)]
            if folders:
                element.text = str((folders[0] / name).absolute())
        elif "://" not in name:
            element.text = str((path.parent / name).absolute())


_FILE_TAGS = {"uri", "albedo_map", "normal_map", "roughness_map", "metalness_map", "emissive_map"}


def _exists(path: Path) -> bool:
    return os.access(path, os.F_OK)  # Path.exists raises on a name that is too long


def locate(include: Element) -> Path:
    """The SDF file that an <include> names."""
    uri = text(include, "uri")
    if uri.startswith("model://"):
        listed = os.environ.get("GZ_SIM_RESOURCE_PATH", "").split(os.pathsep)
        folders = [DATA / "models", *(Path(folder) for folder in listed if folder)]
        candidates = [folder / uri.removeprefix("model://") for folder in folders]
    elif "://" in uri:
        raise error(include, f"{uri!r} is not on this machine: download it and include its folder")
    else:
        candidates = [Path(uri)]
    for path in candidates:
        if _exists(path / "model.config"):
            return path / text(read(path / "model.config"), "sdf", "model.sdf")
        if _exists(path):
            return path / "model.sdf" if path.is_dir() else path
    raise error(include, f"cannot find {uri!r} beside the file or on GZ_SIM_RESOURCE_PATH")


def resolve_includes(parent: Element) -> None:
    """Replace every <include> under a <world> or <model> by what it names."""
    _resolve(parent, (), [])


def _resolve(parent: Element, chain: tuple[Path, ...], seen: list[Path]) -> None:
    children: list[Element] = []
    for child in parent:
        if child.tag == "model":
            _resolve(child, chain, seen)
        if child.tag != "include":
            children.append(child)
            continue
        path = locate(child).resolve()
        seen.append(path)
        if path in chain:
            raise error(child, f"{path} includes itself")
        if len(seen) > MAX_INCLUDES or len(chain) > MAX_DEPTH:
            raise error(child, f"more than {MAX_INCLUDES} includes, or {MAX_DEPTH} deep")
        model = top(path, "model", "light", "actor")
        _resolve(model, (*chain, path), seen)
        _override(model, child)
        if not is_true(child.get("merge")):
            children.append(model)
        elif parent.tag == "model":
            children += _merged(model)
        else:
            raise error(child, "a merged include is supported only inside a <model>")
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


def _merged(model: Element) -> list[Element]:
    """A model's parts, placed by a frame that stands in for the model's own."""
    link = model.find("link")
    if link is None or model.get("placement_frame"):
        raise error(model, "a merged model needs a <link>, and can have no placement frame")
    origin = f"{model.get('name')}_origin"
    anchor = model.get("canonical_link") or link.get("name", "")
    frame = Element("frame", name=origin, attached_to=anchor)
    frame.extend(model.findall("pose"))
    _default_frame(frame, "__model__")
    parts = [part for part in model if part.tag in ("link", "joint", "frame", "model", "plugin")]
    for part in parts:
        if part.tag in ("link", "model"):
            _default_frame(part, origin)
        elif part.tag == "frame" and not part.get("attached_to"):
            part.set("attached_to", origin)
        for element in part.iter() if part.tag != "model" else ():
            element.attrib = {k: origin if v == "__model__" else v for k, v in element.items()}
    return [frame, *parts]


def _default_frame(element: Element, frame: str) -> None:
    pose = element.find("pose")
    if pose is None:
        pose = put(element, "pose", 0, 0, 0, 0, 0, 0)
    pose.set("relative_to", pose.get("relative_to") or frame)
