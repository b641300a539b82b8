"""YAML to plain values and their line numbers.

Values are built from the parser's events, not by PyYAML's loader. That one reads `1e-3` as text,
`010` as 8 and `1:30` as 90, lets a repeated key win in silence, and forgets the lines.
"""

import re
from collections.abc import Iterator
from math import isfinite
from typing import Any

import yaml

from beetle.errors import InputError

Key = tuple[str | int, ...]

MAX_DEPTH = 20
MAX_BYTES, MAX_VALUES = 2_000_000, 300_000  # with every alias written out

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_NOT_FINITE = re.compile(r"[-+]?\.?(nan|inf|infinity)", re.IGNORECASE)
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def parse(text: str, source: str) -> tuple[Any, dict[Key, int]]:
    builder = _Builder(source, _size(text))
    try:
        # Text copied from a web page has spaces that look the same and do not separate.
        events = yaml.parse(text.replace("\N{NO-BREAK SPACE}", " "), _LOADER)
        value = None
        for event in events:
            if isinstance(event, yaml.NodeEvent):
                if value is None:
                    value = builder.value(event, events, ())
                elif not isinstance(event, yaml.ScalarEvent) or event.value:
                    raise builder.error(event, "a second document; a file holds one")
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        line = mark.line + 1 if mark else 1
        cause = ", ".join(filter(None, (error.context, error.problem)))
        if "\t" in "".join(text.split("\n")[line - 1 : line]):
            cause += " (indent with spaces, not tabs)"
        raise InputError(f"{source}:{line}: not valid YAML: {cause}") from None
    except yaml.YAMLError as error:
        raise InputError(f"{source}: not valid YAML: {str(error).splitlines()[0]}") from None
    return value, builder.lines


class _Builder:
    def __init__(self, source: str, size: int) -> None:
        self.lines: dict[Key, int] = {}
        self._source = source
        self._anchors: dict[str, Any] = {}
        self._count = 0
        self._bytes = size

    def error(self, event: yaml.Event, text: str) -> InputError:
        return InputError(f"{self._source}:{_line(event)}: {text}")

    def value(self, event: Any, events: Iterator[Any], key: Key) -> Any:
        self._spend(event, len(key))
        self.lines.setdefault(key, _line(event))
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self.error(event, f"*{event.anchor} refers to nothing above it")
            return self._copy(self._anchors[event.anchor], event, len(key))
        if event.tag:
            raise self.error(event, f"tags such as {event.tag} are not read")
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = self._scalar(event, key)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = []
            while not isinstance(item := next(events), yaml.SequenceEndEvent):
                value.append(self.value(item, events, (*key, len(value))))
        else:
            value = self._mapping(events, key)
        if event.anchor:
            self._anchors[event.anchor] = value
        return value

    def _mapping(self, events: Iterator[Any], key: Key) -> dict[str, Any]:
        pairs: dict[str, Any] = {}
        while not isinstance(event := next(events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self.error(event, "a key must be a word")
            here = (*key, event.value)
            if event.value in pairs:
                raise self.error(event, f"{event.value!r} repeats line {self.lines[here]}")
            self.lines[here] = _line(event)
            pairs[event.value] = self.value(next(events), events, here)
        if isinstance(pairs.get("<<"), dict):
            return pairs.pop("<<") | pairs
        return pairs

    def _scalar(self, event: yaml.ScalarEvent, key: Key) -> Any:
        text = event.value
        if event.style:  # quoted
            return text
        # A minus sign pasted from a paper is not a hyphen.
        digits = text.replace("\N{MINUS SIGN}", "-").strip()
        if _NUMBER.fullmatch(digits) and isfinite(number := float(digits)):
            return int(digits) if digits.lstrip("+-").isdigit() and len(digits) < 30 else number
        if _NUMBER.fullmatch(digits) or _NOT_FINITE.fullmatch(digits):
            name = ".".join(map(str, key)) + ": " if key else ""
            raise self.error(event, f"{name}{text:.30} is not a finite number")
        return _WORDS.get(text.lower(), text)

    def _copy(self, value: Any, event: yaml.Event, depth: int) -> Any:
        """An alias is written out, so that it counts toward the limits and changes alone."""
        self._spend(event, depth)
        if not isinstance(value, list):
            self._bytes += _size("".join(value) if isinstance(value, dict) else str(value))
        if self._bytes > MAX_BYTES:
            limit = f"the limit of {MAX_BYTES / 1e6:g} MB"
            raise self.error(event, f"with its aliases written out, larger than {limit}")
        if isinstance(value, dict):
            return {name: self._copy(item, event, depth + 1) for name, item in value.items()}
        if isinstance(value, list):
            return [self._copy(item, event, depth + 1) for item in value]
        return value

    def _spend(self, event: yaml.Event, depth: int) -> None:
        self._count += 1
        if self._count > MAX_VALUES:
            raise self.error(event, f"more than the limit of {MAX_VALUES:,} values")
        if depth > MAX_DEPTH:
            raise self.error(event, f"nested deeper than the limit of {MAX_DEPTH}")


def _size(text: str) -> int:
    return len(text.encode(errors="replace"))


def _line(event: yaml.Event) -> int:
    return event.start_mark.line + 1 if event.start_mark else 1
