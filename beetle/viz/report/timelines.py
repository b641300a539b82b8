"""The plots against time. Each quantity is a row of small plots, and each flight has one colour."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import ceil, degrees
from typing import Any

import numpy as np
from markupsafe import Markup

from beetle.viz.playback import PHASES
from beetle.viz.report.digest import MODES, Digest
from beetle.viz.report.page import BAD, COLOURS, heading, paragraph, plot, plot_text
from beetle.viz.report.world_signals import BODY, CONTACT, JOINT
from controller.types.robot import Array, Robot
from controller.types.signals import TICK

_MAX_BANDS = 20
_MOST_ACROSS = 4  # plots in a row
_DOTTED = {"width": 1.2, "dash": "2px,3px"}
_GAP = 0.05  # between plots, as a share of the row


@dataclass(frozen=True)
class _Cell:
    """One small plot. `beside` is a signal to compare with, and the word for it."""

    title: str
    signal: str
    part: int = 0
    beside: tuple[str, str] | None = None
    limits: tuple[float, ...] = ()
    levels: Sequence[str] = ()
    logarithmic: bool = False


def timelines(flights: Mapping[str, Digest]) -> Iterator[Markup]:
    robots = (flight.header.robot for flight in flights.values())
    tracking, *others = _sections(max(robots, key=lambda robot: robot.rotors))
    for title, text, rows in (tracking, _world_section(flights), *others):
        shown = [cells for row in rows if (cells := [c for c in row if _has_data(flights, c)])]
        if shown:
            yield heading(title)
            yield paragraph(text)
            yield from (plot(_figure(flights, cells), height=215, kind="time") for cells in shown)


def _world_section(flights: Mapping[str, Digest]) -> tuple[str, str, list[list[_Cell]]]:
    signals = dict.fromkeys(name for flight in flights.values() for name in flight.world.widths)

    def rows_of(kind: str, unit: str) -> list[list[_Cell]]:
        cells = [_Cell(f"{name} ({unit})", name) for name in signals if name.startswith(kind)]
        return [cells[first : first + 2] for first in range(0, len(cells), 2)]

    objects = dict.fromkeys(flight.header.object for flight in flights.values())
    named = ", ".join(filter(None, objects)) or "the world's movable object"
    plotted = all(f"{JOINT}{name}" in signals for name in objects)
    rows = [
        [] if plotted else [_Cell(f"object: {named} (m or rad)", "object")],
        *rows_of(JOINT, "m or rad"),
        *(
            [_Cell(f"{name}: {axis} (m)", name, index) for index, axis in enumerate("xyz")]
            for name in signals
            if name.startswith(BODY)
        ),
        *rows_of(CONTACT, "N"),
    ]
    text = "The true state of what moved, and the size of each contact's force while aloft."
    if left_out := max(flight.world.left_out for flight in flights.values()):
        text += f" {left_out} more, which moved less or touched more lightly, are in the CSV."
    return "World", text, rows


def _sections(robot: Robot) -> list[tuple[str, str, list[list[_Cell]]]]:
    def row(title: str, parts: Sequence[str], signal: str, **rest: Any) -> list[_Cell]:
        return [_Cell(title.format(name), signal, i, **rest) for i, name in enumerate(parts)]

    travel = degrees(robot.servo_travel)
    tracking = [
        row("{} error (mm)", "xyz", "position_error_mm"),
        row("{} error (°)", ("roll", "pitch", "yaw"), "attitude_error_deg"),
        row("{} (m)", "xyz", "position", beside=("target_position", "reference")),
        row("quaternion {}", "wxyz", "attitude", beside=("target_attitude", "reference")),
        row("physical tool less tracked tool: {} (mm)", "xyz", "physical_offset_mm"),
    ]
    arms = [str(arm + 1) for arm in range(robot.rotors)]
    ceiling, measured = ("max_thrust", "battery's ceiling"), ("servo_measured_deg", "measured")
    thrusts = row("thrust {} (N)", arms, "thrust", beside=ceiling, limits=(0, robot.max_thrust))
    servos = row("servo {} (°)", arms, "servo_deg", beside=measured, limits=(-travel, travel))
    across = robot.rotors if robot.rotors <= _MOST_ACROSS else ceil(robot.rotors / 2)
    actuators = [part for cells in (thrusts, servos) for part in (cells[:across], cells[across:])]
    wrenches = [
        row("external force {} (N)", "xyz", "force", beside=("true_force", "true")),
        row("external torque {} (N·m)", "xyz", "torque", beside=("true_torque", "true")),
        row("model error: force {} (N)", "xyz", "model_force"),
        row("model error: torque {} (N·m)", "xyz", "model_torque"),
    ]
    inside = [
        [_Cell("phase", "phase", levels=PHASES), _Cell("estimator mode", "mode", levels=MODES)],
        [
            _Cell("tick time (ms)", "step_ms", limits=(1000 * TICK,), logarithmic=True),
            _Cell("battery (V)", "volts"),
        ],
    ]
    return [
        (
            "Tracking",
            "Time is in seconds from the start of the scored part. Dotted: the reference. "
            "Shaded: faults (red) and pushes (amber). Drag to zoom, click to see it in 3D.",
            tracking,
        ),
        (
            "Actuators",
            "Commands. Dashed: the limits. Dotted: the battery's ceiling and the measured angle.",
            actuators,
        ),
        ("Wrenches", "Estimates, in the world frame. Dotted: the truth, while aloft.", wrenches),
        ("Modes and tick times", "Dashed: the time that a tick has.", inside),
    ]


def _has_data(flights: Mapping[str, Digest], cell: _Cell) -> bool:
    curves = (flight.signal(cell.signal, cell.part)[1] for flight in flights.values())
    if cell.signal.startswith(CONTACT):  # or every report would plot the feet on the floor
        return any((curve > 0).any() for curve in curves)
    return any(np.isfinite(curve).any() for curve in curves)


def _figure(flights: Mapping[str, Digest], cells: list[_Cell]) -> dict[str, Any]:
    times = np.concatenate([flight.playback.time for flight in flights.values()])
    span = [times.min(), times.max()]
    data: list[dict[str, Any]] = []
    layout: dict[str, Any] = {
        "margin": {"l": 60, "r": 10, "t": 42, "b": 24},
        "showlegend": len(flights) > 1,
        "legend": {"orientation": "h", "y": 1.14, "yanchor": "bottom"},
        "annotations": [],
        "shapes": [],
    }
    for index, cell in enumerate(cells):
        n = str(index + 1) if index else ""
        x, y = f"x{n}", f"y{n}"
        width = (1 + _GAP) / len(cells)
        domain = [index * width, min((index + 1) * width - _GAP, 1)]
        layout[f"xaxis{n}"] = {"domain": domain, "anchor": y, "range": span, "ticksuffix": " s"}
        if index:
            layout[f"xaxis{n}"]["matches"] = "x"
        layout[f"yaxis{n}"] = {"anchor": x, **_scale(cell)}
        above = {"xref": f"{x} domain", "yref": "paper", "x": 0, "y": 1, "yanchor": "bottom"}
        layout["annotations"].append({"text": plot_text(cell.title), "showarrow": False, **above})
        layout["shapes"] += _bands(flights, x)
        for trace in _traces(flights, cell, span, in_legend=index == 0):
            data.append({"mode": "lines", "showlegend": False, "xaxis": x, "yaxis": y, **trace})
    return {"data": data, "layout": layout}


def _scale(cell: _Cell) -> dict[str, Any]:
    if cell.levels:
        ticks = list(range(len(cell.levels)))
        return {"tickvals": ticks, "ticktext": cell.levels, "range": [-0.5, len(ticks) - 0.5]}
    return (
        {"type": "log", "tickvals": [0.01, 0.1, 0.3, 1, 3, 10, 100, 1000]}
        if cell.logarithmic
        else {}
    )


def _traces(
    flights: Mapping[str, Digest], cell: _Cell, span: list[float], in_legend: bool
) -> Iterator[dict[str, Any]]:
    for limit in cell.limits:
        line = {"color": BAD, "width": 1, "dash": "dash"}
        yield {"x": span, "y": [limit, limit], "name": "limit", "line": line}
    for colour, (label, flight) in zip(COLOURS, flights.items(), strict=False):
        name = plot_text(label)
        yield {
            **_curve(*flight.signal(cell.signal, cell.part)),
            "name": name,
            "legendgroup": name,
            "showlegend": in_legend,
            "connectgaps": cell.signal == "volts",  # it comes less often than every tick
            "line": {"color": colour, "width": 1.3, "shape": "hv" if cell.levels else "linear"},
        }
        if cell.beside:
            signal, word = cell.beside
            yield {
                **_curve(*flight.signal(signal, cell.part)),
                "name": word,
                "legendgroup": name,
                "connectgaps": signal == "servo_measured_deg",
                "line": {"color": colour if len(flights) > 1 else "#000", **_DOTTED},
            }


def _curve(times: Array, values: Array) -> dict[str, Array]:
    """Rounded, and without the inner points of flat stretches and gaps, to keep the file small."""
    values = values.round(4)
    same = (values[1:] == values[:-1]) | (np.isnan(values[1:]) & np.isnan(values[:-1]))
    keep = np.ones(len(values), dtype=bool)
    keep[1:-1] = ~(same[1:] & same[:-1])
    return {"x": times[keep].round(3), "y": values[keep]}


def _bands(flights: Mapping[str, Digest], axis: str) -> list[dict[str, Any]]:
    spans = {
        (one.start, one.start + one.seconds, "#e69f00" if one.kind == "push" else BAD)
        for flight in flights.values()
        for one in flight.disturbances
    }
    band = {"type": "rect", "xref": axis, "yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
    return [
        {**band, "x0": start, "x1": end, "fillcolor": colour, "opacity": 0.15, "line": {"width": 0}}
        for start, end, colour in sorted(spans)[:_MAX_BANDS]
    ]
