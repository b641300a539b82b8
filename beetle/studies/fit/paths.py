"""The tool's path in a simulated flight, and how far two such paths lie apart."""

from collections.abc import Callable
from contextlib import closing
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from beetle.flight.preparation import Setup
from beetle.flight.runner import make_stepper
from controller.types.robot import Array
from hw_interface.link import Link

# No fit can foresee a draught, so a prediction is flown without.
STILL_AIR = {"plant.room_air_speed": 0, "plant.thrust_noise": 0, "plant.common_thrust_noise": 0}
_ATTEMPTS = 4


class Distance(NamedTuple):
    """RMS."""

    position_mm: float
    attitude_deg: float


def tool_path(flight: Callable[[int], tuple[Setup, Link | None]], seed: int) -> Array:
    """The position and quaternion at each scored tick, as (ticks, 7). `flight` takes a seed.

    A loop that rings may or may not come to rest at the start in time. Like an operator, this
    then takes off again, with other noise.
    """
    for attempt in range(_ATTEMPTS):
        if len(path := _fly(*flight(seed + 100 * attempt))):
            break
    return path


def _fly(setup: Setup, link: Link | None) -> Array:
    """The landing is not flown."""
    stepper, poses = make_stepper(setup, link=link), []
    with closing(stepper.link):
        stepper.link.open()
        while stepper.mission.end is None:
            stepper.step()
            if (tick := stepper.tick) and tick.scored:
                poses.append((*tick.tool.position, *tick.tool.orientation))
    stepper.mission.close()
    return np.reshape(poses, (-1, 7))


def distances(one: Array, other: Array) -> Array:
    """In mm and degrees, as (2, ticks), for as long as both flew."""
    count = min(len(one), len(other))
    if not count:
        return np.zeros((2, 0))
    first, second = (Rotation.from_quat(p[:count, 3:], scalar_first=True) for p in (one, other))
    metres = np.linalg.norm(one[:count, :3] - other[:count, :3], axis=1)
    return np.array([1e3 * metres, np.degrees((first.inv() * second).magnitude())])


def distance(one: Array, other: Array) -> Distance | None:
    """None if one of them was never flown."""
    each = distances(one, other)
    return Distance(*np.sqrt(np.mean(each**2, axis=1)).tolist()) if each.size else None
