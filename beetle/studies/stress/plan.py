"""The scenarios of a stress test and the job of each flight, all checked before the first."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from beetle.errors import InputError
from beetle.flight.preparation import Setup
from beetle.inputs.scenario.loading import shipped
from beetle.studies.campaign.flight import Job
from beetle.studies.campaign.plan import MAX_FLIGHTS, Plan, make_plan
from beetle.studies.margins.knock import knock_scale
from beetle.studies.margins.trial import Inputs
from beetle.studies.stress.events import Event, Scale
from beetle.studies.stress.observation import Observation

_FOLDER = Path(__file__).with_name("scenarios")
OWN = {
    name: str(_FOLDER / f"{name}.yaml")
    for name in ("level", "sideways", "inverted", "unwinding", "contact")
}
_PROBE = "beetle.studies.stress.probe"
_BLOCK = 100  # seeds


def takeoff_seed(seed: int) -> int:
    """Twenty seeds share one, and with the default scenarios all of them fly the same scenario.

    More would save little time, and leave fewer draws of the IMU's biases.
    """
    return seed - seed % _BLOCK + seed % len(OWN)


@dataclass(frozen=True)
class Case:
    """One scenario. `inputs` and `template` have seed 0, and no event."""

    inputs: Inputs
    setup: Setup
    template: Job

    @property
    def name(self) -> str:
        return self.template.scenario

    def changes(self, seed: int, event: Event) -> dict[str, object]:
        """The keys that a flight sets. The last has the scenario's own events, and then its own."""
        scenario = self.setup.scenario
        events = [*(scenario.document.values.get(event.key) or ()), dict(event.values)]
        if event.values["phase"] == "takeoff" or scenario.spec.takeoff_seed is not None:
            return {event.key: events}
        return {"takeoff_seed": takeoff_seed(seed), event.key: events}

    def job(self, label: str, seed: int, event: Event | None = None) -> Job:
        """The journal knows a flight by its label and seed."""
        words = self.template.arguments
        for key, value in (self.changes(seed, event) if event else {}).items():
            words += "--set", f"{key}={json.dumps(value)}"
        return replace(self.template, scenario=label, seed=seed, arguments=words)

    def scale(self, undisturbed: Observation) -> Scale:
        starts, robot = undisturbed.starts, self.setup.scene.robot
        assert undisturbed.touchdown
        seconds = {
            "takeoff": starts["scored"] - starts["takeoff"],
            "scored": starts["landing"] - starts["scored"],
            "landing": max(undisturbed.touchdown - starts["landing"], 0.0),
        }
        level = self.inputs.scenario == OWN["level"]
        return Scale(seconds, robot.rotors, robot.mass * robot.gravity, knock_scale(robot), level)


@dataclass(frozen=True)
class StressPlan:
    """`campaign` has the folder's name and the settings. Seeds and searches may be added."""

    campaign: Plan
    cases: Sequence[Case]
    left_out: dict[str, str]  # each scenario's reason
    seeds: range
    searches: int

    def case_of(self, seed: int) -> Case:
        return self.cases[seed % len(self.cases)]


def make_stress_plan(
    scenarios: Sequence[str],
    given: Callable[[str], Inputs],
    *,
    runs: int,
    seed: int,
    searches: int | None,
    timeout: float,
) -> StressPlan:
    """`given` adds the options to a scenario. With no scenarios, those of OWN that can be flown."""
    searches = round(runs / 10) if searches is None else searches
    if not 1 <= runs <= MAX_FLIGHTS:
        raise InputError(f"--runs must lie between 1 and {MAX_FLIGHTS}, not {runs}")
    if not 0 <= searches <= MAX_FLIGHTS:
        raise InputError(f"--search must lie between 0 and {MAX_FLIGHTS}, not {searches}")
    if not 0 <= seed <= 2**63 - runs:
        raise InputError(f"--seed {seed}: every seed must lie between 0 and 2^63 - 1")
    prepared: list[tuple[Inputs, Setup]] = []
    left_out: dict[str, str] = {}
    for source in scenarios or OWN:
        inputs = given(source if source in shipped() else OWN.get(source, source))
        try:
            prepared.append((inputs, inputs.prepare()))
        except InputError as error:
            if scenarios or source == "level":  # which any airframe flies, so an option is wrong
                raise
            left_out[source] = str(error)
    options = prepared[0][0]
    campaign = make_plan(
        [inputs.scenario for inputs, _ in prepared],
        1,
        {},
        tuning=options.tuning,
        plant=options.plant,
        robot=options.robot,
        law=options.law,
        sets=options.sets,
        timeout=timeout,
    )
    cases = [
        Case(inputs, setup, replace(job, program=_PROBE, forkable=True))
        for (inputs, setup), job in zip(prepared, campaign.jobs, strict=True)
    ]
    # The extra setting keeps a campaign and a stress test out of each other's folder.
    settings = {**campaign.settings, "command": "stress"}
    campaign = Plan(campaign.name.replace("campaign", "stress", 1), settings, [])
    return StressPlan(campaign, cases, left_out, range(seed, seed + runs), searches)
