"""The stated ranges of plant error, and the plant that each flight draws from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from random import Random
from typing import Any, Literal

from beetle.errors import InputError
from beetle.inputs.files import Document, choices
from beetle.inputs.plain_yaml import parse
from hw_interface.model.plant import OFF_AT_ZERO, PER_ROTOR_KEYS, Plant

Range = tuple[float, float]
Draws = dict[str, float | list[float]]

SHIPPED = {path.stem: path for path in Path(__file__).parent.glob("*.yaml")}
_DEFAULTS = {item.name: item.default for item in fields(Plant)}


@dataclass(frozen=True)
class _File:
    plant: dict[str, Range] = field(default_factory=dict)
    format: Literal[1] = 1


def load_ranges(source: str | None, vary: Sequence[str] = ()) -> dict[str, Range]:
    """From a shipped name or a file, and then from each `plant.KEY=LOW,HIGH` of `vary`."""
    document = Document("--vary")
    if source is not None:
        if source not in SHIPPED and not Path(source).exists():
            raise InputError(f"--ranges {source}: no such file; {choices(source, SHIPPED)}")
        document = Document.read(SHIPPED.get(source, source))
    for text in vary:
        key, _, ends = text.partition("=")
        if not key.startswith("plant.") or ends.count(",") != 1:
            raise InputError(f"--vary {text}: expected plant.KEY=LOW,HIGH")
        place = f"--vary {text}"
        document.set(key, parse(f"[{ends.strip('[] ')}]", place)[0], place)
    ranges = document.build(_File).plant
    for key, (low, high) in ranges.items():
        place = document.place("plant", key)
        if key not in _DEFAULTS:
            raise InputError(f"{place}: unknown key 'plant.{key}'; {choices(key, _DEFAULTS)}")
        try:
            for end in (low, high):
                changed: dict[str, Any] = {key: end}
                replace(Plant(), **changed)
        except ValueError as error:
            raise InputError(f"{place}: {error}") from None
        if low > high:
            raise InputError(f"{place}: {key}: the low end, {low:g}, is above the high, {high:g}")
        if key in OFF_AT_ZERO and low == 0 < high:
            raise InputError(f"{place}: {key}: 0 switches it off, so a range must start above 0")
    return dict(sorted(ranges.items()))


def draw(ranges: Mapping[str, Range], scenario: str, seed: int, rotors: int = 4) -> Draws:
    """Each value has a random stream of its own.

    So two tunings meet the same plants, and neither more runs nor another range changes a draw.
    """
    draws: Draws = {}
    for key, (low, high) in ranges.items():
        random, default = Random(f"{scenario}/{seed}/{key}"), _DEFAULTS[key]
        if isinstance(default, tuple):
            count = rotors if key in PER_ROTOR_KEYS else len(default)
            draws[key] = [between(random, low, high) for _ in range(count)]
        elif isinstance(default, int):
            draws[key] = round(between(random, low, high))
        else:
            draws[key] = between(random, low, high)
    return draws


def parts(draws: Draws) -> dict[str, float]:
    """One number a name: `cog_offset x`, `rotor_gains #1`. Not `.1`: to --set, that is rotor 2."""
    flat: dict[str, float] = {}
    for key, value in draws.items():
        if isinstance(value, list):
            numbers = [f"#{index + 1}" for index in range(len(value))]
            names = numbers if key in PER_ROTOR_KEYS else ["x", "y", "z"]
            flat |= {f"{key} {name}": part for name, part in zip(names, value, strict=True)}
        else:
            flat[key] = value
    return flat


def between(random: Random, low: float, high: float) -> float:
    """Five figures, so that the command which repeats a flight is short as well as exact."""
    return min(max(float(f"{low + (high - low) * random.random():.5g}"), low), high)
