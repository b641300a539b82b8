"""What a campaign draws besides whole plant keys: parts of them, the tuning, and `params`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from random import Random
from typing import Any

from beetle.errors import InputError
from beetle.inputs.files import choices
from beetle.log import Header
from beetle.studies.campaign.ranges import Range, between, is_plant


@dataclass(frozen=True)
class _Figure:
    key: str  # for --set; the parts of a list have one each
    stated: str  # the key of its range
    ends: Range
    whole: bool


@dataclass(frozen=True)
class Varied:
    """Of one scenario, whose own values say which keys exist, and which are lists."""

    figures: tuple[_Figure, ...]

    @classmethod
    def of(cls, ranges: Mapping[str, Range], header: Header) -> "Varied":
        """Raises InputError. The range of a list's part outweighs that of the list."""
        values = {"tuning": header.tuning_values, "params": header.scenario_values["params"] or {}}
        values["plant"] = header.plant_values
        figures = {
            part: _Figure(part, key, ends, all(type(one) is int for one in (value, *ends)))
            for key, ends in sorted(ranges.items())
            if not is_plant(key)
            for part, value in _numbers(key, _find(values, key, header.scenario))
        }
        return cls(tuple(figures.values()))

    def whole(self) -> list[str]:
        return [figure.key for figure in self.figures if figure.whole]

    def extremes(self) -> Iterator[tuple[str, list[str]]]:
        """Each range's key, with the `--set` texts of its low end, and again of its high end."""
        for key in dict.fromkeys(figure.stated for figure in self.figures):
            for end in (0, 1):
                yield key, [f"{f.key}={f.ends[end]!r}" for f in self.figures if f.stated == key]

    def draw(self, scenario: str, seed: int) -> dict[str, float]:
        """As for the plant, each value has a random stream of its own."""
        draws: dict[str, float] = {}
        for figure in self.figures:
            random, (low, high) = Random(f"{scenario}/{seed}/{figure.key}"), figure.ends
            if figure.whole:
                draws[figure.key] = min(low + int((high - low + 1) * random.random()), high)
            else:
                draws[figure.key] = float(between(random, low, high))
        return draws


def _find(value: Any, key: str, scenario: str) -> Any:
    for name in key.split("."):
        if isinstance(value, list | tuple):
            value = {str(index): part for index, part in enumerate(value)}
        if not (isinstance(value, dict) and name in value):
            hint = f"; {choices(name, value)}" if isinstance(value, dict) and value else ""
            raise InputError(f"{key} has a range, but {scenario} has no such key{hint}")
        value = value[name]
    return value


def _numbers(key: str, value: Any) -> Iterator[tuple[str, float]]:
    if isinstance(value, list | tuple) and value:
        for index, part in enumerate(value):
            yield from _numbers(f"{key}.{index}", part)
    elif isinstance(value, int | float) and not isinstance(value, bool):
        yield key, value
    else:
        kind = f"has the keys {', '.join(value)}" if isinstance(value, dict) else f"is {value!r}"
        raise InputError(f"{key} {kind}; only a number or a list of numbers can have a range")
