"""Flies what a search asks for on the campaign's workers, and nothing twice."""

import json
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from hashlib import sha256
from pathlib import Path
from time import monotonic

from beetle.errors import InputError
from beetle.log.folder import write_whole
from beetle.studies.campaign.flight import Job, Outcome
from beetle.studies.campaign.journal import Journal
from beetle.studies.campaign.session import Workers
from beetle.studies.tune.cases import Case
from beetle.studies.tune.gains import Gains

Flight = tuple[Gains, Case]

_PROBE = "beetle.studies.tune.probe"
_ATTEMPTS = 2  # at a flight whose process died or hung


class Evaluator:
    """A search is resumed by running it again: what is in the journal answers at once.

    `templates` has a job for each scenario. `clock` is a file for the seconds of earlier runs.
    """

    def __init__(
        self, templates: Sequence[Job], workers: Workers, journal: Journal, clock: Path
    ) -> None:
        self._templates = {job.scenario: job for job in templates}
        self._workers, self._journal, self._clock = workers, journal, clock
        self._begun = monotonic()
        with suppress(OSError, ValueError):
            self._begun -= float(clock.read_text()) if journal.outcomes else 0.0
        self.asked = 0  # flights, whether flown now or before
        self.landed: Callable[[], None] = lambda: None

    @property
    def seconds(self) -> float:
        return monotonic() - self._begun

    @property
    def seconds_a_flight(self) -> float:
        return self.seconds / max(len(self._journal.outcomes), 1)

    def begun(self, flights: Sequence[Flight]) -> bool:
        return any(self._known(self._job(*flight)) for flight in flights)

    def fly(self, flights: Sequence[Flight]) -> list[Outcome]:
        jobs = [self._job(*flight) for flight in flights]
        self.asked += len(jobs)
        for _ in range(_ATTEMPTS):
            if unflown := {(job.scenario, job.seed): job for job in jobs if not self._known(job)}:
                with closing(self._workers(list(unflown.values()))) as outcomes:
                    for outcome in outcomes:
                        self._keep(outcome)
        found = [self._journal.outcomes[job.scenario, job.seed] for job in jobs]
        if lost := next((outcome for outcome in found if outcome.lost), None):
            raise InputError(f"no result ({lost.note}) from {lost.command}; the same tune resumes")
        return found

    def _keep(self, outcome: Outcome) -> None:
        if outcome.end == "refused":
            raise InputError(f"{outcome.note}, in {outcome.command}")
        self._journal.add(outcome)
        write_whole(self._clock, f"{self.seconds:.1f}\n".encode())
        self.landed()

    def _known(self, job: Job) -> bool:
        outcome = self._journal.outcomes.get((job.scenario, job.seed))
        return bool(outcome and not outcome.lost)

    def _job(self, gains: Gains, case: Case) -> Job:
        template = self._templates[case.scenario]
        sets = [f"tuning.{key}={json.dumps(value, separators=(',', ':'))}" for key, value in gains]
        sets += case.sets
        # The journal knows a flight by its name and seed, so the name tells the rest apart.
        mark = sha256(json.dumps([sets, case.plant]).encode()).hexdigest()[:12]
        return replace(
            template,
            scenario=f"{case.scenario} {mark}",
            seed=case.seed,
            draws=case.plant,
            arguments=(*template.arguments, *(word for text in sets for word in ("--set", text))),
            program=_PROBE,
        )
