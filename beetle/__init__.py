"""A simulation-first testbed for the tilt-rotor Beetle-Art-Omni. docs/api.md describes the API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from beetle.errors import GiveUp, InputError
from beetle.shadowing import refuse_shadowing

if TYPE_CHECKING:
    from beetle import rotation
    from beetle.flight.moves import Moves
    from beetle.flight.routes.api import Routes
    from beetle.flight.runner import run
    from beetle.inputs.scenario.script import Flight
    from beetle.log.result import Result
    from beetle.simulation import Simulation
    from beetle.standalone import Controller, load_robot, load_tuning
    from controller.types.learnt_model import LearntModel
    from controller.types.reference import Compliance, Knot, Reference, Trajectory
    from controller.types.robot import Volume
    from controller.types.signals import (
        Command,
        ForceTorqueSample,
        ImuSample,
        MocapSample,
        OdometrySample,
        Phase,
        Pose,
        Sensors,
        State,
        Status,
        Wrench,
    )

__all__ = [
    "Command",
    "Compliance",
    "Controller",
    "Flight",
    "ForceTorqueSample",
    "GiveUp",
    "ImuSample",
    "InputError",
    "Knot",
    "LearntModel",
    "MocapSample",
    "Moves",
    "OdometrySample",
    "Phase",
    "Pose",
    "Reference",
    "Result",
    "Routes",
    "Sensors",
    "Simulation",
    "State",
    "Status",
    "Trajectory",
    "Volume",
    "Wrench",
    "load_robot",
    "load_tuning",
    "rotation",
    "run",
]

# Imported on first use, so that a command pays only for what it needs.
_HOMES = {
    "beetle.log.result": ("Result",),
    "beetle.flight.moves": ("Moves",),
    "beetle.flight.routes.api": ("Routes",),
    "beetle.flight.runner": ("run",),
    "beetle.simulation": ("Simulation",),
    "beetle.inputs.scenario.script": ("Flight",),
    "controller.types.reference": ("Compliance", "Knot", "Reference", "Trajectory"),
    "beetle.standalone": ("Controller", "load_robot", "load_tuning"),
    "controller.types.learnt_model": ("LearntModel",),
    "controller.types.robot": ("Volume",),
    "controller.types.signals": (
        "Command",
        "ForceTorqueSample",
        "ImuSample",
        "MocapSample",
        "OdometrySample",
        "Phase",
        "Pose",
        "Sensors",
        "State",
        "Status",
        "Wrench",
    ),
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


refuse_shadowing()
