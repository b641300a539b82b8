"""The one way to read a user's file: in any encoding, with every fault named by file and line."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, is_dataclass
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast, get_args, get_type_hints

from pydantic import BaseModel, TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from beetle.errors import InputError
from beetle.inputs.plain_yaml import MAX_BYTES, Key, parse
from hw_interface.encoding import decode

T = TypeVar("T")


def read_text(path: str | Path, max_bytes: int = 20_000_000) -> str:
    """In whatever encoding it was saved. Lines end in \\n."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes / 1e6:g} MB")
    text = decode(data)
    if "\0" in text:
        raise InputError(f"{path}: not a text file")
    # Ctrl-Z ends some DOS files.
    return text.rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def load_yaml(path: str | Path, kind: type[T]) -> T:
    """`kind` is a dataclass or a pydantic model. A key that it does not have is an error."""
    return Document.read(path).build(kind)


def spelled(name: T, known: Iterable[str], folder: Path | None = None) -> T | str:
    """The known name that `name` is in another letter case, unless `folder` has a file so named."""
    if not isinstance(name, str) or name in (names := list(known)):
        return name
    found = next((one for one in names if one.lower() == name.lower()), None)
    return name if found is None or (folder is not None and _is_taken(folder, name)) else found


def _is_taken(folder: Path, name: str) -> bool:
    path = folder / name
    return path.is_file() or (path / "model.sdf").is_file()


def choices(wrong: str, valid: Any, most: int | None = None) -> str:
    """The end of a sentence about a name that is not among the valid ones."""
    valid = list(valid)
    close = get_close_matches(wrong.lower(), valid, n=1)
    hint = f"did you mean {close[0]!r}? Choose" if close else "choose"
    listed = valid[:most]
    more = f" and {len(valid) - len(listed)} more" * (len(valid) > len(listed))
    return f"{hint} from {', '.join(listed)}{more}"


