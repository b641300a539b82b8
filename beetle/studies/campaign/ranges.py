"""The stated ranges, and the plant that each flight draws from them.

A plant's range goes by its bare key. Any other, also that of one part of a plant's list, goes by
its whole `--set` key, which has a dot.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from random import Random
from typing import Any, Literal

from beetle.errors import InputError
from beetle.inputs.files import Document, choices
from beetle.inputs.overrides import Overrides
from beetle.inputs.plain_yaml import parse
from hw_interface.model.plant import OFF_AT_ZERO, PER_ROTOR_KEYS, Plant

Range = tuple[float, float]
Draws = dict[str, float | list[float]]

SHIPPED = {path.stem: path for path in Path(__file__).parent.glob("*.yaml")}
_OTHERS = ("tuning", "params")
_DEFAULTS = {item.name: item.default for item in fields(Plant)}


@dataclass(frozen=True)
class _File:
    plant: dict[str, Range] = field(default_factory=dict)
    tuning: dict[str, Any] = field(default_factory=dict)
    params: dict[str, Any] = field(default_factory=dict)
    format: Literal[1] = 1


def load_ranges(source: str | None, vary: Sequence[str] = ()) -> dict[str, Range]:
    """From a shipped name or a file, and then from each `KEY=LOW,HIGH` of `vary`."""
    document = Document("--vary")
    if source is not None:
        if source not in SHIPPED and not Path(source).exists():
            raise InputError(f"--ranges {source}: no such file; {choices(source, SHIPPED)}")
        document = Document.read(SHIPPED.get(source, source))
    others: dict[str, Range] = {}
    for text in vary:
        key, _, ends = text.partition("=")
        head, *names = key.split(".")
        place = f"--vary {text}"
        if head not in ("plant", *_OTHERS) or not (names and all(names)) or ends.count(",") != 1:
            raise InputError(f"{place}: expected plant.KEY=LOW,HIGH, or tuning.KEY or params.KEY")
        given = parse(f"[{ends.strip('[] ')}]", place)[0]
        if head == "plant" and len(names) == 1:
            document.set(key, given, place)
        else:
            others[key] = _checked(key, given, place)
    file = document.build(_File)
    ranges = {key: ends for key, ends in file.plant.items() if is_plant(key)}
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
    parts = {key: list(ends) for key, ends in file.plant.items() if not is_plant(key)}
    ranges.update(_flattened(document, ("plant",), parts))
    for head in _OTHERS:
        ranges.update(_flattened(document, (head,), getattr(file, head)))
    return dict(sorted((ranges | others).items()))


def is_plant(key: str) -> bool:
    return "." not in key


def refuse_set_and_drawn(ranges: Mapping[str, Range], sets: Sequence[str]) -> None:
    for key, _ in Overrides.parse(sets).of("plant"):
        if (name := key.split(".")[1]) in ranges:
            raise InputError(f"--set {key}: it is also drawn; hold it with --vary plant.{name}=X,X")
    for key, _ in Overrides.parse(sets).pairs:
        for drawn in ranges:
            if not is_plant(drawn) and f"{key}.".startswith(f"{drawn}."):
                raise InputError(f"--set {key}: it is also drawn; hold it with --vary {drawn}=X,X")


def _flattened(document: Document, at: tuple[str, ...], value: Any) -> Iterator[tuple[str, Range]]:
    """A file may nest its keys, or join them with dots."""
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _flattened(document, (*at, str(name)), inner)
    else:
        yield (key := ".".join(at)), _checked(key, value, document.place(*at))


def _checked(key: str, ends: Any, place: str) -> Range:
    """Whole numbers stay whole."""
    numbers = isinstance(ends, list) and all(type(end) in (int, float) for end in ends)
    if not (numbers and len(ends) == 2 and all(abs(end) < 1e300 for end in ends)):
        raise InputError(f"{place}: {key}: expected two finite numbers, low and high")
    low, high = ends
    if low > high:
        raise InputError(f"{place}: {key}: the low end, {low:g}, is above the high, {high:g}")
    return low, high


def draw(ranges: Mapping[str, Range], scenario: str, seed: int, rotors: int = 4) -> Draws:
    """Each value has a random stream of its own.

    So two tunings meet the same plants, and neither more runs nor another range changes a draw.
    """
    draws: Draws = {}
    for key in filter(is_plant, ranges):
        low, high = ranges[key]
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
