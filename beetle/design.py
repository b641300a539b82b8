"""Design analysis of a tilt-rotor: propeller size, hover thrust, tool mounting and wrench limits.

    from beetle import design

    airframe = design.Airframe.shipped().changed(rotors=6, mass=4.0)
    design.max_wrench(airframe, force=(1, 0, 0), rpy_deg=(0, 90, 0))

Bad figures and impossible requests raise `beetle.InputError`.
"""

from beetle.studies.design.airframe import Airframe
from beetle.studies.design.envelopes import (
    best_mount,
    body_envelope,
    push_envelopes,
    world_envelopes,
)
from beetle.studies.design.geometry import mount_clearance, propeller_limits
from beetle.studies.design.hover import hover_thrust
from beetle.studies.design.singularity import allocation_study
from beetle.studies.design.wrench import max_wrench

__all__ = [
    "Airframe",
    "allocation_study",
    "best_mount",
    "body_envelope",
    "hover_thrust",
    "max_wrench",
    "mount_clearance",
    "propeller_limits",
    "push_envelopes",
    "world_envelopes",
]
