"""Pairs each campaign's flights with the baseline's, and accounts for every flight."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from math import isclose, isfinite
from operator import attrgetter

from beetle.studies.campaign.flight import Outcome
from beetle.studies.campaign.stored import Stored
from beetle.studies.comparison.paired import Difference, of_means, of_rates

PASS_RATE, COMPLETION_RATE = "pass rate", "completion rate"
_BUILT_IN = (
    "position_rmse_m",
    "attitude_rmse_deg",
    "shaft_energy_j",
    "peak_thrust_n",
    "thrust_change_n_s",
)

Measure = Callable[[Outcome], float | None]


@dataclass(frozen=True)
class Match:
    """The flights of one scenario and seed. They are a pair unless `unpaired` says why not."""

    seed: int
    baseline: Outcome | None
    other: Outcome | None
    unpaired: str | None


@dataclass(frozen=True)
class Row:
    metric: str
    is_rate: bool
    found: Difference
    left_out: int  # pairs that do not count for this metric


@dataclass(frozen=True)
class Contrast:
    """One campaign against the baseline, in one scenario."""

    scenario: str
    baseline: str
    campaign: str
    matches: list[Match]
    measures: dict[str, Measure]
    rows: list[Row]

    def remarks(self) -> Iterator[tuple[int, str]]:
        """Each seed that is unpaired, failed or left out of a metric, and why."""
        for match in self.matches:
            if words := "; ".join(self._remarks(match)):
                yield match.seed, words

    def tally(self) -> str:
        pairs = _pairs(self.matches)
        failed = [sum(not pair[side].passed for pair in pairs) for side in (0, 1)]
        early = sum(not all(map(is_whole, pair)) for pair in pairs)
        return (
            f"Pairs: {len(pairs)}. Unpaired seeds: {len(self.matches) - len(pairs)}. "
            f"Failed, of the paired flights: {failed[0]} in {self.baseline}, {failed[1]} in "
            f"{self.campaign}. Pairs with an early ending, which count only for the rates: {early}."
        )

    def _remarks(self, match: Match) -> Iterator[str]:
        if match.unpaired:
            yield f"unpaired: {match.unpaired}"
        for label, flight in ((self.baseline, match.baseline), (self.campaign, match.other)):
            if flight and not is_whole(flight):
                yield f"{label} ended {flight.end}"
            elif flight:
                if not flight.passed:
                    yield f"{label} failed {', '.join(flight.failed_criteria)}".rstrip()
                if lacking := [name for name, of in self.measures.items() if of(flight) is None]:
                    yield f"{label} has no {', '.join(lacking)}"


def contrasts(campaigns: Mapping[str, Stored]) -> list[Contrast]:
    """By scenario, and then by campaign. The first campaign is the baseline."""
    (baseline, first), *others = campaigns.items()
    scenarios = dict.fromkeys(name for one in campaigns.values() for name, _ in one.outcomes)
    found = []
    for scenario in scenarios:
        for label, other in others:
            if matches := _matches(scenario, first, other, (baseline, label)):
                measures = _measures([f for m in matches for f in (m.baseline, m.other) if f])
                rows = list(_rows(_pairs(matches), measures))
                found.append(Contrast(scenario, baseline, label, matches, measures, rows))
    return found


def is_whole(flight: Outcome) -> bool:
    """It ended as its scenario expects. Part of a path says little of the whole."""
    return flight.passed or flight.end == "completed"


def _matches(scenario: str, first: Stored, other: Stored, labels: Sequence[str]) -> list[Match]:
    seeds = {seed for one in (first, other) for name, seed in one.outcomes if name == scenario}
    matches = []
    for seed in sorted(seeds):
        a, b = (one.outcomes.get((scenario, seed)) for one in (first, other))
        if a and b:
            ours, theirs = _conditions(a), _conditions(b)
            keys = [key for key in ours | theirs if ours.get(key) != theirs.get(key)]
            more = f" and {len(keys) - 3} more" * (len(keys) > 3)
            why = f"the draws differ in {', '.join(keys[:3])}{more}" if keys else None
        else:
            why = f"not flown in {labels[bool(a)]}"
        matches.append(Match(seed, a, b, why))
    return matches


def _conditions(flight: Outcome) -> dict[str, object]:
    """What a pair must share. A drawn tuning is part of what is compared."""
    task = {key: value for key, value in flight.varied.items() if not key.startswith("tuning.")}
    return {**{f"plant.{key}": value for key, value in flight.plant.items()}, **task}


def _pairs(matches: Sequence[Match]) -> list[tuple[Outcome, Outcome]]:
    return [(m.baseline, m.other) for m in matches if m.baseline and m.other and not m.unpaired]


def _measures(flights: Sequence[Outcome]) -> dict[str, Measure]:
    """A campaign of an earlier release lacks some of those that are built in."""
    found: dict[str, Measure] = {
        name: partial(_value, attrgetter(name))
        for name in _BUILT_IN
        if any(getattr(flight, name) is not None for flight in flights)
    }
    for name in dict.fromkeys(name for flight in flights for name in flight.metrics):
        own = partial(_value, partial(_metric, name))
        if name not in (*found, PASS_RATE, COMPLETION_RATE):
            found[name] = own
        elif name not in found or _disagree(own, found[name], flights):  # as over a time window
            found[f"metrics.{name}"] = own
    return found


def _metric(name: str, flight: Outcome) -> float | None:
    return flight.metrics.get(name)


def _value(read: Measure, flight: Outcome) -> float | None:
    value = read(flight)
    return value if value is not None and isfinite(value) else None


def _disagree(one: Measure, other: Measure, flights: Sequence[Outcome]) -> bool:
    values = ((one(flight), other(flight)) for flight in flights)
    return any(a is not None and b is not None and not isclose(a, b) for a, b in values)


def _rows(pairs: Sequence[tuple[Outcome, Outcome]], measures: dict[str, Measure]) -> Iterator[Row]:
    yield Row(PASS_RATE, True, of_rates([(a.passed, b.passed) for a, b in pairs]), 0)
    completed = [(a.end == "completed", b.end == "completed") for a, b in pairs]
    yield Row(COMPLETION_RATE, True, of_rates(completed), 0)
    for name, measure in measures.items():
        values = [(measure(a), measure(b)) for a, b in pairs if is_whole(a) and is_whole(b)]
        known = [(a, b) for a, b in values if a is not None and b is not None]
        yield Row(name, False, of_means(known), len(pairs) - len(known))
