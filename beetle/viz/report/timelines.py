"""The plots against time. Each quantity is a row of small plots, and each flight has one colour."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import ceil, degrees
from typing import Any

import numpy as np
from markupsafe import Markup

from beetle.viz.playback import PHASES
from beetle.viz.report.digest import MODES, Digest
from beetle.viz.report.page import (
    BAD,
    COLOURS,
    heading,
    paragraph,
    plot,
    plot_text,
    small_layout,
    small_plots,
)
from beetle.viz.report.world_signals import BODY, CONTACT, JOINT
from controller.types.robot import Array, Robot
from controller.types.signals import TICK

_MAX_BANDS = 20
_MOST_ACROSS = 4  # plots in a row
_DOTTED = {"width": 1.2, "dash": "2px,3px"}
_STRIP = 0.05  # of a plot's height
_SPARSE = (
    "volts",
    "servo_measured_deg",
    "krpm",
    "mocap_miss",
    "odometry_miss",
)  # not in every tick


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
    word: str = ""  # for the signal itself, in the legend of one flight


def timelines(flights: Mapping[str, Digest]) -> Iterator[Markup]:
    robots = (flight.header.robot for flight in flights.values())
    angles = (
        flight.signal("servo_deg", arm)[1]
        for flight in flights.values()
        for arm in range(flight.header.robot.rotors)
    )
    turned = max(np.nanmax(abs(one), initial=0.0) for one in angles)
    tracking, *others = _sections(max(robots, key=lambda robot: robot.rotors), turned)
    for title, text, rows in (tracking, _world_section(flights), *others):
        shown = [cells for row in rows if (cells := [c for c in row if _has_data(flights, c)])]
        if shown:
            yield heading(title)
            yield paragraph(text)
            for cells in shown:
                yield small_plots(plot(_figure(flights, c), height=200, kind="time") for c in cells)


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
    text = "The true state of what moved, and the size of each contact's force while airborne."
    if left_out := max(flight.world.left_out for flight in flights.values()):
        text += f" {left_out} more, which moved less or touched more lightly, are in the CSV."
    return "World", text, rows


def _sections(robot: Robot, turned: float) -> list[tuple[str, str, list[list[_Cell]]]]:
    """`turned` is the largest command of a servo, in degrees."""

    def row(title: str, parts: Sequence[str], signal: str, **rest: Any) -> list[_Cell]:
        return [_Cell(title.format(name), signal, i, **rest) for i, name in enumerate(parts)]

    travel = degrees(robot.servo_travel)
    stops = (-travel, travel) if turned > travel / 2 else ()  # far ones would flatten the curves
    tracking = [
        row("{} error (mm)", "xyz", "position_error_mm"),
        row("{} error (°)", ("roll", "pitch", "yaw"), "attitude_error_deg"),
        row("{} (m)", "xyz", "position", beside=("target_position", "reference")),
        row("quaternion {}", "wxyz", "attitude", beside=("target_attitude", "reference")),
        row("physical tool minus tracked tool: {} (mm)", "xyz", "physical_offset_mm"),
    ]
    arms = [str(arm + 1) for arm in range(robot.rotors)]
    ceiling, measured = ("max_thrust", "battery's ceiling"), ("servo_measured_deg", "measured")
    thrusts = row(
        "thrust {} (N)",
        arms,
        "thrust",
        word="command",
        beside=ceiling,
        limits=(0, robot.max_thrust),
    )
    servos = row("servo {} (°)", arms, "servo_deg", word="command", beside=measured, limits=stops)
    across = robot.rotors if robot.rotors <= _MOST_ACROSS else ceil(robot.rotors / 2)
    speeds = row(
        "rotor {} (1000 rpm)", arms, "commanded_krpm", word="command", beside=("krpm", "measured")
    )
    actuators = [
        part for cells in (thrusts, speeds, servos) for part in (cells[:across], cells[across:])
    ]
    parts = ("x (mm)", "y (mm)", "z (mm)", "angle (°)")
    sensors = [
        row("mocap minus estimate: {}", parts, "mocap_miss"),
        row("odometry minus estimate: {}", parts, "odometry_miss"),
        row("estimate minus truth: {}", parts, "estimate_miss"),
        row("rate about {} (rad/s)", "xyz", "rate", word="estimate", beside=("gyro", "gyro")),
    ]
    wrenches = [
        row(
            "external force {} (N)", "xyz", "force", word="estimate", beside=("true_force", "true")
        ),
        row(
            "external torque {} (N·m)",
            "xyz",
            "torque",
            word="estimate",
            beside=("true_torque", "true"),
        ),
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
            "Time is in seconds from the start of the scored part or, without one, of the log. "
            "Dotted: the reference. "
            "In a flight that ended early, the errors outside that part are from the controller's "
            "own take-off and landing. Shaded: faults (red) and pushes (amber), or in a comparison "
            "each flight's in its colour. Dash-dotted: the failure. Drag to zoom, double-click to "
            "go back, click to see it in 3D.",
            tracking,
        ),
        (
            "Actuators",
            "Commands. Dashed: the limits. Dotted: the battery's ceiling, and the readings.",
            actuators,
        ),
        (
            "Sensors",
            "Readings, accepted or rejected, against the estimate. Dotted: the gyro.",
            sensors,
        ),
        ("Wrenches", "Estimates, in the world frame. Dotted: the truth, while airborne.", wrenches),
        ("Modes and tick times", "Dashed: the time that a tick has.", inside),
    ]


def _has_data(flights: Mapping[str, Digest], cell: _Cell) -> bool:
    curves = (flight.signal(cell.signal, cell.part)[1] for flight in flights.values())
    if cell.signal.startswith(CONTACT):  # or every report would plot the feet on the floor
        return any((curve > 0).any() for curve in curves)
    return any(np.isfinite(curve).any() for curve in curves)


def _figure(flights: Mapping[str, Digest], cell: _Cell) -> dict[str, Any]:
    times = np.concatenate([flight.playback.time for flight in flights.values()])
    span = [times.min(), times.max()]
    layout = small_layout(cell.title) | {
        "xaxis": {"range": span, "ticksuffix": " s", "nticks": 6},
        "yaxis": {"fixedrange": True, **_scale(cell)},
        "shapes": list(_marks(flights, span[1])),
        "meta": {"span": span, "fits": not (cell.levels or cell.logarithmic)},
    }
    traces = _traces(flights, cell, span)
    return {"data": [{"mode": "lines", "xaxis": "x", **one} for one in traces], "layout": layout}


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
    flights: Mapping[str, Digest], cell: _Cell, span: list[float]
) -> Iterator[dict[str, Any]]:
    for limit in cell.limits:
        line = {"color": BAD, "width": 1, "dash": "dash"}
        yield {"x": span, "y": [limit, limit], "name": "limit", "line": line}
    for colour, (label, flight) in zip(COLOURS, flights.items(), strict=False):
        name = plot_text(label)
        yield {
            **_curve(*flight.signal(cell.signal, cell.part)),
            "name": name if len(flights) > 1 else cell.word or name,
            "connectgaps": cell.signal in _SPARSE,
            "line": {"color": colour, "width": 1.3, "shape": "hv" if cell.levels else "linear"},
        }
        if cell.beside:
            signal, word = cell.beside
            yield {
                **_curve(*flight.signal(signal, cell.part)),
                "name": f"{name}: {word}" if len(flights) > 1 else word,
                "connectgaps": signal in _SPARSE,
                "line": {"color": colour if len(flights) > 1 else "#000", **_DOTTED},
            }


def _curve(times: Array, values: Array) -> dict[str, Array]:
    """Rounded, and without the inner points of flat stretches and gaps, to keep the file small."""
    values = values.round(4)
    same = (values[1:] == values[:-1]) | (np.isnan(values[1:]) & np.isnan(values[:-1]))
    keep = np.ones(len(values), dtype=bool)
    keep[1:-1] = ~(same[1:] & same[:-1])
    return {"x": times[keep].round(3), "y": values[keep]}


def _marks(flights: Mapping[str, Digest], end: float) -> Iterator[dict[str, Any]]:
    """Faults, pushes and failures. In a comparison each flight has a strip in its colour."""
    many = len(flights) > 1
    for index, (colour, flight) in enumerate(zip(COLOURS, flights.values(), strict=False)):
        top = 1 - _STRIP * index
        band: dict[str, Any] = {
            "type": "rect",
            "yref": "paper",
            "layer": "below",
            "line": {"width": 0},
        }
        band |= {"y0": top - _STRIP if many else 0, "y1": top, "opacity": 0.4 if many else 0.15}
        for one in [event for event in flight.events if event.source == "scenario"][:_MAX_BANDS]:
            fill = colour if many else "#e69f00" if one.text.startswith("push") else BAD
            yield {
                **band,
                "x0": one.time,
                "x1": min(one.time + one.seconds, end),
                "fillcolor": fill,
            }
        if (time := flight.failure) is not None:
            line = {"color": colour if many else BAD, "width": 1, "dash": "dashdot"}
            yield {
                "x0": time,
                "x1": time,
                "y0": 0,
                "y1": 1,
                "type": "line",
                "yref": "paper",
                "line": line,
            }
