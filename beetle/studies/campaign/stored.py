"""A campaign's folder, read without changing it. The campaign may be running, or of any release."""

import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from beetle.errors import InputError
from beetle.studies.campaign.flight import Outcome
from beetle.studies.campaign.journal import FORMAT, read_lines

_SETTINGS, _FLIGHTS, _SUMMARY = "campaign.json", "flights.jsonl", "summary.json"
_OTHER_STUDIES = {"command": "stress", "population": "tune"}  # by a setting that only they have


@dataclass(frozen=True)
class _Settings:
    """Those that every release has written."""

    scenarios: list[str]
    backend: str
    tuning: str
    plant: str
    set: list[str]
    ranges: dict[str, tuple[float, float]]


@dataclass(frozen=True)
class Stored:
    """`outcomes` holds each flight's latest, by scenario and seed, in the order of the plan."""

    folder: Path
    settings: dict[str, Any]
    outcomes: dict[tuple[str, int], Outcome]
    planned: int


def campaign_folder(path: Path) -> Path | None:
    """If `path` is a campaign's folder, or one of its files."""
    folder = path.parent if path.name in (_SETTINGS, _FLIGHTS, _SUMMARY) else path
    return folder if any((folder / name).is_file() for name in (_SETTINGS, _FLIGHTS)) else None


def read_campaign(folder: Path) -> Stored:
    """Raises InputError, or OSError. No file that the campaign names is opened."""
    settings = _settings(folder / _SETTINGS)
    outcomes, _ = read_lines((folder / _FLIGHTS).read_bytes(), str(folder / _FLIGHTS))
    if not outcomes:
        raise InputError(f"{folder}: the campaign has flown nothing yet")
    planned = len(outcomes)
    with suppress(OSError, ValueError, TypeError, KeyError):  # a killed campaign has no summary
        planned = max(planned, int(json.loads((folder / _SUMMARY).read_bytes())["planned"]))
    places = {name: place for place, name in enumerate(settings["scenarios"])}
    keys = sorted(outcomes, key=lambda key: (key[1], places.get(key[0], len(places))))
    return Stored(folder, settings, {key: outcomes[key] for key in keys}, planned)


def _settings(path: Path) -> dict[str, Any]:
    try:
        settings = dict(json.loads(path.read_bytes()))
    except (ValueError, TypeError):
        raise InputError(f"{path}: damaged") from None
    if (found := settings.get("format")) != FORMAT:
        raise InputError(f"{path}: format {found!r}; this beetle reads {FORMAT}")
    for key, command in _OTHER_STUDIES.items():
        if key in settings:
            raise InputError(f"{path.parent} is of `beetle {command}`, and not a campaign")
    try:
        TypeAdapter(_Settings).validate_python(settings)
    except ValidationError as error:
        raise InputError(f"{path}: `{error.errors()[0]['loc'][0]}` is damaged") from None
    return settings
