"""Tuning files: a whole tuning, or `base: NAME` and what differs from it."""

from pathlib import Path
from typing import Any

from beetle.errors import InputError
from beetle.inputs.reading.files import Document, choices
from beetle.inputs.reading.overrides import Overrides
from controller.types.tuning import Tuning

FORMAT = 1
SHIPPED = Path(__file__).parents[1] / "tunings"


def shipped() -> dict[str, Path]:
    return {path.stem: path for path in sorted(SHIPPED.glob("*.yaml"))}


def load(source: str | Path, overrides: Overrides | None = None) -> Tuning:
    document = _read(_find(source, Path(), "--tuning"), ())
    if overrides:
        overrides.apply("tuning", document)
    return document.build(Tuning)


def from_values(values: dict[str, Any]) -> Tuning:
    """From a log's header."""
    return Document("the log's tuning", values).build(Tuning)


def _read(path: Path, above: tuple[Path, ...]) -> Document:
    document = Document.read(path)
    if (found := document.values.pop("format", FORMAT)) != FORMAT:
        raise InputError(f"{document.place('format')}: format {found}; this beetle reads {FORMAT}")
    if "base" not in document.values:
        if missing := [key for key in Tuning.__dataclass_fields__ if key not in document.values]:
            _refuse_partial(document, missing)
        return document
    place = document.place("base")
    if (name := document.values.pop("base")) is None:
        raise InputError(f"{place}: base is empty; give a file, or {' or '.join(shipped())}")
    base = _find(str(name), path.parent, place)
    above = (*above, path.resolve())
    if base.resolve() in above:
        raise InputError(f"{place}: base leads back to {base}")
    return document.over(_read(base, above))


def _refuse_partial(document: Document, missing: list[str]) -> None:
    known = ["base", *Tuning.__dataclass_fields__]
    for key in document.values:
        if key not in known:
            raise InputError(f"{document.place(key)}: unknown key {key!r}; {choices(key, known)}")
    raise InputError(
        f"{document.source}: {missing[0]} is missing; to change only some figures, "
        "begin with `base: default`"
    )


def _find(source: str | Path, folder: Path, place: str) -> Path:
    names = shipped()
    if isinstance(source, str) and source in names:
        return names[source]
    path = folder / Path(source).expanduser()
    if not path.exists():
        raise InputError(f"{place}: no tuning {str(path)!r}; give a file, or {' or '.join(names)}")
    return path
