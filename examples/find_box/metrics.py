from math import dist


def miss_m(ticks):
    """From the box's true place to the tool's at the far end of its way, seen from above."""
    farthest = max(ticks, key=lambda tick: tick.tool.position[0])
    return dist(farthest.tool.position[:2], farthest.truth.scatter["box"].pose.position[:2])
