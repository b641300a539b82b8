"""A knock: a short blow at the tool, and its size on another robot."""

from functools import cache
from math import hypot

import numpy as np

from beetle.flight.preparation import Setup, prepare
from controller.types.robot import Robot
from controller.types.rotation import cross, rotate

AT, SECONDS = 0.1, 0.02  # of the scored part
LONGEST = 0.1  # s; a longer push is no knock
_UPRIGHT = 0.3  # the sine of the angle within which a tool counts as vertical


def knocked(setup: Setup, impulse: float) -> list[object]:
    """The scenario's `pushes`, and then a knock of `impulse` N·s.

    It is horizontal and across the tool, which turns the robot most; along x for a vertical tool.
    """
    first = setup.mission.first
    tool = rotate(
        first.trajectory.pose(first.time + AT).orientation, setup.scene.robot.tool_position
    )
    across = cross((0.0, 0.0, 1.0), tool)
    if hypot(*across) <= _UPRIGHT * hypot(*tool):
        across = (1.0, 0.0, 0.0)
    force = [round(impulse / SECONDS * part / hypot(*across), 3) + 0.0 for part in across]
    own = setup.scenario.document.values.get("pushes") or ()
    return [*own, {"t": AT, "seconds": SECONDS, "force": force}]


def knock_scale(robot: Robot) -> float:
    """The impulse that turns `robot` as fast as 1 N·s turns the shipped robot, in N·s.

    A tool near the centre of gravity turns nothing, so the change of speed is also held to twice
    the shipped robot's.
    """
    shipped = _shipped()
    least = _rate(shipped) * shipped.mass / (2 * robot.mass)
    return _rate(shipped) / max(_rate(robot), least)


def _rate(robot: Robot) -> float:
    """The largest |I⁻¹·(r × J)| in rad/s, for an impulse J of 1 N·s at the tool r."""
    turns = np.linalg.solve(robot.inertia, np.cross(robot.tool_position, np.eye(3)).T)
    return float(np.linalg.norm(turns, 2))


@cache
def _shipped() -> Robot:
    return prepare("hover").scene.robot
