"""Scales the shipped robot's propellers, motors and body to another mass and set of arms."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import ceil, cos, radians, sin, sqrt

import numpy as np

from controller.types.robot import Robot, allocation_matrix
from hw_interface.model.robots.checks import GRAVITY, ROTOR_COUNTS, hover_thrusts, inspect
from hw_interface.model.robots.finding import SHIPPED_ROBOT, robot_model

MASSES = (0.5, 25.0)
ARM_LENGTHS = (0.1, 1.5)
THRUST_RESERVE = 1.55  # over the most that any hover needs, as on the shipped robot
_MAX_THRUST_TO_WEIGHT = 12.0
_PROPELLER_PER_SPACING = 0.42  # radius over the distance between neighbours: room for a stay
_PROPELLER_PER_ARM = 0.45  # the body and the legs keep inside half the arm
_SMALLEST_PROPELLER = 0.4  # of the wanted radius: six times the shipped robot's disc loading


@dataclass(frozen=True)
class Sizes:
    """`mass` includes the ball. `shipped` is the robot whose actuators are scaled."""

    azimuths_deg: tuple[float, ...]
    spins: tuple[int, ...]
    arm_length: float
    mass: float
    max_thrust: float
    propeller_radius: float
    shipped: Robot

    @property
    def body_scale(self) -> float:
        """Of lengths, at the shipped robot's density, unless the arms are too short for that."""
        return min((self.mass / self.shipped.mass) ** (1 / 3), self.arm_length / 0.2)

    @property
    def propeller_scale(self) -> float:
        return self.propeller_radius / self.shipped.propeller_radius

    @property
    def thrust_scale(self) -> float:
        return self.max_thrust / self.shipped.max_thrust


def even_azimuths_deg(rotors: int) -> tuple[float, ...]:
    """Anticlockwise from the front left, with the body's x axis between two arms."""
    _require_count(rotors)
    return tuple((2 * arm + 1) * 180 / rotors for arm in range(rotors))


def gaps_deg(azimuths_deg: Sequence[float]) -> list[tuple[float, float]]:
    """Each arm's azimuth, anticlockwise, with the angle to the next."""
    around = sorted(azimuth % 360 for azimuth in azimuths_deg)
    return [(one, following - one) for one, following in pairwise([*around, around[0] + 360])]


def size(
    azimuths_deg: Sequence[float], arm_length: float, mass: float, max_thrust: float | None = None
) -> Sizes:
    """Raises ValueError for a robot that cannot be built."""
    count = len(azimuths_deg)
    _require_count(count)
    _require("mass", mass, *MASSES, "kg")
    _require("arm length", arm_length, *ARM_LENGTHS, "m")
    for azimuth in azimuths_deg:
        _require("azimuth", azimuth, -360, 360, "degrees")
    around, gaps = zip(*gaps_deg(azimuths_deg), strict=True)
    if max(gaps) > 180 + 1e-9:
        raise ValueError(
            f"the arms must surround the body, but leave a gap of {max(gaps):g}°; the limit is 180°"
        )
    shipped = inspect(robot_model(SHIPPED_ROBOT, None)).sound()
    radius = _propeller_radius(shipped, count, min(gaps), arm_length, mass)
    spins = tuple((-1) ** around.index(azimuth % 360) for azimuth in azimuths_deg)
    angles = map(radians, azimuths_deg)
    places = tuple((arm_length * cos(angle), arm_length * sin(angle), 0.0) for angle in angles)
    drag = shipped.torque_per_thrust * radius / shipped.propeller_radius
    weight = mass * GRAVITY
    # A rotor's largest hover thrust is the largest singular value of its two rows of A⁺.
    matrix = allocation_matrix(places, spins, drag)
    hardest = weight * max(
        np.linalg.norm(rows, 2) for rows in np.split(np.linalg.pinv(matrix)[:, :3], count)
    )
    if max_thrust is None:
        max_thrust = ceil(2 * THRUST_RESERVE * hardest) / 2
    else:
        level = hover_thrusts(matrix, weight, np.array([0.0, 0.0, 1.0])).max()
        if 0 <= max_thrust <= level:
            raise ValueError(
                f"too little thrust: to hover level a rotor needs {level:.1f} N, "
                f"and at every attitude {hardest:.1f} N, not {max_thrust:g} N"
            )
        most = max(_MAX_THRUST_TO_WEIGHT * weight / count, 2 * hardest)
        _require("maximum thrust", max_thrust, round(level, 1), round(most), "N")
    return Sizes(tuple(azimuths_deg), spins, arm_length, mass, max_thrust, radius, shipped)


def _propeller_radius(
    shipped: Robot, count: int, gap_deg: float, arm_length: float, mass: float
) -> float:
    """At the shipped robot's disc loading, R = R₀·√(m·n₀ / (m₀·n)), or as large as fits."""
    wanted = shipped.propeller_radius * sqrt(mass * shipped.rotors / (shipped.mass * count))
    share = min(_PROPELLER_PER_SPACING * 2 * sin(radians(gap_deg) / 2), _PROPELLER_PER_ARM)
    if share * arm_length < _SMALLEST_PROPELLER * wanted:
        raise ValueError(
            f"arms of {arm_length:g} m that are {gap_deg:.3g}° apart leave room for propellers of "
            f"{share * arm_length:.3f} m radius, and {mass:g} kg needs at least "
            f"{_SMALLEST_PROPELLER * wanted:.3f} m: lengthen the arms, or spread them"
        )
    return round(min(wanted, share * arm_length), 4)


def _require_count(rotors: int) -> None:
    _require("rotor count", rotors, ROTOR_COUNTS[0], ROTOR_COUNTS[-1], "rotors")


def _require(name: str, value: float, low: float, high: float, unit: str) -> None:
    if not low <= value <= high:
        raise ValueError(f"the {name} must be from {low:g} to {high:g} {unit}, not {value:g}")
