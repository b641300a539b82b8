"""One flight of a search. It stops as soon as it is lost."""

import shlex
from argparse import ArgumentParser
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import hypot, isfinite
from pathlib import Path

from beetle.errors import InputError
from beetle.flight.preparation import Setup, prepare
from beetle.flight.runner import execute
from beetle.flight.stepper import Observer
from beetle.inputs.overrides import Overrides
from beetle.log import Tick
from beetle.log.result import Result
from beetle.studies.margins import knock
from beetle.studies.margins.oscillation import Watch
from beetle.studies.margins.quantities import Settings
from hw_interface.sim.faults import Fault, Push


@dataclass(frozen=True)
class Inputs:
    """The arguments of a `beetle run`."""

    scenario: str
    tuning: str = "default"
    plant: str | None = None
    seed: int = 0
    sets: tuple[str, ...] = ()
    robot: str | None = None
    # Whether a failed criterion fails the trial. A study's folder is named by the repr, as it was.
    criteria: bool = field(default=False, repr=False)
    law: str | None = field(default=None, repr=False)

    def changed(self, settings: Settings) -> "Inputs":
        more = Overrides(tuple(settings.items())).texts()
        return replace(self, sets=(*self.sets, *(text.replace(" ", "") for text in more)))

    def prepare(self) -> Setup:
        return prepare(
            self.scenario,
            tuning=self.tuning,
            plant=self.plant,
            robot=self.robot,
            seed=self.seed,
            set=self.sets,
        )

    def command(self) -> str:
        scenario = f"./{self.scenario}" if self.scenario.startswith("-") else self.scenario
        words = ["beetle", "run", scenario, "--tuning", self.tuning]
        words += ["--plant", self.plant] if self.plant else []
        words += ["--robot", self.robot] if self.robot else []
        words += ["--law", self.law] if self.law else []
        words += ["--seed", str(self.seed)] if self.seed else []
        return shlex.join([*words, *(word for text in self.sets for word in ("--set", text))])


def parse_run(words: Sequence[str]) -> tuple[Inputs, Path]:
    """The words that the campaign's workers give a program: its inputs, and its `--out`."""
    parser = ArgumentParser()
    for name in ("command", "scenario", "--plant", "--robot", "--law", "--out"):
        parser.add_argument(name)
    parser.add_argument("--tuning", default="default")
    parser.add_argument("--seed", type=int)
    parser.add_argument("--set", action="append", default=[])
    parser.add_argument("--no-report", action="store_true")
    given = parser.parse_args(words)
    inputs = Inputs(
        given.scenario, given.tuning, given.plant, given.seed, tuple(given.set), given.robot
    )
    return replace(inputs, law=given.law), Path(given.out)


@dataclass(frozen=True)
class Trial:
    """`end` is the flight's ending, `oscillates` or `criteria`. A lost one has no figures."""

    holds: bool
    end: str
    cause: str
    command: str
    position_rmse_m: float | None = None
    attitude_rmse_deg: float | None = None
    metrics: dict[str, float | None] = field(default_factory=dict)
    failed_criteria: tuple[str, ...] = ()


class _Lost(BaseException):
    """No Exception, for which the flight loop would land the robot."""

    def __init__(self, end: str, cause: str) -> None:
        self.end, self.cause = end, cause


def fly(inputs: Inputs) -> Trial:
    return fly_prepared(inputs, inputs.prepare(), lambda _: None)[0]


def fly_prepared(inputs: Inputs, setup: Setup, observe: Observer) -> tuple[Trial, Result | None]:
    """Also gives the result, unless the flight was lost."""
    spec, mission = setup.scenario.spec, setup.mission
    scheduled: list[Push | Fault] = [*spec.pushes, *spec.faults]
    # In the other phases, the controller's own manoeuvres already count as causes.
    scored = [each for each in scheduled if each.phase == "scored"]
    events = {time for each in scored for time in (each.t, each.t + each.seconds)}
    knocks = [each.t for each in scored if isinstance(each, Push) and each.seconds <= knock.LONGEST]
    watch = Watch(setup.scene.robot, sorted(events), knocks)

    def cause(end: str) -> str:
        return "; ".join(mission.notes) or end

    def judge(tick: Tick) -> None:
        observe(tick)
        if found := watch.add(tick):
            when = f"at t = {mission.time:.1f} s" if tick.scored else f"in {tick.status.phase}"
            raise _Lost("oscillates", f"oscillates: {found}, {when}")
        # A scenario that expects a failsafe may name it late, so it is flown out.
        if spec.expect.end == "completed" and mission.end not in (None, "completed"):
            raise _Lost(mission.end, cause(mission.end))

    try:
        result = execute(setup, None, report=False, law=inputs.law, progress=judge)
    except _Lost as lost:
        mission.close()
        return _failure(inputs, lost.end, lost.cause), None
    if result.end != spec.expect.end:
        expected = "" if spec.expect.end == "completed" else f", and not {spec.expect.end}"
        return _failure(inputs, result.end, cause(result.end) + expected), None
    errors = hypot(*result.rmse.position_m), hypot(*result.rmse.attitude_deg)
    position, attitude = (error if isfinite(error) else None for error in errors)
    failed = [criterion for criterion in result.criteria if not criterion.passed]
    figures = position, attitude, result.metrics, tuple(criterion.name for criterion in failed)
    if failed and inputs.criteria:
        why = "; ".join(map(str, failed))
        return Trial(False, "criteria", why, inputs.command(), *figures), result
    return Trial(True, result.end, "", inputs.command(), *figures), result


def _failure(inputs: Inputs, end: str, cause: str) -> Trial:
    if end == "interrupted":  # which says nothing of the plant
        raise InputError(f"a flight was stopped from outside: {inputs.command()}")
    return Trial(False, end, cause, inputs.command())