@dataclass
class Document:
    """Plain values that remember where each came from, through merging and overriding."""

    source: str
    values: dict[str, Any] = field(default_factory=dict)
    places: dict[Key, str] = field(default_factory=dict)

    @classmethod
    def read(cls, path: str | Path) -> "Document":
        return cls.of(read_text(path, MAX_BYTES), path)

    @classmethod
    def of(cls, text: str, path: str | Path) -> "Document":
        values, lines = parse(text, str(path))
        if values is None:
            raise InputError(f"{path}: the file is empty")
        if not isinstance(values, dict):
            raise InputError(f"{path}:1: expected `key: value` lines")
        return cls(str(path), values, {key: f"{path}:{line}" for key, line in lines.items()})

    def place(self, *key: str | int) -> str:
        """Where the value at `key`, or the nearest thing around it, was written."""
        while key and key not in self.places:
            key = key[:-1]
        return self.places[key] if key else self.source

    def over(self, base: "Document") -> "Document":
        """These values laid over those of `base`, key by key. A list is replaced whole."""
        return Document(self.source, _merge(base.values, self.values), base.places | self.places)

    def set(self, dotted: str, value: Any, place: str) -> None:
        """`dotted` is such as `expect.end` or `path.1.t`."""
        node: Any = self.values
        key: Key = ()
        names = dotted.split(".")
        for depth, name in enumerate(names, 1):
            step: str | int = name
            if isinstance(node, list):
                if not (name.isdecimal() and int(name) < len(node)):
                    raise InputError(f"{place}: {_dotted(key)} has items 0 to {len(node) - 1}")
                step = int(name)
            elif not isinstance(node, dict):
                raise InputError(f"{place}: {_dotted(key)} is one value, and has no {name!r}")
            elif node.get(name) is None:
                node[name] = {}
                self.places[*key, name] = place
            key = (*key, step)
            if depth == len(names):
                node[step] = value
            node = node[step]
        self.places = {old: at for old, at in self.places.items() if old[: len(key)] != key}
        self.places[key] = place
        # A class checks its fields together, so its complaint points at the parent.
        for depth in range(1, len(key)):
            self.places[key[:depth]] = f"{self.place(*key[:depth])} with {place}"
        self.source = f"{self.source} with {place}"

    def build(self, kind: type[T]) -> T:
        adapter = _adapter(cast(Any, kind))
        try:
            built: T = adapter.validate_python(self.values, extra="forbid")
        except ValidationError as error:
            if sum(map(self._respell, error.errors())):
                return self.build(kind)
            # A misspelt key also shows as a missing one, which is the less useful half.
            first = min(error.errors(), key=lambda detail: detail["type"] == "missing")
            raise InputError(self._explain(first, kind)) from None
        self._refuse_truth_as_number(self.values, adapter.dump_python(built, by_alias=True), ())
        return built

    def _respell(self, detail: ErrorDetails) -> bool:
        """Mends a word that is one of the allowed ones but for its letter case."""
        if detail["type"] != "literal_error":
            return False
        word = spelled(detail["input"], re.findall("'(.*?)'", detail["ctx"]["expected"]))
        if word is detail["input"]:
            return False
        *parents, last = detail["loc"]
        node: Any = self.values
        for step in parents:
            node = node[step]
        node[last] = word
        return True

    def _refuse_truth_as_number(self, given: Any, built: Any, key: Key) -> None:
        if isinstance(given, bool) and not isinstance(built, bool):
            raise InputError(f"{self.place(*key)}: {_dotted(key)}: expected a number, not {given}")
        if isinstance(given, dict) and isinstance(built, dict):
            for name in given.keys() & built.keys():
                self._refuse_truth_as_number(given[name], built[name], (*key, name))
        elif isinstance(given, list) and isinstance(built, list | tuple):
            for index, pair in enumerate(zip(given, built, strict=False)):
                self._refuse_truth_as_number(*pair, (*key, index))

    def _explain(self, detail: ErrorDetails, kind: Any) -> str:
        key, problem = detail["loc"], detail["type"]
        place = self.place(*key)
        if problem in ("extra_forbidden", "unexpected_keyword_argument"):
            valid = _keys_at(kind, key[:-1])
            hint = f"; {choices(str(key[-1]), valid)}" if valid else ""
            return f"{place}: unknown key {_dotted(key)!r}{hint}"
        if problem == "missing" and isinstance(key[-1], int):
            return f"{place}: {_dotted(key[:-1])}: too few values"
        if problem == "missing":
            return f"{place}: {_dotted(key)} is missing"
        text = detail["msg"].removeprefix("Value error, ")
        if problem in ("model_type", "dataclass_type", "dict_type"):
            text = "expected `key: value` pairs"
        elif problem in ("tuple_type", "list_type"):
            text = "expected a list"
        text = text.replace("Input should be", "expected").replace("Tuple should", "should")
        text = text.replace(" after validation", "").split(", unable to parse")[0]
        if problem != "value_error" and not isinstance(detail["input"], dict | list):
            text += f", not {detail['input']!r:.60}"
        return f"{place}: {_dotted(key)}: {text}" if key else f"{place}: {text}"


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def _dotted(key: Key) -> str:
    return ".".join(map(str, key))


def _merge(base: Any, top: Any) -> Any:
    if isinstance(base, dict) and isinstance(top, dict):
        return base | {name: _merge(base.get(name), value) for name, value in top.items()}
    return top


def _keys_at(kind: Any, key: Key) -> list[str]:
    hints = _fields(kind)
    for step in key:
        if isinstance(step, str):
            hints = _fields(hints.get(step))
    return list(hints)


def _fields(kind: Any) -> dict[str, Any]:
    """Those of the class that `kind` is, or holds."""
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        return {info.alias or name: info.annotation for name, info in kind.model_fields.items()}
    if is_dataclass(kind):
        return get_type_hints(kind)
    return next(filter(None, map(_fields, get_args(kind))), {})
