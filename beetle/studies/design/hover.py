"""The thrust that hovering takes at each attitude, by the pseudo-inverse allocation."""

from dataclasses import dataclass

import numpy as np

from beetle.studies.design.airframe import Airframe, layout
from beetle.studies.design.attitudes import sweep, up_in_body
from beetle.studies.design.capacity import thrusts
from beetle.studies.design.wrench import as_force
from controller.types.robot import Array, allocation_matrix


@dataclass(frozen=True)
class HoverMap:
    """Indexed [roll, yaw], at Rx(roll)·Rz(yaw). No thrust limit is applied.

    `total_per_weight` is the sum of the thrusts over the weight: 1 when none is spent against
    another. `peak_thrust_n` is what the busiest rotor needs.
    """

    roll_deg: Array
    yaw_deg: Array
    total_per_weight: Array
    peak_thrust_n: Array


def hover_thrust(airframe: Airframe, *, step_deg: float = 5.0) -> dict[int, HoverMap]:
    """By rotor count: the airframe itself, and 3 to 6 rotors with its mass and arm length.

    Rotor i needs fᵢ = |zᵢ| (N), where z = A⁺·(m·g·Rᵀ·e_z, 0) in the body frame.
    """
    roll, yaw = sweep(0, 180, step_deg), sweep(-180, 180, step_deg)
    lift = as_force(up_in_body(roll[:, None], 0.0, yaw[None, :]))
    maps = {}
    for rotors in sorted({3, 4, 5, 6, airframe.rotors}):
        if rotors == airframe.rotors:
            matrix = airframe.allocation_matrix()
        else:
            positions, spins = layout(rotors, airframe.arm_length, airframe.rotor_height)
            matrix = allocation_matrix(positions, spins, airframe.torque_per_thrust)
        share = thrusts(lift @ np.linalg.pinv(matrix).T)
        maps[rotors] = HoverMap(roll, yaw, share.sum(-1), share.max(-1) * airframe.weight)
    return maps
