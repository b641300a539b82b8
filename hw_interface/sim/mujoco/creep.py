"""Keeps a load from creeping out of jaws that turn.

MuJoCo's friction takes a contact's acceleration to be J·dv/dt, and leaves out (dJ/dt)·v. So a load
that is swung round slides outward at τ·(dJ/dt)·v, with τ about 6 ms, however hard it is held: 2 mm
in 30 s of hover. A surface velocity of that size, on the jaws' contacts alone, cancels this.
"""

from typing import Any

import mujoco
import numpy as np

from controller.types.robot import Array
from hw_interface.model.robots.jaws import Gripper
from hw_interface.model.scene import ROBOT
from plugins_py.laws import STEP


class CreepCorrection:
    def __init__(self, model: Any, gripper: Gripper) -> None:
        model.flg_surfacevel = True
        jaws = [model.body(f"{ROBOT}::{link}").id for link in gripper.links]
        self._is_jaw = np.isin(model.geom_bodyid, jaws)  # by geom

    def apply(self, model: Any, data: Any) -> None:
        """Between the two halves of a step."""
        contacts = data.contact
        rows = np.flatnonzero(self._is_jaw[contacts.geom].any(axis=1))
        if not len(rows):
            return
        pairs = [(a, b) for a, b in model.geom_bodyid[contacts.geom[rows]].tolist()]
        # It is the same at every point of two bodies that turn together.
        bias = {
            (a, b): _bias(model, data, point, b) - _bias(model, data, point, a)
            for (a, b), point in dict(zip(pairs, contacts.pos[rows], strict=True)).items()
        }
        tangents = contacts.frame[rows, 3:].reshape(-1, 2, 3)
        along = np.einsum("nij,nj->ni", tangents, [bias[pair] for pair in pairs])
        # Friction's time constant is solref / 2 + STEP, and the integrator takes back STEP / 2.
        contacts.surfacevel[rows, :2] = along * (contacts.solref[rows, :1] + STEP) / 2


def _bias(model: Any, data: Any, point: Array, body: int) -> Array:
    """(dJ/dt)·v: the acceleration of a point of the body, if no joint accelerated."""
    rate = np.empty((3, model.nv))
    mujoco.mj_jacDot(model, data, rate, None, point, body)
    return rate @ data.qvel
