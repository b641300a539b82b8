"""Where the film's camera is for each picture."""

from dataclasses import dataclass
from enum import StrEnum
from math import atan, radians, sin, tan

import numpy as np

from beetle.viz.playback import Playback, framing
from controller.types.robot import Array

FIELD_OF_VIEW = 35.0  # degrees, from top to bottom
_CLOSE, _WIDEST = 1.6, 3.5  # reaches: what a following camera holds, and a fixed one by itself
_STEADY = 0.5  # s of flight on either side over which a following camera is smoothed


class Mode(StrEnum):
    AUTO = "auto"
    FIXED = "fixed"
    FOLLOW = "follow"


@dataclass(frozen=True)
class Wishes:
    """Angles are in degrees, and of the way from the robot to the camera."""

    mode: Mode = Mode.AUTO
    azimuth: float | None = None
    elevation: float | None = None
    zoom: float = 1.0


@dataclass(frozen=True)
class Camera:
    targets: Array  # what it looks at, for each picture
    distance: float
    azimuth: float
    elevation: float


def plan(playback: Playback, wishes: Wishes, aspect: float) -> Camera:
    whole, reach = framing([playback]), playback.robot.reach
    roams = whole.radius > _WIDEST * reach
    if wishes.mode == Mode.FOLLOW or (wishes.mode == Mode.AUTO and roams):
        targets, radius = _followed(playback), _CLOSE * reach
    else:
        targets = np.tile(whole.centre, (len(playback.time), 1))
        radius = whole.radius + (_CLOSE - 1) * reach
    half = atan(tan(radians(FIELD_OF_VIEW / 2)) * min(aspect, 1))
    return Camera(
        targets,
        radius / sin(half) / wishes.zoom,
        whole.azimuth if wishes.azimuth is None else wishes.azimuth,
        whole.elevation if wishes.elevation is None else wishes.elevation,
    )


def _followed(playback: Playback) -> Array:
    """A camera that shook with the robot would show it still. It never lets it out of sight."""
    places = playback.poses[:, 0, :3]
    sums = np.vstack([np.zeros(3), np.cumsum(places, axis=0)])
    first = np.searchsorted(playback.time, playback.time - _STEADY)
    last = np.searchsorted(playback.time, playback.time + _STEADY, side="right")
    lag = (sums[last] - sums[first]) / (last - first)[:, None] - places
    leash = playback.robot.reach / 2
    return places + lag * leash / np.maximum(np.linalg.norm(lag, axis=1, keepdims=True), leash)
