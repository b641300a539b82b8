"""The flights in three dimensions: the data, and the scripts that play it with three.js."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from markupsafe import Markup

from beetle.viz.playback import INK, PHASES, Playback, framing
from beetle.viz.report.page import COLOURS, library, packed, source
from beetle.viz.scene import Part

_HERE = Path(__file__).parent
_SCRIPTS = ("shapes.js", "actor.js", "viewport.js", "cursor.js", "player.js")


def flight_view(playbacks: Mapping[str, Playback], start: float | None = None) -> Markup:
    """It opens at the time `start`, if one is given."""
    parts: dict[Part, int] = {}  # flights of one robot or in one world share its shapes
    flights = [
        {
            "label": label.encode(errors="replace").decode(),
            "colour": colour,
            **_flight(playback, parts),
        }
        for colour, (label, playback) in zip(COLOURS, playbacks.items(), strict=False)
    ]
    data = {
        "flights": flights,
        "parts": list(parts),
        "ink": {name: f"rgb{tuple(round(255 * c) for c in rgb)}" for name, rgb in INK.items()},
        "phases": PHASES,
        "framing": framing(list(playbacks.values())),
        "start": _opening_time(next(iter(playbacks.values()))) if start is None else start,
    }
    return Markup(
        '<style>{}</style>{}<script>{}</script><figure class="flight">{}{}</figure>'
    ).format(
        source(_HERE / "player.css"),
        library("three.js"),
        Markup("\n").join(source(_HERE / name) for name in _SCRIPTS),
        source(_HERE / "player.html"),
        packed(data),
    )


def _flight(playback: Playback, parts: dict[Part, int]) -> dict[str, Any]:
    return {
        "still": [parts.setdefault(part, len(parts)) for part in playback.still],
        "moving": [parts.setdefault(part, len(parts)) for part in playback.moving],
        "note": playback.note,
        "estimated": playback.estimated,
        "reach": playback.robot.reach,
        "thrustScale": playback.thrust_scale,
        "fullTorque": playback.full_torque,
        "time": playback.time.round(3),
        "scored": playback.scored,
        "phase": playback.phase,
        "poses": playback.poses.transpose(1, 0, 2).round(4),
        **{name: getattr(playback, name).round(4) for name in ("ghost", "tracked", "target")},
        **{name: getattr(playback, name).round(2) for name in ("thrust", "force", "torque")},
        "anchor": playback.anchor.round(3),
        "touches": [points.round(3) for points in playback.touches],
    }


def _opening_time(playback: Playback) -> float:
    """The middle of the scored part or, without one, the end: that is where it went wrong."""
    scored = playback.time[playback.scored]
    return float(np.mean(scored[[0, -1]]) if len(scored) else playback.time[-1])
