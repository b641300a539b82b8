"""A simulation-first testbed for the tilt-rotor Beetle-Art-Omni. docs/api.md describes the API."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from beetle.errors import GiveUp, InputError, refuse_shadowing

if TYPE_CHECKING:
    from beetle import rotation
    from beetle.result import Result
    from beetle.runner import run
    from beetle.scenario.script import Flight
    from controller.reference import Compliance, Knot, Reference, Trajectory
    from controller.signals import Command, Phase, Pose, Sensors, State, Status, Wrench

__all__ = [
    "Command",
    "Compliance",
    "Flight",
    "GiveUp",
    "InputError",
    "Knot",
    "Phase",
    "Pose",
    "Reference",
    "Result",
    "Sensors",
    "State",
    "Status",
    "Trajectory",
    "Wrench",
    "rotation",
    "run",
]

# Imported on first use, so that a command pays only for what it needs.
_HOMES = {
    "beetle.result": ("Result",),
    "beetle.runner": ("run",),
    "beetle.scenario.script": ("Flight",),
    "controller.reference": ("Compliance", "Knot", "Reference", "Trajectory"),
    "controller.signals": ("Command", "Phase", "Pose", "Sensors", "State", "Status", "Wrench"),
}


def __getattr__(name: str) -> Any:
    if name == "rotation":
        return import_module("beetle.rotation")
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(import_module(home), name)
            return globals()[name]
    raise AttributeError(f"module 'beetle' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


if sys.argv[:1] != ["-m"]:  # under `python -m beetle` the command line says it, in one line
    refuse_shadowing()
