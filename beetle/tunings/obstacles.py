"""Keeps the whole robot clear of the world, and of up to four obstacles that may move."""

from typing import Any

import casadi as ca

FAR = (0, 0, -100)  # where an obstacle is until a reference says otherwise
WEIGHT = 2e5  # a hundred times that on position
DEEP = 0.1  # m. Beyond this depth the push grows no more, or the robot would leap away.


def terms(problem: Any) -> None:
    margin = problem.parameter("obstacle_margin", 0.1)
    problem.cost(ca.fmax(margin - problem.clearances, 0), weight=WEIGHT, always=True)
    # It outweighs the others, so that no obstacle drives the robot into the floor.
    height = problem.position[2] - problem.robot.landed_height
    problem.cost(ca.fmax(margin - height, 0), weight=100 * WEIGHT, always=True)
    for number in range(1, 5):
        # A capsule: all that is within `radius` of the line from `start` to `end`.
        figures = problem.parameter(f"obstacle_{number}", (*FAR, *FAR, 0, 0, 0, 0))
        start, end, velocity, radius = figures[:3], figures[3:6], figures[6:9], figures[9]
        way, offset = end - start, problem.position - start - velocity * problem.ahead
        along = ca.fmin(ca.fmax(ca.dot(offset, way) / (ca.sumsqr(way) + 1e-9), 0), 1)
        distance = ca.sqrt(ca.sumsqr(offset - along * way) + 1e-9)
        depth = ca.fmax(radius + problem.robot.reach + margin - distance, 0)
        huber = ca.fmin(depth, ca.sqrt(DEEP * (2 * ca.fmax(depth, DEEP) - DEEP)))
        # As a soft constraint it would be the same, but take twice as long to solve.
        problem.cost(huber, weight=WEIGHT, always=True)
