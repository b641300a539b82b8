"""A search's inputs, all checked before the first flight."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from hashlib import sha256
from math import ceil
from pathlib import Path
from typing import Any

from beetle.errors import InputError
from beetle.flight.preparation import prepare
from beetle.inputs.overrides import Overrides
from beetle.log.folder import folder_name
from beetle.studies.campaign.flight import Job
from beetle.studies.campaign.plan import make_plan
from beetle.studies.campaign.ranges import Draws, draw, is_plant, load_ranges
from beetle.studies.tune.cases import Cases
from beetle.studies.tune.intervals import draw_within, load_intervals
from controller.types.tuning import Tuning

UNSEEN = 8  # flights in the verdict, unless --runs says otherwise
MAX_RUNS = 1000


@dataclass(frozen=True)
class Request:
    scenarios: Sequence[str]
    tuning: str = "default"
    plant: str | None = None
    robot: str | None = None
    ranges: str | None = None
    sets: Sequence[str] = ()
    seed: int = 0
    runs: int | None = None
    population: int = 8
    timeout: float = 1800.0


@dataclass(frozen=True)
class Study:
    """`settings` holds all that decides the search's course, but its budget, which may grow."""

    name: str
    settings: dict[str, Any]
    tuning: Tuning
    templates: list[Job]
    cases: Cases
    drawn: list[str]  # the plant's keys that are uncertain


def make_study(request: Request) -> Study:
    runs = request.runs
    if runs is None:
        runs = max(ceil(UNSEEN / len(request.scenarios)), 2)
    if not 2 <= runs <= MAX_RUNS:
        raise InputError(f"--runs must lie between 2 and {MAX_RUNS}, not {runs}")
    if not 4 <= request.population <= 1024:
        raise InputError(f"--population must lie between 4 and 1024, not {request.population}")
    if not 0 <= request.seed < 2**62:
        raise InputError(f"--seed must lie between 0 and 2^62 - 1, not {request.seed}")
    ranges = load_ranges(request.ranges)
    if other := next((key for key in ranges if not is_plant(key)), None):
        raise InputError(
            f"--ranges {request.ranges}: {other}: tune draws only the plant's keys, whole"
        )
    named: dict[str, Any] = {key: getattr(request, key) for key in ("tuning", "plant", "robot")}
    plan = make_plan(
        request.scenarios, 1, ranges, sets=request.sets, timeout=request.timeout, **named
    )
    prepared = [prepare(source, set=request.sets, **named) for source in request.scenarios]
    setups = {setup.header.scenario: setup for setup in prepared}
    plants = {name: setup.plant for name, setup in setups.items() if setup.plant}
    held = {key.split(".")[1] for key, _ in Overrides.parse(request.sets).of("plant")}
    intervals = {
        name: load_intervals(request.plant or setups[name].scenario.plant, plant, held)
        for name, plant in plants.items()
    }

    def drawn(scenario: str, seed: int) -> Draws:
        fitted = draw_within(intervals[scenario], scenario, seed)
        return fitted | draw(ranges, scenario, seed, setups[scenario].scene.robot.rotors)

    cases = Cases(setups, drawn, request.seed, runs)
    settings = {**plan.settings, "seed": request.seed, "runs": runs}
    settings["population"] = request.population
    digest = sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:8]
    label = folder_name(f"{next(iter(setups))[:25]}-{Path(request.tuning).stem[:25]}")
    keys = sorted({key for case in cases.unseen for key in case.plant})
    return Study(f"tune-{label}-{digest}", settings, prepared[0].tuning, plan.jobs, cases, keys)
