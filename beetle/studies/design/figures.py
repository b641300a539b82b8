"""Plots of the design analyses."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from markupsafe import Markup

from beetle.studies.design.airframe import Airframe
from beetle.studies.design.capacity import Method
from beetle.studies.design.envelopes import (
    BodyEnvelope,
    PushEnvelope,
    WorldEnvelope,
    directions,
)
from beetle.studies.design.geometry import MountClearance, PropellerLimits
from beetle.studies.design.hover import HoverMap
from beetle.studies.design.singularity import AllocationRun
from beetle.viz.report import page

Trace = dict[str, Any]
_EQUAL = {"scaleanchor": "x"}
_QUANTITIES = (("force_n", "Force", "N"), ("torque_nm", "Torque", "N·m"))


def line(name: str, x: Any, y: Any, colour: int, dash: str = "solid", mode: str = "lines") -> Trace:
    shade = page.COLOURS[colour % len(page.COLOURS)]
    style = {"line": {"color": shade, "dash": dash}, "marker": {"color": shade, "size": 8}}
    return {"name": name, "x": x, "y": y, "mode": mode, **style}


def chart(
    title: str,
    traces: Sequence[Trace],
    x: str,
    y: str,
    x_axis: Trace | None = None,
    y_axis: Trace | None = None,
    height: int = 380,
) -> Markup:
    layout = {
        "title": _title(title),
        "xaxis": {"title": {"text": x, "standoff": 6}, **(x_axis or {})},
        "yaxis": {"title": {"text": y}, **(y_axis or {})},
    }
    return page.plot({"data": traces, "layout": layout}, height)


def propellers(airframe: Airframe, limits: PropellerLimits) -> Markup:
    counts, even = list(limits.by_rotors), limits.by_rotors.values()
    traces = [
        line("collision limit", counts, [e.collision_m for e in even], 0, mode="lines+markers"),
        line("airflow limit", counts, [e.airflow_m for e in even], 1, mode="lines+markers"),
        line("this airframe", [airframe.rotors], [airframe.propeller_radius], 6, mode="markers"),
    ]
    title = f"Evenly spread rotors on {airframe.arm_length:.4g} m arms"
    return chart(title, traces, "rotors", "propeller radius (m)", {"dtick": 1})


def hover(maps: dict[int, HoverMap]) -> Markup:
    highest = max(float(found.total_per_weight.max()) for found in maps.values())
    charts = []
    for rotors, found in maps.items():
        heat: Trace = {
            "type": "heatmap",
            "x": found.yaw_deg,
            "y": found.roll_deg,
            "zsmooth": "best",
        }
        heat |= {"z": found.total_per_weight, "zmin": 1, "zmax": highest, "colorscale": "Viridis"}
        title = f"Thrust over weight, {rotors} rotors" + (" in a T" if rotors == 3 else "")
        ticks = {"dtick": 90}
        charts.append(chart(title, [heat], "yaw (°)", "roll (°)", ticks, ticks, 300))
    return page.columns(*charts)


def clearance(found: MountClearance) -> Markup:
    traces = [
        line("least operating distance", found.mount_deg, found.distance_m, 0),
        line("largest rod radius", found.mount_deg, found.rod_radius_m, 1),
    ]
    return chart("Room for the tool", traces, "mounting angle (°)", "m", {"dtick": 15})


def body(envelopes: dict[str, BodyEnvelope]) -> Markup:
    """The first method as a surface, and every method in the plane of x and z."""
    surfaces, sections = [], []
    for field, name, unit in _QUANTITIES:
        method, first = next(iter(envelopes.items()))
        size = getattr(first, field)
        points = directions(first.polar_deg, first.azimuth_deg) * size[..., None]
        surface = {"type": "surface", "surfacecolor": size, "colorscale": "Viridis"}
        surface |= {axis: points[..., index] for index, axis in enumerate("xyz")}
        title = _title(f"{name} in the body frame ({unit}), {method}")
        scene = {"aspectmode": "data", "camera": {"eye": {"x": 0.9, "y": -2.3, "z": 0.8}}}
        surfaces.append(page.plot({"data": [surface], "layout": {"title": title, "scene": scene}}))
        traces = []
        for index, (method, found) in enumerate(envelopes.items()):
            size = getattr(found, field)
            ring = np.concatenate([size[:, size.shape[1] // 2], size[::-1, 0]])
            angle = np.radians(np.concatenate([found.polar_deg, -found.polar_deg[::-1]]))
            dash = "dash" if index else "solid"
            traces.append(line(method, ring * np.sin(angle), ring * np.cos(angle), index, dash))
        axes = (f"body x ({unit})", f"body z ({unit})")
        sections.append(chart(f"{name}, section at y = 0", traces, *axes, None, _EQUAL))
    return page.columns(*surfaces, *sections)


def world(envelopes: Sequence[WorldEnvelope], method: str) -> Markup:
    charts = []
    for field, name, unit in _QUANTITIES:
        traces = []
        for index, found in enumerate(envelopes):
            size, angle = getattr(found, field), np.radians(found.elevation_deg)
            traces.append(_mount_line(found, size * np.cos(angle), size * np.sin(angle), index))
        title = f"{name} along the tool while hovering, {method}"
        charts.append(chart(title, traces, f"level ({unit})", f"up ({unit})", None, _EQUAL, 480))
    return page.columns(*charts)


def push(envelopes: Mapping[Method, Sequence[PushEnvelope]]) -> Markup:
    """The methods side by side, on one scale."""
    most = np.fmax.reduce([e.torque_nm for each in envelopes.values() for e in each], axis=None)
    scale = {"range": [0, 1.05 * most]}
    charts = []
    for method, each in envelopes.items():
        traces = [_mount_line(e, e.push_n, e.torque_nm, index) for index, e in enumerate(each)]
        title = f"Torque while pushing a wall, {method}"
        charts.append(chart(title, traces, "push (N)", "torque (N·m)", None, scale))
    return page.columns(*charts)


def servo_curves(runs: Sequence[AllocationRun]) -> Markup:
    dashes = ("solid", "dash", "dot", "dashdot", "solid", "solid", "dash", "dot")

    def curves(title: str, field: str, unit: str, ticks: Trace | None) -> Markup:
        traces = [
            line(run.method, run.yaw_deg, getattr(run, field)[:, 0], index, dashes[index])
            for index, run in enumerate(runs)
        ]
        return chart(title, traces, "cartwheel angle (°)", unit, {"dtick": 90}, ticks)

    servo = curves("Servo 1", "servo_deg", "angle (°)", {"dtick": 90})
    return servo + curves("Rotor 1", "thrust_n", "thrust (N)", None)


def _title(text: str) -> Trace:
    return {"text": text, "font": {"size": 14}, "x": 0.01}  # clear of the buttons on the right


def _mount_line(found: WorldEnvelope | PushEnvelope, x: Any, y: Any, index: int) -> Trace:
    dash = "dash" if found.pose == "+" else "solid"
    trace = line(f"{found.mount_deg:g}° {found.pose}", x, y, index, dash)
    return trace | {"legendgrouptitle": {"text": "mounting"}}
