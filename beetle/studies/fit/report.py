"""The page of a fit: its verdict, its predictions and evidence, the figures, and the signals."""

from collections.abc import Iterator, Sequence
from math import ceil
from typing import Any

import numpy as np
from markupsafe import Markup

from beetle.studies.fit import text
from beetle.studies.fit.evidence import Evidence, lean_and_direction
from beetle.studies.fit.knowledge import Figure
from beetle.studies.fit.outcome import BASE, BEYOND, Check, Fit, Prediction
from beetle.studies.fit.paths import distances
from beetle.viz.report import page
from controller.types.robot import Array
from controller.types.signals import TICK

_MOST_POINTS = 4000  # of a line
_LINES = {
    "log": {"color": "#999999", "width": 3},
    "prior": {"color": page.COLOURS[1], "width": 1},
    "fitted": {"color": page.COLOURS[0], "width": 1.5},
}
_LEGEND = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"}


def blocks(fit: Fit) -> Iterator[Markup]:
    yield page.verdict(*text.verdict(fit))
    if fit.warnings:
        yield page.lines(fit.warnings)
    flown = f", with {fit.airborne_seconds:.0f} s of free flight" if fit.airborne_seconds else ""
    prior = Markup("The prior is the shipped plant {}.").format(page.code(BASE))
    yield page.paragraph(f"Fitted to {fit.names}{flown}. " + prior)
    for prediction in fit.predictions:
        yield page.heading(f"Prediction of {prediction.log}")
        yield page.paragraph(
            "Its references were flown again in still air. Noise alone is how far draughts and "
            "sensor noise move the fitted plant's own flight; no fit can predict that. "
            + text.within_evidence(fit, prediction)
        )
        errors = [(name, *(error or (None, None))) for name, error in prediction.errors.items()]
        yield page.table(("RMS error of the tool", "Position, mm", "Attitude, °"), errors)
        yield _against_flight(prediction)
    if fit.evidence:
        yield page.heading("Where it has evidence")
        yield page.paragraph(f"The logs have {fit.evidence}. Beyond that the plant extrapolates.")
        yield _attitudes(fit.evidence, fit.predictions)

    yield page.heading("On the part that was not fitted")
    yield page.paragraph(
        "Every fifth stretch of the logs was held back. What is left after the fit is noise, "
        "draughts, and what no plant has."
    )
    rows = [(check.title, check.unit, *check.errors) for check in fit.checks]
    yield page.table(("RMS error of", "Unit", "Prior", "Fitted"), rows)

    yield page.heading("The plant")
    yield page.paragraph("Doubtful figures are red, with the reason. One with no unit is a ratio.")
    keys = [(*_row(fit, f.name, f), str(getattr(fit.base, f.name)).strip("()")) for f in fit.keys]
    yield page.table(("Key", "Fitted", "Unit", "95 % interval", "Prior"), keys)
    if fit.residual:
        yield page.paragraph("The plant also has a residual wrench, for what these cannot hold.")
    yield page.paragraph(f"Not fitted, and so as in the prior: {', '.join(fit.untouched)}.")
    yield page.heading("Found on the way")
    beyond = [_row(fit, BEYOND[figure.name][0], figure) for figure in fit.beyond]
    yield page.table(("No key of a plant", "Fitted", "Unit", "95 % interval"), beyond)

    for check in fit.checks:
        yield page.heading(f"{check.title}, in {check.unit}")
        yield _against_log(check)
    if fit.spectrum:
        yield page.heading("Vibration")
        yield page.paragraph(
            "The IMU's spectrum in flight. A tone above half the IMU's rate is folded below it."
        )
        yield _spectrum(*fit.spectrum)


def _row(fit: Fit, label: str, figure: Figure) -> tuple[str, ...]:
    value = text.value(figure).strip("[]")
    if doubt := fit.doubts.get(figure.name):
        value = page.mark(False, f"{value} ({doubt})")
    return label, value, text.unit(figure.name), text.interval(figure)


