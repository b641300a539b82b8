from math import atan2, degrees, floor
from typing import Any

from beetle.rotation import add, conjugate, rotate

FROM_DEG, TO_DEG = 135, 225
LEAST_N, MOST_N = 4, 8


def inspected_share(ticks: list[Any]) -> float:
    """The share of the 90° over which the probe pressed on the tank with 4 to 8 N.

    Each degree counts by the share of its ticks that were in that band.
    """
    tank = ticks[0].truth.scatter["tank"].pose
    to_tank = conjugate(tank.orientation)
    passes: dict[int, list[bool]] = {degree: [] for degree in range(FROM_DEG, TO_DEG)}
    for truth in (tick.truth for tick in ticks):
        x, y, _ = rotate(to_tank, add(truth.physical_tool.position, tank.position, -1))
        fx, fy, _ = rotate(to_tank, truth.contact_wrench.force)
        normal = (fx * x + fy * y) / (x * x + y * y) ** 0.5
        passes.get(floor(degrees(atan2(y, x)) % 360), []).append(LEAST_N <= normal <= MOST_N)
    return sum(sum(each) / len(each) for each in passes.values() if each) / len(passes)
