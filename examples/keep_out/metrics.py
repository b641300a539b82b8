from math import dist


def nearest_m(ticks):
    """The least distance of the centre of gravity from the zone's axis."""
    return min(dist(tick.truth.cog[:2], (1.5, 0.15)) for tick in ticks)
