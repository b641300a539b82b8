"""SDF files as XML trees whose elements know their file and line."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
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
MAX_DEPTH = 100
_READ: ContextVar[list[Path] | None] = ContextVar("read", default=None)


class SdfError(Exception):
    """An SDF file cannot be used. The text is one line, with the file and line where known."""


class Node(Element):
    where = "the scene"  # elements that we add stand in no file
    file: Path | None = None


def where(element: Element) -> str:
    return element.where if isinstance(element, Node) else Node.where


def file_of(element: Element) -> Path | None:
    return element.file if isinstance(element, Node) else None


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
        values = tuple(
            float(word.replace("_", "?")) for word in words
        )  # only Python reads 1_0 as a number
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


def is_true(element: Element, key: str, default: str = "false") -> bool:
    """The boolean in the child `key`, or with `@key`, in the attribute."""
    stated = element.get(key[1:]) if key.startswith("@") else text(element, key, default)
    word = (stated or default).lower()
    if word not in ("true", "1", "false", "0"):
        raise error(element, f"{key.lstrip('@')} must be true or false, not {word[:60]!r}")
    return word in ("true", "1")


def put(element: Element, tag: str, *values: object) -> Element:
    """Set the text of the child `tag`, which is made if need be."""
    child = element.find(tag)
    if child is None:
        child = Element(tag)
        element.append(child)
    child.text = " ".join(map(str, values))
    return child


@contextmanager
def files_read() -> Iterator[list[Path]]:
    """Gathers every XML file that is read meanwhile: all that a scene depends on."""
    paths: list[Path] = []
    token = _READ.set(paths)
    try:
        yield paths
    finally:
        _READ.reset(token)


def read(path: Path) -> Element:
    """The root of one XML file."""
    if (paths := _READ.get()) is not None:
        paths.append(path)
    return parse(source(path), path)


def parse(xml: str, path: Path, numbered: bool = True) -> Element:
    """`numbered` is whether the lines of `xml` are those of the file."""
    builder = TreeBuilder(element_factory=Node)
    parser = expat.ParserCreate()
    depth = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        node = cast(Node, builder.start(tag, {k: v.strip() for k, v in attributes.items()}))
        node.where = f"{path}:{parser.CurrentLineNumber}" if numbered else str(path)
        node.file = path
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
    try:
        parser.Parse(xml, True)
    except expat.ExpatError as cause:
        reason = expat.ErrorString(cause.code)
        raise SdfError(f"{path}:{cause.lineno}: not valid XML: {reason}") from None
    return builder.close()


# Gazebo's XML parser takes `--` in a comment, a late declaration and a bare `&`; expat does not.
# What is never closed matches to the end, so that the search stays linear.
_LAX = re.compile(
    r"(?P<kept><!\[CDATA\[.*?(?:]]>|\Z))"
    r"|(?P<dropped><!--.*?-->|<\?.*?\?>)"
    r"|(?P<unclosed><(?:!--|\?).*)"
    r"|&(?!(?:amp|lt|gt|quot|apos|#[0-9]+|#x[0-9a-fA-F]+);)",
    re.DOTALL,
)


def _strict(match: re.Match[str]) -> str:
    if match["dropped"]:
        return "<!--" + re.sub(r"[^\r\n]+", "", match[0]) + "-->"  # lines keep their numbers
    return match["kept"] or match["unclosed"] or "&amp;"


def source(path: Path) -> str:
    """The text of an XML file, in the form that a strict parser takes."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as cause:
        raise SdfError(f"{path}: cannot be read: {cause.strerror}") from None
    if len(data) > MAX_BYTES:
        raise SdfError(f"{path}: larger than the limit of {MAX_BYTES // 10**6} MB")
    return _LAX.sub(_strict, decode(data))
