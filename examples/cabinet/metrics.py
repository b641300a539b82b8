"""The metrics of close_drawer.yaml. Each public function is given the list of scored ticks."""

from math import dist

from beetle.rotation import add


def can_slip_m(ticks):
    """How far the can has moved in the drawer."""
    return dist(_can_from_drawer(ticks[0]), _can_from_drawer(ticks[-1]))


def touching_s(ticks):
    return 0.01 * sum(
        any(contact.first == "beetle::tool" for contact in tick.truth.contacts) for tick in ticks
    )


def _can_from_drawer(tick):
    bodies = tick.truth.bodies
    return add(bodies["can::can"].position, bodies["cabinet::drawer"].position, -1)
