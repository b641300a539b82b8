"""Draws where the world's models really are."""

from collections.abc import Sequence
from math import hypot, radians, sqrt
from random import Random

from beetle.inputs.scenario.spec import Scatter
from controller.types.rotation import (
    Vec3,
    add,
    cross,
    from_rotation_vector,
    multiply,
    scaled,
    to_rotation_vector,
)
from hw_interface.model.moves import Move


def draw_moves(scatter: Sequence[Scatter], seed: int) -> list[Move]:
    """Offsets are uniform in their ball, tilts in their disc, and spins in their range."""
    random = Random(f"scatter {seed}")
    moves = []
    for item in scatter:
        axis = _unit(item.axis)
        offset = scaled(_direction(random), item.offset_m * random.random() ** (1 / 3))
        hinge = _unit(cross(axis, _direction(random)))
        tilt = scaled(hinge, radians(item.tilt_deg) * sqrt(random.random()))
        spin = scaled(axis, radians(item.spin_deg) * random.uniform(-1, 1))
        turn = multiply(from_rotation_vector(tilt), from_rotation_vector(spin))
        if any(item.turn_deg):
            turn = multiply(turn, from_rotation_vector(scaled(item.turn_deg, radians(1))))
        moves.append(Move(item.model, add(item.shift, offset), to_rotation_vector(turn)))
    return moves


def _direction(random: Random) -> Vec3:
    return _unit((random.gauss(), random.gauss(), random.gauss()))


def _unit(vector: Vec3) -> Vec3:
    return scaled(vector, 1 / hypot(*vector))
