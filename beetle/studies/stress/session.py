"""Flies a stress test: undisturbed, then the drawn events, then the search.

It is resumed by running it again: what is in the journal answers at once.
"""

import json
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from hashlib import sha256

from pydantic import TypeAdapter, ValidationError

from beetle.errors import InputError
from beetle.studies.campaign.flight import Job, Outcome
from beetle.studies.campaign.journal import Journal
from beetle.studies.campaign.session import Workers, fly_rest
from beetle.studies.stress import search
from beetle.studies.stress.events import Draw, Event, draw, make_event, near
from beetle.studies.stress.observation import Observation
from beetle.studies.stress.plan import Case, StressPlan, takeoff_seed
from beetle.studies.stress.verdict import Verdict, crash, judge

_OBSERVATION = TypeAdapter(Observation)


@dataclass
class Flight:
    """One that gave no result has an `outcome`, and no `verdict`."""

    case: Case
    draw: Draw
    event: Event
    job: Job
    searched: bool
    outcome: Outcome | None = None
    verdict: Verdict | None = None

    @property
    def faults(self) -> list[str]:
        if self.verdict:
            return self.verdict.faults
        return [f"no result: {self.outcome.note}"] if self.outcome else []


class Session:
    """Fills in `flights` as it goes, so that an interruption keeps what was flown."""

    def __init__(self, plan: StressPlan, journal: Journal, workers: Workers) -> None:
        self.plan, self._journal, self._workers = plan, journal, workers
        self.flights: list[Flight] = []  # in the order of the plan, flown or not
        self.failed_undisturbed: dict[str, Outcome] = {}
        self.finished = False
        self._undisturbed: dict[str, Observation] = {}

    def run(self, say: Callable[[str], None]) -> None:
        self._fly_undisturbed()
        for name, outcome in self.failed_undisturbed.items():
            say(f"{name} fails with no event, so it is not tested: {outcome.note or outcome.end}")
        cases = ((self.plan.case_of(seed), seed) for seed in self.plan.seeds)
        drawn = [
            self._flight(case, seed, draw(case.name, seed, case.setup.scene.robot.rotors))
            for case, seed in cases
            if case.name in self._undisturbed
        ]
        total = len(drawn) + self.plan.searches
        self._fly(drawn, total, say)
        spent: Counter[int] = Counter()
        while batch := self._next_round(spent, min(search.ROUND, total - len(self.flights))):
            self._fly(batch, total, say)
        self.finished = True

    def _fly_undisturbed(self) -> None:
        """With seed 0 whatever --seed is, so that an event hangs on its own seed alone."""
        jobs = [case.job(f"{case.name}/undisturbed", 0) for case in self.plan.cases]
        self._fly_jobs(jobs, lambda _: None)
        for case, job in zip(self.plan.cases, jobs, strict=True):
            outcome = self._journal.outcomes[job.scenario, job.seed]
            if outcome.end != "completed":
                self.failed_undisturbed[case.name] = outcome
            elif why := crash(seen := self._observed(outcome)):
                self.failed_undisturbed[case.name] = replace(outcome, note=why)
            else:
                self._undisturbed[case.name] = seen

    def _observed(self, outcome: Outcome) -> Observation:
        try:
            return _OBSERVATION.validate_python(outcome.observed)
        except ValidationError:
            raise InputError(
                f"{self._journal.name}: `observed` of {outcome.scenario}, seed {outcome.seed}, is "
                "damaged; delete its line, and that flight is flown again"
            ) from None

    def _flight(self, case: Case, seed: int, drawn: Draw, searched: bool = False) -> Flight:
        event = make_event(drawn, case.scale(self._undisturbed[case.name]))
        label = case.name
        if searched:  # it shares its seed with others, so its event tells it apart
            label += "/" + sha256(json.dumps(event.values).encode()).hexdigest()[:8]
        return Flight(case, drawn, event, case.job(label, seed, event), searched)

    def _next_round(self, spent: Counter[int], count: int) -> list[Flight]:
        """Not near a crash or a fly-away, which is found already."""
        sound = [
            (flight, verdict.severity)
            for flight in self.flights
            if (verdict := flight.verdict) and not (verdict.crash or verdict.fly_away)
        ]
        chosen = search.choose([(flight.job.seed, size) for flight, size in sound], spent, count)
        numbered = enumerate((sound[index][0] for index in chosen), spent.total() - len(chosen))
        return [
            self._flight(one.case, one.job.seed, near(one.draw, number), searched=True)
            for number, one in numbered
        ]

    def _fly(self, flights: Sequence[Flight], total: int, say: Callable[[str], None]) -> None:
        self.flights += flights
        alike: dict[tuple[str, int], list[Flight]] = {}  # two steps may round to one event
        for flight in flights:
            alike.setdefault((flight.job.scenario, flight.job.seed), []).append(flight)
        done = len(self.flights) - len(flights)

        def keep(outcome: Outcome) -> Flight:
            nonlocal done
            for flight in alike[outcome.scenario, outcome.seed]:
                flight.outcome, done = outcome, done + 1
                if not outcome.lost:
                    seen = self._observed(outcome)
                    flight.verdict = judge(flight.event, seen, self._undisturbed[flight.case.name])
            return flight

        def progress(outcome: Outcome) -> None:
            flight = keep(outcome)
            ending = "; ".join(flight.faults) or outcome.end
            what = f"{flight.case.name} seed {outcome.seed}, {flight.event.kind}"
            say(f"{done}/{total} {what}: {ending}")

        for key in alike:
            if (outcome := self._journal.outcomes.get(key)) and not outcome.lost:
                keep(outcome)
        # A worker keeps its last take-off, so the flights that share one follow each other.
        firsts = [same[0] for same in alike.values()]
        firsts.sort(key=lambda flight: (takeoff_seed(flight.job.seed), flight.case.name))
        self._fly_jobs([flight.job for flight in firsts], progress)

    def _fly_jobs(self, jobs: list[Job], progress: Callable[[Outcome], None]) -> None:
        fly_rest(replace(self.plan.campaign, jobs=jobs), self._journal, self._workers, progress)
