"""A campaign as a page: the worst cases, the parameters that matter, and the rates."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from markupsafe import Markup

from beetle.studies.campaign.flight import Outcome
from beetle.studies.campaign.ranges import parts
from beetle.studies.campaign.statistics import chance_correlation, rank_correlation
from beetle.studies.campaign.summary import Spread, Summary, describe
from beetle.viz.report import page

MAX_POINTS = 3000  # flights drawn, of all scenarios together: this bounds the page's size
_MOST_METRICS = 6  # that are plotted, for each scenario
_PLOTTED, _RANKED = 4, 12  # parameters for each figure, and rows of the ranking
_FAILING = "Failing"
_ERRORS = (
    ("position_rmse_m", "Position RMSE (mm)", 1000),
    ("attitude_rmse_deg", "Attitude RMSE (°)", 1),
)
_RMSE_KEYS = [key for key, _, _ in _ERRORS]
_MARKERS = {
    "passed": {"color": page.COLOURS[0], "size": 5, "opacity": 0.7},
    "failed a criterion": {"color": page.COLOURS[4], "size": 6, "symbol": "diamond"},
    "ended early (along the top)": {"color": page.BAD, "size": 7, "symbol": "x"},
}


def write_report(
    path: Path, summary: Summary, outcomes: Sequence[Outcome], settings: dict[str, Any]
) -> None:
    word = "PASSED" if summary.passed else "FAILED"
    facts = [
        f"{settings[key]} {key}" for key in ("backend", "tuning", "plant", "law") if key in settings
    ]
    rates = [
        (
            name,
            tally.passed,
            ", ".join(f"{end} {count}" for end, count in tally.ends.items()),
            _spread(tally.position_rmse_m, 1000),
            _spread(tally.attitude_rmse_deg, 1),
        )
        for name, tally in summary.scenarios.items()
    ]
    worst = [(o.scenario, o.seed, page.mark(o.passed), _again(o)) for o in summary.worst]
    effects = {
        name: _effects(name, flown)
        for name in summary.scenarios
        if (flown := [o for o in outcomes if o.scenario == name and not o.lost])
    }
    kept = sum(bool(outcome.log) for outcome in outcomes)
    blocks = [
        page.verdict(summary.passed, word, f"Passed {summary.total.passed}"),
        page.paragraph(f"Completed {summary.total.completed}"),
        page.paragraph(" · ".join([*facts, *settings["set"]])),
        *map(page.paragraph, summary.notes),
        page.heading("Worst cases"),
        page.table(["Scenario", "Seed", "", "Outcome, and how to fly it again"], worst),
        *[page.paragraph(f"Logs kept, in the campaign's logs/SCENARIO/SEED: {kept}.")] * bool(kept),
        *_ranking([one for found in effects.values() for row in found.values() for one in row]),
        page.heading("Scenarios"),
        page.table(["Scenario", "Passed", "Endings", *(title for _, title, _ in _ERRORS)], rates),
        page.paragraph("RMSE: median / 95th percentile / largest, of the completed flights."),
    ]
    metrics = [
        (name, key, spread, spread.flights if spread else 0, tally.failed_criteria.get(key, 0))
        for name, tally in summary.scenarios.items()
        for key, spread in tally.metrics.items()
    ]
    if metrics:
        header = [
            "Scenario",
            "Metric",
            "Least / median / largest",
            "Of completed flights",
            "Failed",
        ]
        blocks.append(page.table(header, metrics))
    most = MAX_POINTS // len(summary.scenarios)
    for name, found in effects.items():
        for title in (title for title in found if title != _FAILING):
            blocks += [
                page.heading(f"{name}: {title}"),
                page.small_plots(_plot(effect, most) for effect in found[title][:_PLOTTED]),
            ]
    blocks.append(
        page.paragraph(
            f"The plots have the {_PLOTTED} parameters of the largest |ρ|, and up to {most} "
            "flights. Dots passed, diamonds failed a criterion, and crosses on top ended early."
        )
    )
    if ranges := settings["ranges"]:
        blocks.append(page.heading("Ranges"))
        blocks.append(page.table(["Drawn from", "Low", "High"], ([k, *ranges[k]] for k in ranges)))
    page.write_page(path, "Campaign: " + ", ".join(summary.scenarios), blocks)


def _again(outcome: Outcome) -> Markup:
    """A command with forty drawn values would hide the next row."""
    folded = Markup("<details><summary>{}</summary>{}</details>")
    return folded.format(describe(outcome), page.code(outcome.command))


def _spread(spread: Spread | None, scale: float) -> str | None:
    if spread is None:
        return None
    return " / ".join(f"{scale * part:.3g}" for part in (spread.median, spread.p95, spread.max))


@dataclass(frozen=True)
class _Effect:
    """Of one drawn parameter on one figure, in one scenario."""

    scenario: str
    title: str
    key: str
    rho: float | None
    chance: float
    points: list[tuple[Outcome, float, float | None]]  # the parameter, and the figure

    @property
    def strength(self) -> float:
        return abs(self.rho or 0.0)


def _effects(name: str, outcomes: Sequence[Outcome]) -> dict[str, list[_Effect]]:
    """By figure, the strongest first."""
    drawn = [(parts(one.plant) | one.varied) or {"seed": one.seed} for one in outcomes]
    metrics = dict.fromkeys(key for outcome in outcomes for key in outcome.metrics)
    own = [(key, key, 1) for key in metrics if key not in _RMSE_KEYS][:_MOST_METRICS]
    figures = {
        title: [_error(o, key, scale) for o in outcomes] for key, title, scale in (*_ERRORS, *own)
    }
    if len({outcome.passed for outcome in outcomes}) > 1:
        figures[_FAILING] = [float(not outcome.passed) for outcome in outcomes]
    found: dict[str, list[_Effect]] = {title: [] for title in figures}
    for title, values in figures.items():
        for key in drawn[0]:
            points = list(zip(outcomes, (at[key] for at in drawn), values, strict=True))
            known = [(x, y) for _, x, y in points if y is not None]
            rho = rank_correlation([x for x, _ in known], [y for _, y in known])
            found[title].append(
                _Effect(name, title, key, rho, chance_correlation(len(known)), points)
            )
    return {title: sorted(row, key=lambda one: -one.strength) for title, row in found.items()}


def _ranking(effects: Sequence[_Effect]) -> Iterator[Markup]:
    tried = [one for one in effects if one.key != "seed" and one.rho is not None]
    if not tried:
        return
    strong = sorted(
        (one for one in tried if one.strength > one.chance), key=lambda one: -one.strength
    )
    yield page.heading("What matters")
    yield page.paragraph(
        f"ρ is the rank correlation. {len(strong)} of {len(tried)} pairs are significant at the "
        f"5 % level. By chance alone, about {len(tried) / 20:.0f} would be."
    )
    rows = [
        (one.key, one.scenario, one.title, f"{one.rho:+.2f}", f"±{one.chance:.2f}")
        for one in strong[:_RANKED]
    ]
    if rows:
        yield page.table(["Parameter", "Scenario", "Figure", "ρ", "Chance"], rows)


def _error(outcome: Outcome, key: str, scale: float) -> float | None:
    error = getattr(outcome, key) if key in _RMSE_KEYS else outcome.metrics.get(key)
    whole = outcome.passed or outcome.end == "completed"
    return scale * error if whole and error is not None else None


def _kind(outcome: Outcome) -> str:
    return list(_MARKERS)[0 if outcome.passed else 1 if outcome.end == "completed" else 2]


def _plot(effect: _Effect, most: int) -> Markup:
    errors = [error for _, _, error in effect.points if error is not None]
    low, high = min([0.0, *errors]), max([0.0, *errors])
    height = high - low or 1.0
    top = low + 1.12 * height
    name = effect.key.removeprefix("tuning.")
    layout = page.small_layout(name if effect.rho is None else f"{name}, ρ {effect.rho:+.2f}")
    layout["xaxis"] = {"nticks": 4}
    layout["yaxis"] = {
        "range": [1.06 * low, top + 0.07 * height],
        "title": {"text": page.plot_text(effect.title[:26]), "font": {"size": 11}},
    }
    data = [
        {
            "x": [x for _, x, _ in points],
            "y": [float(f"{top if y is None else y:.5g}") for _, _, y in points],
            "customdata": [outcome.seed for outcome, _, _ in points],
            "hovertemplate": "seed %{customdata}<br>%{x}, %{y}<extra></extra>",
            "mode": "markers",
            "marker": marker,
            "name": kind,
        }
        for kind, marker in _MARKERS.items()
        if (points := [row for row in effect.points[:most] if _kind(row[0]) == kind])
    ]
    return page.plot({"data": data, "layout": layout}, height=220)
