"""`--set KEY=VALUE`: changes to the scenario, the tuning and the plant for one run."""

import json
import os
from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

from beetle.errors import InputError
from beetle.inputs.files import Document
from beetle.inputs.plain_yaml import parse

Settings = Mapping[str, Any] | Iterable[str]

_OWN_FILES = ("tuning", "plant")  # any other key is the scenario's


@dataclass(frozen=True)
class Overrides:
    pairs: tuple[tuple[str, Any], ...] = ()

    @classmethod
    def parse(cls, settings: Settings) -> "Overrides":
        """From `KEY=VALUE` texts, whose values are YAML, or from a mapping."""
        if isinstance(settings, Mapping):
            settings = [f"{key}={_as_json(key, value)}" for key, value in settings.items()]
        pairs = []
        for setting in [settings] if isinstance(settings, str) else settings:
            key, equals, text = (part.strip() for part in setting.partition("="))
            if not (equals and all(key.split("."))) or key == "tuning":
                raise InputError(
                    f"--set {setting}: expected KEY=VALUE, such as plant.mass_scale=1.1"
                )
            try:
                pairs.append((key, parse(text, "")[0]))
            except InputError as error:
                raise InputError(f"--set {key}: {str(error).partition(': ')[2]}") from None
        return cls(tuple(pairs))

    def of(self, part: str) -> list[tuple[str, Any]]:
        """Those for "scenario", "tuning" or "plant"."""
        return [(key, value) for key, value in self.pairs if _part(key) == part]

    def apply(self, part: str, document: Document) -> None:
        for key, value in self.of(part):
            inner = key if part == "scenario" else key.partition(".")[2]
            document.set(inner, deepcopy(value), f"--set {key}")

    def texts(self) -> tuple[str, ...]:
        return tuple(f"{key}={_as_json(key, value)}" for key, value in self.pairs)


def _part(key: str) -> str:
    head, dot, _ = key.partition(".")  # `plant` alone is the scenario's key
    return head if dot and head in _OWN_FILES else "scenario"


def _as_json(key: str, value: Any) -> str:
    try:
        return json.dumps(value, ensure_ascii=False, default=_plain)
    except (TypeError, ValueError) as error:
        raise InputError(f"--set {key}: {error}") from None


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else os.fspath(value)
