"""Tuning files: a whole tuning, or `base: NAME` and what differs from it."""

from pathlib import Path
from typing import Any

from beetle.inputs.files import Document
from beetle.inputs.layered import Layered
from beetle.inputs.overrides import Overrides
from beetle.inputs.terms.loading import resolved
from controller.types.tuning import Tuning

SHIPPED = Path(__file__).parents[1] / "tunings"


def shipped() -> dict[str, Path]:
    """`default` comes first."""
    paths = sorted(SHIPPED.glob("*.yaml"), key=lambda path: (path.stem != "default", path))
    return {path.stem: path for path in paths}


def load(source: str | Path, overrides: Overrides | None = None) -> Tuning:
    document, _ = _read(source)
    if overrides:
        overrides.apply("tuning", document)
        _resolve_terms(document, Path())
    return document.build(Tuning)


def files(source: str | Path) -> list[Path]:
    """The user's own: `source` and its bases."""
    return _read(source)[1]


def _read(source: str | Path) -> tuple[Document, list[Path]]:
    kind = Layered("tuning", Tuning.__dataclass_fields__, shipped(), ("tuned_for",), _resolve_terms)
    return kind.read(source, Path(), "--tuning")


def _resolve_terms(document: Document, folder: Path) -> None:
    """One name, or none, may stand for a list."""
    nmpc = document.values.get("nmpc")
    if isinstance(nmpc, dict) and "terms" in nmpc:
        given, place = nmpc["terms"], document.place("nmpc", "terms")
        names = given if isinstance(given, list) else [] if given is None else [given]
        nmpc["terms"] = [resolved(n, folder, place) if isinstance(n, str) else n for n in names]


def from_values(values: dict[str, Any]) -> Tuning:
    """From a log's header."""
    return Document("the log's tuning", values).build(Tuning)
