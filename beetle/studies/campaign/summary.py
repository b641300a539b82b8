"""What a campaign found, as summary.json holds it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from statistics import median

import numpy as np

from beetle.studies.campaign.flight import Outcome
from beetle.studies.campaign.journal import FORMAT
from beetle.studies.campaign.statistics import CONFIDENCE, pass_interval

WORST = 10


@dataclass(frozen=True)
class Rate:
    count: int
    flights: int
    interval: tuple[float, float]

    def __str__(self) -> str:
        low, high = self.interval
        return (
            f"{self.count} of {self.flights}, {self.count / self.flights:.1%} "
            f"({CONFIDENCE:.0%} confidence: {low:.1%} to {high:.1%})"
        )


@dataclass(frozen=True)
class Spread:
    median: float
    p95: float
    max: float


@dataclass(frozen=True)
class MetricSpread:
    """Either end may be the bad one."""

    flights: int  # that have a value
    min: float
    median: float
    max: float

    def __str__(self) -> str:
        return f"{self.min:.4g} / {self.median:.4g} / {self.max:.4g}"


@dataclass(frozen=True)
class Tally:
    """Errors and metrics are of the completed flights: part of a path says little of the whole."""

    passed: Rate
    completed: Rate
    ends: dict[str, int]
    position_rmse_m: Spread | None
    attitude_rmse_deg: Spread | None
    metrics: dict[str, MetricSpread | None]
    failed_criteria: dict[str, int]  # in how many flights, completed or not


@dataclass(frozen=True)
class Summary:
    planned: int
    total: Tally
    scenarios: dict[str, Tally]
    worst: list[Outcome]
    notes: list[str]
    format: int = FORMAT

    @property
    def passed(self) -> bool:
        return self.total.passed.count == self.planned


def summarise(outcomes: Sequence[Outcome], planned: int) -> Summary:
    names = dict.fromkeys(outcome.scenario for outcome in outcomes)
    groups = {name: [o for o in outcomes if o.scenario == name] for name in names}
    return Summary(
        planned,
        _tally(outcomes),
        {name: _tally(group) for name, group in groups.items()},
        _worst(list(groups.values())),
        list(_notes(outcomes, planned)),
    )


def describe(outcome: Outcome) -> str:
    words = [outcome.end]
    if outcome.position_rmse_m is not None and outcome.attitude_rmse_deg is not None:
        words.append(f"{1000 * outcome.position_rmse_m:.1f} mm, {outcome.attitude_rmse_deg:.2f}°")
    if outcome.failed_criteria:
        words.append("failed " + ", ".join(outcome.failed_criteria))
    return "; ".join([*words, outcome.note] if outcome.note else words)


def _tally(outcomes: Sequence[Outcome]) -> Tally:
    completed = [outcome for outcome in outcomes if outcome.end == "completed"]
    passed, flights = sum(outcome.passed for outcome in outcomes), len(outcomes)
    names = dict.fromkeys(name for outcome in outcomes for name in outcome.metrics)
    return Tally(
        Rate(passed, flights, pass_interval(passed, flights)),
        Rate(len(completed), flights, pass_interval(len(completed), flights)),
        dict(Counter(outcome.end for outcome in outcomes).most_common()),
        _spread([outcome.position_rmse_m for outcome in completed]),
        _spread([outcome.attitude_rmse_deg for outcome in completed]),
        {name: _metric_spread([o.metrics.get(name) for o in completed]) for name in names},
        dict(Counter(name for o in outcomes for name in o.failed_criteria).most_common()),
    )


def _metric_spread(values: Sequence[float | None]) -> MetricSpread | None:
    known = [value for value in values if value is not None]
    return MetricSpread(len(known), min(known), median(known), max(known)) if known else None


def _spread(values: Sequence[float | None]) -> Spread | None:
    known = [value for value in values if value is not None]
    return Spread(*np.percentile(known, (50, 95, 100)).tolist()) if known else None


def _worst(groups: Sequence[Sequence[Outcome]]) -> list[Outcome]:
    """Early endings, then other failures, then the rest; within each, the largest errors first.

    Scenarios' errors do not compare, nor do metres and degrees. So a flight stands by its place
    in its own scenario, in position or in attitude, whichever is worse.
    """
    places: dict[int, int] = {}
    for group in groups:
        by_position = sorted(group, key=lambda o: -(o.position_rmse_m or 0))
        by_attitude = sorted(group, key=lambda o: -(o.attitude_rmse_deg or 0))
        for place, outcome in enumerate(chain(*zip(by_position, by_attitude, strict=True))):
            places.setdefault(id(outcome), place)

    def rank(outcome: Outcome) -> tuple[bool, bool, int]:
        return outcome.passed, outcome.passed or outcome.end == "completed", places[id(outcome)]

    return sorted(chain(*groups), key=rank)[:WORST]


def _notes(outcomes: Sequence[Outcome], planned: int) -> Iterator[str]:
    if len(outcomes) < planned:
        yield f"Only {len(outcomes)} of {planned} flights are flown. The same command resumes."
    if lost := sum(outcome.lost for outcome in outcomes):
        yield f"Flights with no result, counted as failed: {lost}. The same command retries them."
    if (versions := len({outcome.code for outcome in outcomes if not outcome.lost})) > 1:
        yield (
            f"{versions} versions of beetle's source flew these flights: "
            "it was edited meanwhile, or the workers differ."
        )
