"""Robots that differ only in their rotor count fly the same tasks, as a campaign's flights."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from beetle.errors import InputError
from beetle.studies.campaign.flight import Job, Outcome
from beetle.studies.campaign.plan import make_plan
from beetle.studies.campaign.session import Workers
from beetle.studies.robots.building import write_robot

TASKS = ("lemniscate", "cartwheel", "whiteboard_push", "valve_turn")
COUNTS = (3, 4, 5, 6)
_TIMEOUT = 1800.0


@dataclass(frozen=True)
class Settings:
    tasks: tuple[str, ...]
    rotors: tuple[int, ...]
    mass: float
    arm_length: float
    runs: int
    seed: int
    tuning: str
    plant: str
    backend: str


@dataclass(frozen=True)
class ComparedRobot:
    rotors: int
    folder: str
    max_thrust_n: float
    propeller_radius_m: float


@dataclass(frozen=True)
class Row:
    """One robot at one task. The figures are of the flights that completed, or None if none did:
    a flight that is cut short would look frugal. All are medians but the peak, the largest.
    """

    task: str
    rotors: int
    refused: str | None  # why, if it was not flown
    flights: int
    passed: int
    ends: dict[str, int]
    position_rmse_m: float | None
    attitude_rmse_deg: float | None
    shaft_energy_j: float | None
    peak_thrust_n: float | None
    commands: tuple[str, ...]


@dataclass(frozen=True)
class Comparison:
    settings: Settings
    robots: list[ComparedRobot]
    rows: list[Row]


def compare(
    settings: Settings, folder: Path, workers: Workers, progress: Callable[[str], None]
) -> Comparison:
    """The robots are written to `folder`. A refusal is a row like any other."""
    # What even the shipped robot is refused is bad input, not a finding.
    names = list(dict.fromkeys(job.scenario for job in _jobs(settings, settings.tasks, None)))
    robots = [_build(settings, count, folder) for count in settings.rotors]
    refusals: dict[tuple[str, int], str] = {}
    jobs: list[Job] = []
    owners: dict[str, int] = {}  # the rotor count, by a flight's command
    for task, name in zip(settings.tasks, names, strict=True):
        for robot in robots:
            try:
                planned = _jobs(settings, [task], robot.folder)
            except InputError as error:
                refusals[name, robot.rotors], planned = str(error), []
            jobs += planned
            owners |= {job.command(): robot.rotors for job in planned}
    flown: dict[tuple[str, int], list[Outcome]] = {
        (n, c): [] for n in names for c in settings.rotors
    }
    with closing(workers(jobs)) as outcomes:
        for number, outcome in enumerate(outcomes, 1):
            name, count = outcome.scenario, owners[outcome.command]
            progress(
                f"{number}/{len(jobs)} {name}, {count} rotors, seed {outcome.seed}: {outcome.end}"
            )
            if outcome.end == "refused":
                refusals[name, count] = outcome.note
            else:
                flown[name, count].append(outcome)
    if jobs and not any(flown.values()):  # as with no compiler
        raise InputError(list(refusals.values())[-1])
    rows = [_row(*key, refusals.get(key), outcomes) for key, outcomes in flown.items()]
    return Comparison(settings, robots, rows)


def _jobs(settings: Settings, tasks: Sequence[str], robot: str | None) -> list[Job]:
    return make_plan(
        tasks,
        settings.runs,
        {},
        seed=settings.seed,
        backend=settings.backend,
        tuning=settings.tuning,
        plant=settings.plant,
        robot=robot,
        timeout=_TIMEOUT,
    ).jobs


def _build(settings: Settings, rotors: int, folder: Path) -> ComparedRobot:
    """The name holds the figures, so that an earlier comparison's commands fly what they flew."""
    home = folder / "robots" / f"{rotors}-rotors-{settings.mass:g}kg-{settings.arm_length:g}m"
    sizes = write_robot(home, rotors, settings.arm_length, settings.mass, overwrite=True)
    return ComparedRobot(rotors, str(home), sizes.max_thrust, sizes.propeller_radius)


def _row(task: str, rotors: int, refused: str | None, outcomes: list[Outcome]) -> Row:
    outcomes = sorted(outcomes, key=lambda outcome: outcome.seed)

    def figure(name: str, combine: Callable[[list[float]], float] = median) -> float | None:
        values = (getattr(outcome, name) for outcome in outcomes if outcome.end == "completed")
        known = [value for value in values if value is not None]
        return combine(known) if known else None

    return Row(
        task,
        rotors,
        refused,
        len(outcomes),
        sum(outcome.passed for outcome in outcomes),
        dict(Counter(outcome.end for outcome in outcomes)),
        figure("position_rmse_m"),
        figure("attitude_rmse_deg"),
        figure("shaft_energy_j"),
        figure("peak_thrust_n", max),
        tuple(outcome.command for outcome in outcomes),
    )
