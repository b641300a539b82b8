"""Every flight of a campaign, checked before the first is flown."""

import json
import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from hashlib import sha256
from math import inf
from pathlib import Path
from typing import Any

from beetle.errors import InputError
from beetle.flight.backend import Backend
from beetle.flight.preparation import prepare
from beetle.flight.runner import check_law
from beetle.inputs import plant_file, tuning_file
from beetle.inputs.law_file import LawFile
from beetle.inputs.scenario.loading import SHIPPED, Scenario
from beetle.log.folder import folder_name
from beetle.studies.campaign import neighbours
from beetle.studies.campaign.flight import Job, KeepLogs, code_digest, file_digest
from beetle.studies.campaign.ranges import Range, draw, refuse_set_and_drawn
from beetle.studies.campaign.varied import Varied
from hw_interface.model.robots.finding import shipped_robots
from hw_interface.model.sdf.document import DATA, files_read
from hw_interface.model.sdf.files import assets

MAX_FLIGHTS = 100_000


@dataclass(frozen=True)
class Plan:
    """`settings` holds all that decides a flight's result, but its seed: seeds may be added."""

    name: str
    settings: dict[str, Any]
    jobs: list[Job]


def make_plan(
    scenarios: Sequence[str],
    runs: int,
    ranges: Mapping[str, Range],
    *,
    seed: int = 0,
    backend: str = "embedded",
    tuning: str = "default",
    plant: str | None = None,
    robot: str | None = None,
    law: str | None = None,
    sets: Sequence[str] = (),
    timeout: float = inf,
    keep_logs: KeepLogs = "none",
) -> Plan:
    _check(len(scenarios), runs, seed, timeout, ranges, sets)
    named = {"backend": backend, "tuning": tuning, "plant": plant, "robot": robot, "law": law}
    options = _options(named, sets)
    chosen, here = Backend(backend), str(Path.cwd())
    inputs: dict[str, str] = {}
    plants: dict[str, None] = {}  # a set, in order
    rotors: dict[str, int] = {}
    varied: dict[str, Varied] = {}
    given: dict[str, tuple[tuple[str, ...], dict[str, str]]] = {}
    for source in scenarios:
        check = partial(prepare, source, backend=chosen, tuning=tuning, plant=plant, robot=robot)
        with neighbours.files_opened() as opened:
            with files_read() as models:
                setup = check(set=sets)
            check_law(setup, law)
        if (name := setup.header.scenario) in inputs:
            raise InputError(f"{source}: a campaign cannot have two scenarios named {name!r}")
        varied[name] = Varied.of(ranges, setup.header)
        for key, setting in varied[name].extremes():
            try:
                check(set=[*sets, *setting])
            except InputError as error:
                raise InputError(f"an end of the range of {key} is refused: {error}") from None
        for warning in setup.scenario.warnings:
            print(f"beetle: warning: {warning}", file=sys.stderr)
        header, flown = setup.header, plant or setup.scenario.plant or plant_file.DEFAULT
        plants[str(header.plant)] = None
        rotors[name] = setup.scene.robot.rotors
        paths = [
            *tuning_file.files(tuning),
            *_with_neighbours(filter(Path.is_absolute, map(Path, setup.tuning.nmpc.terms)), opened),
            *_scenario_files(setup.scenario),
            *plant_file.files(flown),
            *_users_own([*models, *assets(setup.scene.sdf)]),
            *_with_neighbours([LawFile.parse(law).path] if law else [], opened),
        ]
        files = {_full(path): file_digest([path]) for path in paths}
        values = [header.scenario_values, header.tuning_values, header.plant_values]
        values += [{"whole": whole}] if (whole := varied[name].whole()) else []
        inputs[name] = _digest([values, setup.scene.sdf, list(files.values())])
        given[name] = (f"./{source}" if source.startswith("-") else source, *options), files
    settings = {
        "scenarios": list(inputs),
        "backend": backend,
        "tuning": tuning,
        "plant": ", ".join(plants),
        "set": list(sets),
        "ranges": dict(ranges),
        "input_files": _digest(inputs),
        "source_code": code_digest(),
        **({"robot": robot} if robot else {}),
        **({"law": law} if law else {}),
    }
    # Seed by seed, so that an interrupted campaign has seen every scenario alike.
    jobs = [
        Job(
            name,
            number,
            draw(ranges, name, number, rotors[name]),
            *given[name],
            here,
            timeout,
            varied=varied[name].draw(name, number),
            keep_logs=keep_logs,
        )
        for number in range(seed, seed + runs)
        for name in inputs
    ]
    flown_by = LawFile.parse(law).name if law else Path(tuning).stem
    label = folder_name(f"{next(iter(inputs))[:25]}-{flown_by[:25]}")
    return Plan(f"campaign-{label}-{_digest(settings)[:8]}", settings, jobs)


def _check(
    count: int,
    runs: int,
    seed: int,
    timeout: float,
    ranges: Mapping[str, Range],
    sets: Sequence[str],
) -> None:
    if not 1 <= count * runs <= MAX_FLIGHTS:
        raise InputError(f"--runs {runs}: a campaign has 1 to {MAX_FLIGHTS} flights in all")
    if not 0 <= seed <= 2**63 - runs:
        raise InputError(f"--seed {seed}: every seed must lie between 0 and 2^63 - 1")
    if not timeout > 0:
        raise InputError(f"--timeout must be more than 0 s, not {timeout}")
    refuse_set_and_drawn(ranges, sets)


def _options(named: Mapping[str, str | None], sets: Sequence[str]) -> list[str]:
    """Less the defaults, to keep the command that repeats a flight short."""
    defaults = {"backend": "embedded", "tuning": "default"}
    pairs = [
        (f"--{key}", value) for key, value in named.items() if value and value != defaults.get(key)
    ]
    return [word for pair in (*pairs, *(("--set", text) for text in sets)) for word in pair]


def _scenario_files(scenario: Scenario) -> Iterator[Path]:
    if scenario.file:
        yield scenario.file
    for key in ("script", "csv", "world", "metrics"):  # the order of stored campaigns' digests
        for path in _users_own([scenario.named_files[key]] if key in scenario.named_files else []):
            yield path
            yield from neighbours.imported(path.resolve()) if key in ("script", "metrics") else ()


def _with_neighbours(paths: Iterable[Path], opened: set[Path]) -> Iterator[Path]:
    for path in paths:
        yield path
        yield from neighbours.imported(path.resolve())
        yield from _users_own(neighbours.data(path.resolve(), opened))


def _users_own(paths: Sequence[Path]) -> list[Path]:
    """What beetle ships counts as its source, and may lie elsewhere on another machine."""
    shipped = [*SHIPPED.glob("*.py"), *(DATA / "worlds").glob("*.sdf")]
    shipped += [path for name in shipped_robots() for path in (DATA / "models" / name).rglob("*")]
    ours = {path.resolve() for path in shipped}
    return [path for path in paths if path.resolve() not in ours]


def _full(path: Path) -> str:
    """As it was named, links and all, so that it is found under that name on a worker too."""
    plain = Path(os.path.normpath(path.absolute()))
    return str(plain if plain.resolve() == path.resolve() else path.resolve())


def _digest(values: object) -> str:
    return sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:16]
