"""The page of a fit: the log against the model before and after, the figures, and the spectrum."""

from collections.abc import Iterator
from math import ceil
from typing import Any

import numpy as np
from markupsafe import Markup

from beetle.studies.fit import text
from beetle.studies.fit.outcome import BASE, BEYOND, Check, Fit
from beetle.viz.report import page
from controller.types.robot import Array

_MOST_POINTS = 4000  # of a line
_LINES = {
    "log": {"color": "#999999", "width": 3},
    f"before ({BASE})": {"color": page.COLOURS[1], "width": 1},
    "fitted": {"color": page.COLOURS[0], "width": 1.5},
}
_LEGEND = {"orientation": "h", "x": 1, "xanchor": "right", "y": 1, "yanchor": "bottom"}


def blocks(fit: Fit) -> Iterator[Markup]:
    flown = f" They have {fit.airborne_seconds:.0f} s in the air." if fit.airborne_seconds else ""
    yield page.paragraph(f"Fitted to {fit.names}.{flown}")
    for warning in fit.warnings:
        yield page.verdict(False, "Warning", warning)
    yield page.heading("On the part that was not fitted")
    yield page.paragraph(
        "Every fifth stretch of the logs was held back. What is left after the fit is noise, "
        "draughts, and what no plant has."
    )
    rows = [(check.title, check.unit, *check.errors) for check in fit.checks]
    yield page.table(("RMS error of", "Unit", f"Before ({BASE})", "Fitted"), rows)

    yield page.heading("The plant")
    keys = [
        (f.name, str(getattr(fit.base, f.name)).strip("()"), text.value(f).strip("[]"))
        for f in fit.keys
    ]
    figures = [(*row, text.interval(figure)) for row, figure in zip(keys, fit.keys, strict=True)]
    yield page.table(("Key", BASE, "Fitted", "95 % interval"), figures)
    yield page.paragraph(f"Not fitted, and so as on {BASE}: {', '.join(fit.untouched)}.")
    yield page.heading("Found on the way")
    beyond = [(BEYOND[f.name][0], text.value(f).strip("[]"), text.interval(f)) for f in fit.beyond]
    yield page.table(("No key of a plant", "Fitted", "95 % interval"), beyond)

    for check in fit.checks:
        yield page.heading(f"{check.title}, in {check.unit}")
        yield _against_log(check)
    if fit.spectrum:
        yield page.heading("Vibration")
        yield page.paragraph(
            "The IMU's spectrum in flight. A tone above half the IMU's rate is folded below it."
        )
        yield _spectrum(*fit.spectrum)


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
