"""A campaign as a page: rates, worst cases, and the errors against each parameter."""

from collections.abc import Iterator, Sequence
from math import ceil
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
    worst = [
        (o.scenario, o.seed, page.mark(o.passed), describe(o), page.code(o.command))
        for o in summary.worst
    ]
    blocks = [
        page.verdict(summary.passed, word, f"Passed {summary.total.passed}"),
        page.paragraph(f"Completed {summary.total.completed}"),
        page.paragraph(" · ".join([*facts, *settings["set"]])),
        *map(page.paragraph, summary.notes),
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
    if ranges := settings["ranges"]:
        blocks.append(page.table(["Drawn from", "Low", "High"], ([k, *ranges[k]] for k in ranges)))
    blocks += [
        page.heading("Worst cases"),
        page.table(["Scenario", "Seed", "", "Outcome", "To fly it again"], worst),
    ]
    if kept := sum(bool(outcome.log) for outcome in outcomes):
        blocks.append(page.paragraph(f"Logs kept, in the campaign's logs/SCENARIO/SEED: {kept}."))
    for name in summary.scenarios:
        flown = [o for o in outcomes if o.scenario == name and not o.lost]
        blocks += _plots(name, flown, MAX_POINTS // len(summary.scenarios))
    page.write_page(path, "Campaign: " + ", ".join(summary.scenarios), blocks)


def _spread(spread: Spread | None, scale: float) -> str | None:
    if spread is None:
        return None
    return " / ".join(f"{scale * part:.3g}" for part in (spread.median, spread.p95, spread.max))


def _plots(name: str, outcomes: Sequence[Outcome], most: int) -> Iterator[Markup]:
    if not outcomes:
        return
    metrics = dict.fromkeys(key for outcome in outcomes for key in outcome.metrics)
    own = [(key, key, 1) for key in metrics if key not in _RMSE_KEYS]
    for key, title, scale in (*_ERRORS, *own[:_MOST_METRICS]):
        yield page.heading(f"{name}: {title}")
        rows = [
            (
                outcome,
                (parts(outcome.plant) | outcome.varied) or {"seed": outcome.seed},
                _error(outcome, key, scale),
            )
            for outcome in outcomes
        ]
        chance = chance_correlation(sum(error is not None for _, _, error in rows))
        yield page.paragraph(
            f"ρ is the rank correlation; chance alone passes ±{chance:.2f} one time in twenty."
            + f" The first {most} flights are drawn." * (len(rows) > most)
        )
        height = 70 + 165 * ceil(len(rows[0][1]) / _columns(outcomes[0]))
        yield page.plot(_figure(rows, most, chance), height=height)


def _columns(outcome: Outcome) -> int:
    """A tuning's keys are longer than a plant's."""
    return 4 if outcome.varied else 6


def _error(outcome: Outcome, key: str, scale: float) -> float | None:
    error = getattr(outcome, key) if key in _RMSE_KEYS else outcome.metrics.get(key)
    whole = outcome.passed or outcome.end == "completed"
    return scale * error if whole and error is not None else None


def _kind(outcome: Outcome) -> str:
    return list(_MARKERS)[0 if outcome.passed else 1 if outcome.end == "completed" else 2]


def _figure(
    rows: Sequence[tuple[Outcome, dict[str, float], float | None]], most: int, chance: float
) -> dict[str, Any]:
    keys = list(rows[0][1])
    errors = [error for _, _, error in rows if error is not None]
    low, high = min([0.0, *errors]), max([0.0, *errors])
    height = high - low or 1.0
    top = low + 1.12 * height
    columns = _columns(rows[0][0])
    grid = {"rows": ceil(len(keys) / columns), "columns": min(len(keys), columns)}
    layout: dict[str, Any] = {
        "grid": {**grid, "pattern": "independent", "xgap": 0.2, "ygap": 0.36},
        "showlegend": True,
        "legend": {"orientation": "h", "yref": "container", "y": 0.99, "yanchor": "top"},
        "margin": {"l": 40, "r": 10, "t": 55, "b": 30},
        "annotations": [],
    }
    data = []
    for index, key in enumerate(keys):
        n = str(index + 1) if index else ""
        rho = rank_correlation([at[key] for _, at, error in rows if error is not None], errors)
        name = page.plot_text(key.removeprefix("tuning."))
        title = name if rho is None else f"{name}  ρ {rho:+.2f}"
        above = {"xref": f"x{n} domain", "yref": f"y{n} domain", "x": 0, "y": 1}
        text = f"<b>{title}</b>" if abs(rho or 0) > chance else title
        layout["annotations"].append(
            {"text": text, "showarrow": False, "yanchor": "bottom", **above}
        )
        layout[f"xaxis{n}"] = {"nticks": 4}
        layout[f"yaxis{n}"] = {"range": [1.06 * low, top + 0.07 * height]}
        for kind, marker in _MARKERS.items():
            points = [row for row in rows[:most] if _kind(row[0]) == kind]
            data.append(
                {
                    "x": [at[key] for _, at, _ in points],
                    "y": [float(f"{top if y is None else y:.5g}") for _, _, y in points],
                    "customdata": [outcome.seed for outcome, _, _ in points],
                    "hovertemplate": "seed %{customdata}<br>%{x}, %{y}<extra></extra>",
                    "mode": "markers",
                    "marker": marker,
                    "name": kind,
                    "legendgroup": kind,
                    "showlegend": index == 0,
                    "xaxis": f"x{n}",
                    "yaxis": f"y{n}",
                }
            )
    return {"data": data, "layout": layout}
