"""Files that give every figure, or `base: NAME` and what differs from it."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

from beetle.errors import InputError
from beetle.inputs.files import Document, choices, spelled

FORMAT = 1


@dataclass(frozen=True)
class Layered:
    """One kind of such files. The first that is shipped is the base that errors suggest."""

    noun: str
    keys: Collection[str]
    shipped: Mapping[str, Path | Document]
    optional: Collection[str] = ()  # keys that a whole file may lack
    # Is given each file and its folder, to find the files that it names.
    resolve: Callable[[Document, Path], None] = lambda document, folder: None

    def read(self, source: str | Path, folder: Path, place: str) -> tuple[Document, list[Path]]:
        """The values laid over their bases', and the user's files that they came from.

        `source` is a shipped name or a path from `folder`, and was given at `place`.
        """
        layers: list[Document] = []
        files: list[Path] = []
        while True:
            found = self._find(source, folder, place)
            if isinstance(found, Document):
                layers.append(found)
                break
            if found.resolve() in files:
                raise InputError(f"{place}: base leads back to {found}")
            if found not in self.shipped.values():
                files.append(found.resolve())
            layers.append(document := Document.read(found))
            self.resolve(document, found.parent)
            if (base := self._take_base(document)) is None:
                break
            source, folder, place = base, found.parent, document.place("base")
        merged = layers.pop()
        for layer in reversed(layers):
            merged = layer.over(merged)
        return merged, files

    def _take_base(self, document: Document) -> str | None:
        if (found := document.values.pop("format", FORMAT)) != FORMAT:
            place = document.place("format")
            raise InputError(f"{place}: format {found!r}; this beetle reads {FORMAT}")
        if "base" not in document.values:
            self._check_whole(document)
            return None
        if (base := document.values.pop("base")) is None:
            raise InputError(f"{document.place('base')}: base is empty; {self._advice()}")
        return str(base)

    def _check_whole(self, document: Document) -> None:
        given = (*document.values, *self.optional)
        if not (missing := [key for key in self.keys if key not in given]):
            return
        known = ["base", *self.keys]
        for key in document.values:
            if key not in known:
                hint = choices(key, known)
                raise InputError(f"{document.place(key)}: unknown key {key!r}; {hint}")
        raise InputError(
            f"{document.source}: {missing[0]} is missing; to change only some figures, "
            f"begin with `base: {next(iter(self.shipped))}`"
        )

    def _find(self, source: str | Path, folder: Path, place: str) -> Path | Document:
        source = spelled(source, self.shipped, folder)
        if isinstance(source, str) and source in self.shipped:
            return self.shipped[source]
        path = folder / Path(source).expanduser()
        if not path.exists():
            raise InputError(f"{place}: no {self.noun} {str(path)!r}; {self._advice()}")
        return path

    def _advice(self) -> str:
        return f"give a file, or {' or '.join(self.shipped)}"
