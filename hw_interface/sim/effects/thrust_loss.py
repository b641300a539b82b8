"""The share of its thrust that a rotor keeps, as it tilts, in a wake, and near the ground."""

from collections.abc import Sequence
from math import exp, pi, remainder, sqrt, tau

from controller.types.rotation import Vec3

# Per cent lost at -90°, -75°, ... 90°, on the DRAGON Lab's bench, by one rotor of the older
# Beetle-Art. We assume that its "normal" propeller is the one that spins anticlockwise.
_TILT_LOSS = {
    +1: (6.0, 5.8, 6.4, 4.9, 1.6, 1.1, 0.0, -0.7, -1.5, 4.4, 4.8, 3.9, 3.2),
    -1: (3.9, 4.3, 3.1, 4.4, -0.4, -0.5, 0.0, 0.3, 3.7, 7.6, 8.7, 8.3, 8.1),
}
_INTERVALS = len(_TILT_LOSS[1]) - 1
WAKE_SPREAD = 0.4  # of a wake's radius, for each metre downstream
_MOST_GROUND_RELIEF = 0.25  # the formula has a pole near the ground


def tilt_loss(angle: float, spin: int) -> float:
    """A share of the thrust. Beyond ±90°, where nothing is measured, the table is mirrored."""
    angle = remainder(angle, tau)
    if abs(angle) > pi / 2:
        angle = (pi if angle > 0 else -pi) - angle
    place = (angle / pi + 0.5) * _INTERVALS
    index, table = min(int(place), _INTERVALS - 1), _TILT_LOSS[spin]
    return (table[index] + (place - index) * (table[index + 1] - table[index])) / 100


def wakes(
    places: Sequence[Vec3], axes: Sequence[Vec3], strengths: Sequence[float], radius: float
) -> list[float]:
    """How deep each rotor lies in the others' wakes: 1 far behind one of strength 1, on its axis.

    A wake runs against its rotor's axis. At d downstream and m aside, its depth is
    strength·d / (d + R)·exp(-m² / (R + 0.4·d)²).
    """
    depths = [0.0] * len(places)
    for (x, y, z), (nx, ny, nz), strength in zip(places, axes, strengths, strict=True):
        for index, (other_x, other_y, other_z) in enumerate(places):
            dx, dy, dz = x - other_x, y - other_y, z - other_z
            behind = dx * nx + dy * ny + dz * nz
            if behind > 0.0:
                aside_squared = dx * dx + dy * dy + dz * dz - behind * behind
                across = exp(-aside_squared / (radius + WAKE_SPREAD * behind) ** 2)
                depths[index] += strength * across * behind / (behind + radius)
    return depths


def ground_gain(height: float, upright: float, radius: float, rho: float) -> float:
    """1 / (1 - ρ(R·c / 4z)²), where c, `upright`, is the vertical part of the rotor's axis."""
    if height <= 0.0 or upright <= 0.0:
        return 1.0
    relief = rho * (radius * upright / (4 * height)) ** 2
    return 1 / (1 - (relief if relief < _MOST_GROUND_RELIEF else _MOST_GROUND_RELIEF))


def flow(thrust: float, hover_thrust: float) -> float:
    """The speed of the air through a rotor, over that in a hover."""
    return sqrt(thrust / hover_thrust) if thrust > 0.0 else 0.0
