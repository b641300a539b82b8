"""A scenario's searches as a plot: a panel for each quantity, with every flight in it."""

from collections.abc import Iterator, Sequence
from math import ceil
from typing import Any

from markupsafe import Markup

from beetle.studies.margins.search import Case, Search
from beetle.studies.margins.trial import Trial
from beetle.viz.report import page

_COLUMNS = 4
_MARKERS = {
    "unchanged plant": {"color": "#000000", "size": 10, "symbol": "circle-open"},
    "holds": {"color": page.COLOURS[0], "size": 7},
    "oscillates (along the top)": {"color": page.COLOURS[4], "size": 9, "symbol": "diamond"},
    "fails (along the top)": {"color": page.BAD, "size": 9, "symbol": "x"},
}
_UNCHANGED, _HOLDS, _OSCILLATES, _FAILS = _MARKERS


def chart(case: Case) -> Markup:
    assert case.unchanged
    panels: dict[str, list[Search]] = {}
    for search in case.finished:
        panels.setdefault(search.quantity.name, []).append(search)
    rows, columns = ceil(len(panels) / _COLUMNS), min(len(panels), _COLUMNS)
    layout: dict[str, Any] = {
        "grid": {"rows": rows, "columns": columns, "pattern": "independent", "ygap": 0.4},
        "legend": {"orientation": "h", "yref": "container", "y": 0.99, "yanchor": "top"},
        "margin": {"l": 55, "r": 10, "t": 50, "b": 45},
        "shapes": [],
    }
    data: list[dict[str, Any]] = []
    for index, (name, searches) in enumerate(panels.items()):
        n, quantity = str(index + 1) if index else "", searches[0].quantity
        points = list(_points(searches, case.unchanged))
        top = 1.25 * max(1e3 * (trial.position_rmse_m or 0) for _, _, trial in points) or 1.0
        title = {"text": f"{name} ({quantity.shown_unit})", "standoff": 4}
        layout[f"xaxis{n}"] = {"title": title, "zeroline": False}
        layout[f"yaxis{n}"] = {"range": [0, 1.1 * top]}
        if index % columns == 0:
            layout[f"yaxis{n}"]["title"] = {"text": "position RMSE (mm)"}
        held = [quantity.scale * v for search in searches for v in (search.own, search.holds_to)]
        band = {"x0": min(held), "x1": max(held), "y0": 0, "y1": 1, "layer": "below"}
        style = {"fillcolor": page.GOOD, "opacity": 0.13, "line": {"width": 0}}
        layout["shapes"].append({"xref": f"x{n}", "yref": f"y{n} domain", **band, **style})
        for kind, marker in _MARKERS.items():
            shown = [(value, trial) for each, value, trial in points if each == kind]
            if shown:
                trace = {
                    "x": [quantity.scale * value for value, _ in shown],
                    "y": [1e3 * (t.position_rmse_m or 0) if t.holds else top for _, t in shown],
                    "text": [page.plot_text(_label(trial)) for _, trial in shown],
                    "hovertemplate": "%{x}: %{text}<extra></extra>",
                    "showlegend": all(other["name"] != kind for other in data),
                }
                axes = {"xaxis": f"x{n}", "yaxis": f"y{n}", "legendgroup": kind}
                data.append({"name": kind, "mode": "markers", "marker": marker, **axes, **trace})
    return page.plot({"data": data, "layout": layout}, height=95 + 190 * rows)


def _points(searches: Sequence[Search], unchanged: Trial) -> Iterator[tuple[str, float, Trial]]:
    yield _UNCHANGED, searches[0].own, unchanged
    for search in searches:
        for value, trial in search.trials.items():
            kind = _HOLDS if trial.holds else _OSCILLATES if trial.end == "oscillates" else _FAILS
            yield kind, value, trial


def _label(trial: Trial) -> str:
    if trial.position_rmse_m is None:
        return trial.cause or trial.end
    return f"{1e3 * trial.position_rmse_m:.1f} mm, {trial.attitude_rmse_deg:.2f}°"
