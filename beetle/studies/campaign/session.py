"""Flies what a campaign still lacks, and writes up what it has."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from pathlib import Path

import orjson

from beetle.errors import InputError
from beetle.log.folder import write_whole
from beetle.studies.campaign.flight import Job, Outcome
from beetle.studies.campaign.journal import Journal
from beetle.studies.campaign.plan import Plan
from beetle.studies.campaign.report import write_report
from beetle.studies.campaign.summary import Summary, summarise

Workers = Callable[[Sequence[Job]], Generator[Outcome]]


def unflown(plan: Plan, journal: Journal) -> list[Job]:
    """Also those whose log is wanted, and was not kept when they were flown."""

    def done(job: Job) -> bool:
        outcome = journal.outcomes.get((job.scenario, job.seed))
        if outcome is None or outcome.lost:
            return False
        return not job.keeps_log(outcome.passed) or journal.has_log(outcome)

    return [job for job in plan.jobs if not done(job)]


def fly_rest(
    plan: Plan, journal: Journal, workers: Workers, progress: Callable[[Outcome], None]
) -> None:
    if not (jobs := unflown(plan, journal)):
        return
    with closing(workers(jobs)) as outcomes:
        for outcome in outcomes:
            # With no compiler or no Gazebo, every other flight would be refused too.
            if outcome.end == "refused" and all(o.lost for o in journal.outcomes.values()):
                raise InputError(f"{outcome.scenario}, seed {outcome.seed}: {outcome.note}")
            journal.add(outcome)
            progress(outcome)


def write_up(plan: Plan, journal: Journal, folder: Path) -> Summary | None:
    """In the plan's order, so that the files do not depend on which flight ended first."""
    found = (journal.outcomes.get((job.scenario, job.seed)) for job in plan.jobs)
    outcomes = [outcome for outcome in found if outcome]
    if not outcomes:
        return None
    summary = summarise(outcomes, len(plan.jobs))
    options = orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE
    write_whole(folder / "summary.json", orjson.dumps(summary, option=options))
    write_report(folder / "report.html", summary, outcomes, plan.settings)
    return summary
