"""A fitted plant's uncertainty, from the `intervals` of its file."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from random import Random
from typing import Any

from beetle.errors import InputError
from beetle.inputs import plant_file
from beetle.inputs.files import choices
from beetle.studies.campaign.ranges import Draws, Range, between
from hw_interface.model.plant import OFF_AT_ZERO, Plant

Intervals = dict[str, list[Range]]  # one for each part of a key
_KEYS = Plant.__dataclass_fields__


@dataclass(frozen=True)
class _File:
    intervals: dict[str, Range | list[Range]] = field(default_factory=dict)


def load_intervals(source: str | Path | None, plant: Plant, held: Collection[str]) -> Intervals:
    """Less the keys in `held`, and those whose figure has since been moved out of its interval."""
    document = plant_file.intervals(source or plant_file.DEFAULT)
    found: Intervals = {}
    for key, given in sorted(document.build(_File).intervals.items()):
        try:
            ranges = _checked(key, given, plant)
        except ValueError as error:
            raise InputError(f"{document.place(plant_file.INTERVALS, key)}: {error}") from None
        value = getattr(plant, key)
        pairs = zip(value if isinstance(value, tuple) else [value], ranges, strict=True)
        if key not in held and all(low <= part <= high for part, (low, high) in pairs):
            found[key] = ranges
    return found


def _checked(key: str, given: Range | list[Range], plant: Plant) -> list[Range]:
    if key not in _KEYS:
        raise ValueError(f"unknown key {key!r}; {choices(key, _KEYS)}")
    if isinstance(_KEYS[key].default, int):
        raise ValueError(f"{key} is a whole number, and has no interval")
    value = getattr(plant, key)
    count = len(value) if isinstance(value, tuple) else 1
    ranges = given if isinstance(given, list) else [given] * count
    if len(ranges) != count:
        raise ValueError(f"{key} needs {count} intervals, not {len(ranges)}")
    for ends in zip(*ranges, strict=True):
        changed: dict[str, Any] = {key: ends if count > 1 else ends[0]}
        replace(plant, **changed)  # which holds it to its limits
    for low, high in ranges:
        if low > high:
            raise ValueError(f"{key}: the low end, {low:g}, is above the high, {high:g}")
        if key in OFF_AT_ZERO and low == 0 < high:
            raise ValueError(f"{key}: 0 switches it off, so an interval must start above 0")
    return ranges


def draw_within(intervals: Intervals, scenario: str, seed: int) -> Draws:
    """Evenly, and each part on its own, as a campaign draws."""
    draws: Draws = {}
    for key, ranges in intervals.items():
        random = Random(f"{scenario}/{seed}/{key}")
        parts = [between(random, low, high) for low, high in ranges]
        draws[key] = parts if len(parts) > 1 else parts[0]
    return draws
