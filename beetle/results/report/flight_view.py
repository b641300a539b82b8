"""The flight in three dimensions. page.js moves the robot along it with the time slider."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from markupsafe import Markup

from beetle.results.report.digest import POSE_BODY, POSE_TRACKED, Digest
from beetle.results.report.page import COLOURS, FAINT, plot, plot_text
from controller.types.robot import Array, Robot
from controller.types.rotation import ZERO, Vec3

# A line through points in the body frame; None lifts the pen.
_AXES: list[Vec3 | None] = [(0.15, 0, 0), ZERO, (0, 0.15, 0), None, ZERO, (0, 0, 0.15)]


def flight_view(flights: Mapping[str, Digest]) -> Markup:
    data: list[dict[str, Any]] = []
    movers: list[dict[str, Any]] = []

    def draw(group: str, points: Array, colour: str, width: int, name: str = "") -> None:
        x, y, z = points.round(4).T
        line = {"color": colour, "width": width}
        named = {"name": name, "legendgroup": group, "showlegend": bool(name)}
        data.append({"type": "scatter3d", "mode": "lines", "x": x, "y": y, "z": z, "line": line})
        data[-1] |= named if name else {**named, "hoverinfo": "skip"}

    def move(group: str, rows: Array, colour: str, **body: Any) -> None:
        rows = rows.round(3)
        movers.append({"trace": len(data), "time": rows[:, 0], "poses": rows[:, 1:], **body})
        draw(group, np.empty((0, 3)), colour, 5)

    for colour, (label, flight) in zip(COLOURS, flights.items(), strict=False):
        name, robot = plot_text(label), flight.header.robot
        draw(name, flight.poses[:, POSE_TRACKED], colour, 3, name)
        move(
            name,
            flight.poses[:, POSE_BODY],
            colour if len(flights) > 1 else "#1c2128",
            shape=_frame(robot),
            rotors=robot.rotor_positions,
            radius=robot.propeller_radius,
        )
        if len(flight.targets):
            listed = any(trace["name"] == "reference" for trace in data)
            draw("reference", flight.targets[:, 1:4], FAINT, 2, "" if listed else "reference")
            move("reference", flight.targets, FAINT, shape=_AXES)
    layout = {
        "scene": _scene(flights),
        "margin": {"l": 0, "r": 0, "t": 0, "b": 0},
        "legend": {"x": 0, "y": 1, "bgcolor": "rgba(0,0,0,0)"},
        "uirevision": 1,  # the camera stays where the user put it while the robot moves
    }
    start = _opening_time(next(iter(flights.values())))
    figure = {"data": data, "layout": layout, "movers": {"start": start, "traces": movers}}
    return plot(figure, height=440, kind="flight")


def _frame(robot: Robot) -> list[Vec3 | None]:
    ends = (*robot.rotor_positions, robot.tool_position)
    return [point for end in ends for point in (ZERO, end, None)]


def _opening_time(flight: Digest) -> float:
    """The middle of the scored part or, without one, the end: that is where it went wrong."""
    return float(flight.targets[[0, -1], 0].mean() if flight.began else flight.poses[-1, 0])


def _scene(flights: Mapping[str, Digest]) -> dict[str, Any]:
    """A fixed box at one scale, so that the robot keeps its shape as it moves."""
    points = np.concatenate(
        [rows[:, 1:4] for f in flights.values() for rows in (f.poses, f.targets)]
    )
    points = np.nan_to_num(points, posinf=0, neginf=0)
    reach = max(flight.header.robot.reach for flight in flights.values())
    low, high = points.min(axis=0) - reach, points.max(axis=0) + reach
    low[2] = min(0.0, points[:, 2].min())
    size = (high - low) / (high - low).max()
    scene: dict[str, Any] = {
        f"{axis}axis": {"range": [low[i], high[i]], "title": {"text": f"{axis} (m)"}, "nticks": 6}
        for i, axis in enumerate("xyz")
    }
    scene["zaxis"] |= {"showbackground": True, "backgroundcolor": "#f1f3f5"}
    return scene | {
        "aspectmode": "manual",
        "aspectratio": dict(zip("xyz", size, strict=True)),
        "camera": {"eye": {"x": 1.5, "y": -1.1, "z": 0.5}, "center": {"z": -0.06}},
    }
