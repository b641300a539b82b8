"""Where to put the camera."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import atan2, degrees, hypot

import numpy as np

from beetle.viz.playback.motion import Playback
from controller.types.robot import Array

_AZIMUTH, _ELEVATION = -55.0, 18.0
_ASIDE = 122.0  # degrees from a level tool: from straight behind, the robot would hide its work


@dataclass(frozen=True)
class Framing:
    """A sphere that holds the flights, and the way to the camera from its centre, in degrees."""

    centre: Array
    radius: float
    azimuth: float  # anticlockwise from +x
    elevation: float


def framing(playbacks: Sequence[Playback]) -> Framing:
    points = np.concatenate([playback.poses[:, 0, :3] for playback in playbacks])
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    reach = max(playback.robot.reach for playback in playbacks)
    radius = float(np.linalg.norm(points - centre, axis=1).max()) + reach
    return Framing(centre, radius, _azimuth(playbacks[0]), _ELEVATION)


def _azimuth(playback: Playback) -> float:
    """Over the robot's shoulder, if it mostly points its tool one way."""
    w, x, y, z = playback.poses[playback.scored if playback.scored.any() else slice(None), 0, 3:].T
    east, north = np.mean(2 * (x * z + w * y)), np.mean(2 * (y * z - w * x))  # of the body's z
    return degrees(atan2(north, east)) - _ASIDE if hypot(east, north) > 0.5 else _AZIMUTH
