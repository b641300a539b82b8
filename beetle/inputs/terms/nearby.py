"""The parameter behind `problem.clearances`, which the flight sets from its world."""

# (n, c): with its centre of gravity at p, the robot is n·p + c from a solid.
Plane = tuple[float, float, float, float]

NEARBY = "nearby"  # for each of AHEAD_S, a Plane for each of the nearest solids
AHEAD_S = (0.0, 0.3, 0.6, 1.0)
SOLIDS = 2
NOTHING: Plane = (0.0, 0.0, 0.0, 100.0)
