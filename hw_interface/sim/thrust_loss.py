"""The figures for the thrust that a rotor loses as it tilts, and in another rotor's wake."""

import numpy as np

from controller.types.robot import Array

# Per cent lost at -90°, -75°, ... 90°, on the DRAGON Lab's bench, by one rotor of the older
# Beetle-Art. We assume that its "normal" propeller is the one that spins anticlockwise.
_TILT_LOSS = {
    +1: (6.0, 5.8, 6.4, 4.9, 1.6, 1.1, 0.0, -0.7, -1.5, 4.4, 4.8, 3.9, 3.2),
    -1: (3.9, 4.3, 3.1, 4.4, -0.4, -0.5, 0.0, 0.3, 3.7, 7.6, 8.7, 8.3, 8.1),
}
TILT_KNOTS = np.radians(np.arange(-180, 181, 15))  # the loss is linear between them
WAKE_SPREAD = 0.4  # of a wake's radius, for each metre downstream


def tilt_loss(angles: Array, spin: int) -> Array:
    """Shares of the thrust. Beyond ±90°, where nothing is measured, the table is mirrored."""
    turned = (angles + np.pi / 2) % (2 * np.pi)
    mirrored = np.minimum(turned, 2 * np.pi - turned)
    table = _TILT_LOSS[spin]
    return np.interp(mirrored, np.linspace(0, np.pi, len(table)), table) / 100
