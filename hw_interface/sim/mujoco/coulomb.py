"""A MuJoCo step in which sliding surfaces stay in contact, as in Coulomb's law.

MuJoCo's convex contact model drives a sliding contact apart at μ·|v|, so a brush hops along a wall.
De Saxcé's correction cancels that term. Here it is a distance added to each contact's constraint,
and it is zero for a contact at rest.
"""

from typing import Any

import mujoco
import numpy as np

from hw_interface.sim.mujoco.creep import CreepCorrection
from plugins_py.laws import STEP


def step(model: Any, data: Any, creep: CreepCorrection | None = None) -> int:
    """Returns the number of contacts."""
    mujoco.mj_step1(model, data)
    if count := data.ncon:
        contacts, speed, gap = data.contact, data.efc_vel, data.efc_pos
        active = contacts.efc_address >= 0
        normal = contacts.efc_address[active]  # the two rows after it are the tangents
        seconds = 2 * contacts.solref[active, 0] + STEP  # the contact's damping over its stiffness
        slip = np.hypot(speed[normal + 1], speed[normal + 2])
        gap[normal] += contacts.friction[active, 0] * slip * seconds
        if creep:
            creep.apply(model, data)
    mujoco.mj_step2(model, data)
    return count
