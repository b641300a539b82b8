"""Flat vectors whose parts have names. One layout serves CasADi, C and Python alike."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Layout:
    """A subclass takes its parts in order, and keeps each one's place as an attribute."""

    size = 0

    def take(self, count: int) -> slice:
        self.size += count
        return slice(self.size - count, self.size)

    def take_one(self) -> int:
        return self.take(1).start


def span(first: slice, last: slice) -> slice:
    """From the start of one part to the end of a later one."""
    return slice(first.start, last.stop)


def filled(layout: Layout, **parts: ArrayLike) -> NDArray[np.float64]:
    """A vector from its parts by name. A number fills its part, and what is not named is zero."""
    vector = np.zeros(layout.size)
    for name, value in parts.items():
        vector[getattr(layout, name)] = value
    return vector


class _Wrench(Layout):
    def __init__(self) -> None:
        self.force = self.take(3)
        self.torque = self.take(3)


class Body(Layout):
    """The centre of gravity's motion: in the world frame, but for the rate, which is the body's."""

    def __init__(self) -> None:
        self.position = self.take(3)
        self.velocity = self.take(3)
        self.attitude = self.take(4)
        self.rate = self.take(3)
        self.body = span(self.position, self.rate)


class _Knot(Layout):
    """A row of a trajectory's table."""

    def __init__(self) -> None:
        self.time = self.take_one()
        self.position = self.take(3)
        self.attitude = self.take(4)
        self.velocity = self.take(3)
        self.rate = self.take(3)
        self.acceleration = self.take(3)
        self.angular_acceleration = self.take(3)


WRENCH, BODY, KNOT = _Wrench(), Body(), _Knot()
# Whatever has a linear and an angular half lies as a wrench does.
LINEAR, ANGULAR = FORCE, TORQUE = WRENCH.force, WRENCH.torque
VECTOR = slice(1, 4)  # of a quaternion
# Of the thrust components z = (f₁ sin α₁, f₁ cos α₁, f₂ sin α₂, ...).
SIDEWAYS, UPWARD = slice(0, None, 2), slice(1, None, 2)
NO_WRENCH = (0.0,) * WRENCH.size
