"""Ties a scenario's `object` and metrics to the world that it flies in."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial

from beetle.errors import InputError
from beetle.flight.backend import Backend
from beetle.inputs.files import choices
from beetle.inputs.scenario.criteria import Entry
from beetle.inputs.scenario.loading import Scenario
from beetle.inputs.scenario.metrics_file import MetricFunction
from beetle.log import Tick
from hw_interface.model.scene import ROBOT, Scene
from hw_interface.world_state import is_within

_CLEARANCE = "clearance_m"
_MOST_LISTED = 12


def with_object(scenario: Scenario, scene: Scene) -> Scene:
    """Raises InputError if the scenario's `object` cannot move."""
    if (name := scenario.spec.object) is None:
        return scene
    movers = (*scene.movers.joints, *scene.movers.bodies)
    _require(name, movers, "joint or link that can move", scenario.document.place("object"))
    return replace(scene, object=name)


def check_metrics(scenario: Scenario, scene: Scene, backend: Backend) -> list[str]:
    """Raises InputError if an entry of `expect` asks for what the world lacks. Returns warnings."""
    warnings, movers = [], scene.movers
    for entry in scenario.spec.expect.entries:
        place = scenario.document.place("expect", entry.name)
        if entry.metric == "min_object_travel" and backend.simulated:
            if scene.object is None:
                advice = " by default; name one with `object`" if movers.bodies else ""
                what = "is the object" if advice else "can move"
                raise InputError(f"{place}: nothing in this world {what}{advice}")
            if scenario.spec.object is None and len(movers.objects) > 1:
                warnings.append(
                    f"{place}: the object is {scene.object}, the first of {len(movers.objects)} "
                    "that can move; `object` names another"
                )
        elif entry.metric == _CLEARANCE:
            if scene.world.unsupported:
                raise InputError(f"{place}: no clearance is known to {scene.world.unsupported[0]}")
            if entry.of is not None:
                solid = [name for name in _solids(scene) if not is_within(name, ROBOT)]
                _require(entry.of, solid, "model or link with a collision shape", place)
        elif entry.of is not None:
            _check_subject(entry.metric, entry.of, scene, backend, place)
    return warnings


def needs_ticks(scenario: Scenario) -> bool:
    entries = scenario.spec.expect.entries
    return bool(scenario.metrics) or any(entry.metric == _CLEARANCE for entry in entries)


def tick_functions(scenario: Scenario, scene: Scene) -> dict[str, MetricFunction]:
    """By the name that each has in the result."""
    functions = dict(scenario.metrics)
    for entry in scenario.spec.expect.entries:
        if entry.metric == _CLEARANCE:
            functions[entry.name] = partial(_clearance, scene, entry)
        elif entry.metric in scenario.metrics:
            functions[entry.name] = scenario.metrics[entry.metric]
    return functions


def _clearance(scene: Scene, entry: Entry, ticks: list[Tick]) -> float:
    if not (truths := [tick.truth for tick in ticks if tick.truth]):
        raise LookupError("the real robot has no true state")
    from hw_interface.sim.mujoco.clearance import least_clearance

    return least_clearance(scene, truths, entry.of)


def _check_subject(metric: str, name: str, scene: Scene, backend: Backend, place: str) -> None:
    if metric == "final_position":
        _require(name, scene.movers.joints, "joint that can move", place)
    elif metric == "final_distance_m":
        _require(name, scene.movers.bodies, "link that can move", place)
    elif backend.attach:
        raise InputError(f"{place}: with --attach only the net contact is known; leave out `of`")
    else:
        _require(name, _solids(scene), "model or link with a collision shape", place)


def _solids(scene: Scene) -> list[str]:
    """The models that can be touched, and then their links."""
    links = [
        f"{model.name}::{link.name}"
        for model in scene.world.models.values()
        for link in model.links.values()
        if link.collisions or scene.world.unsupported
    ]
    return [*dict.fromkeys(name.partition("::")[0] for name in links), *links]


def _require(name: str, known: Collection[str], kind: str, place: str) -> None:
    if name not in known:
        hint = choices(name, known, _MOST_LISTED) if known else "this world has none"
        raise InputError(f"{place}: {name!r} is no {kind}; {hint}")