def _against_flight(prediction: Prediction) -> Markup:
    every, plots = ceil(len(prediction.logged) / _MOST_POINTS), []
    paths = {"unfitted": prediction.unfitted, "fitted": prediction.fitted}
    for index, title in enumerate(("position error (mm)", "attitude error (°)")):
        data = []
        for (name, path), line in zip(paths.items(), list(_LINES.values())[1:], strict=True):
            errors = distances(prediction.logged, path)[index, ::every].round(2)
            data.append({"name": name, "dx": every * TICK, "y": errors, "line": line})
        layout = _layout("time (s)", title, {}, {"rangemode": "tozero"})
        plots.append(page.plot({"data": data, "layout": layout}, height=260))
    return page.small_plots(plots)


def _attitudes(evidence: Evidence, predictions: Sequence[Prediction]) -> Markup:
    sets = [("fitted", evidence.ups)]
    sets += [("predicted", np.hstack([one.ups for one in predictions]))] if predictions else []
    data = []
    for name, ups in sets:
        lean, direction = lean_and_direction(ups[:, :: ceil(ups.shape[1] / _MOST_POINTS)]).round(1)
        dots = {"mode": "markers", "marker": {"size": 4}}
        data.append({"name": name, "x": direction, "y": lean, **dots})
    x, y = {"range": [-180, 180], "dtick": 90}, {"range": [0, 180], "dtick": 45}
    layout = _layout("highest side, from x towards y (°)", "lean (°)", x, y)
    return page.small_plots([page.plot({"data": data, "layout": layout}, height=320)])


def _layout(across: str, up: str, x: dict[str, Any], y: dict[str, Any]) -> dict[str, Any]:
    axes = {"xaxis": {"title": {"text": across}, **x}, "yaxis": {"title": {"text": up}, **y}}
    return {**axes, "legend": _LEGEND, "margin": {"l": 50, "r": 16}}


def _against_log(check: Check) -> Markup:
    """The stretches stand end to end, with a break in the lines between them."""
    every = ceil(len(check.times) / _MOST_POINTS)
    steps = np.diff(check.times[::every], prepend=check.times[0])
    breaks = np.flatnonzero(steps > 0.5)
    steps[breaks] = 0.2
    times = np.insert(np.cumsum(steps), breaks, np.nan).round(3)
    count = len(check.logged)
    is_rotor = check.unit in ("rad", "rpm")
    layout: dict[str, Any] = {
        "grid": {"rows": count, "columns": 1, "pattern": "coupled"},
        "xaxis": {"title": {"text": "held-back stretches, end to end (s)"}},
        "legend": _LEGEND,
    }
    data = []
    for index in range(count):
        axis = str(index + 1) if index else ""
        label = f"arm {index + 1}" if is_rotor else "xyz"[index]
        layout[f"yaxis{axis}"] = {"title": {"text": label}}
        signals = check.logged, check.before, check.after
        for (name, line), signal in zip(_LINES.items(), signals, strict=True):
            values = np.insert(signal[index, ::every], breaks, np.nan).round(4)
            style = {"mode": "lines", "line": line, "legendgroup": name, "showlegend": not index}
            data.append({"name": name, "x": times, "y": values, "yaxis": f"y{axis}", **style})
    return page.plot({"data": data, "layout": layout}, height=90 + 120 * count)


def _spectrum(hertz: Array, densities: Array) -> Markup:
    layout = {
        "grid": {"rows": 2, "columns": 1, "pattern": "coupled"},
        "xaxis": {"title": {"text": "Hz"}},
        "yaxis": {"type": "log", "dtick": 1, "title": {"text": "m/s² per √Hz"}},
        "yaxis2": {"type": "log", "dtick": 1, "title": {"text": "rad/s per √Hz"}},
        "legend": _LEGEND,
    }
    data = [
        {
            "name": "xyz"[index % 3],
            "x": hertz[1:],
            "y": np.sqrt(density[1:]),
            "yaxis": "y" if index < 3 else "y2",
            "line": {"color": page.COLOURS[index % 3], "width": 1},
            "legendgroup": "xyz"[index % 3],
            "showlegend": index < 3,
        }
        for index, density in enumerate(densities)
    ]
    return page.plot({"data": data, "layout": layout}, height=480)
