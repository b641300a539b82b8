"""beetle stress [SCENARIO...] --runs N"""

import sys
from functools import partial
from pathlib import Path
from time import monotonic
from typing import Annotated

import typer
from typer import Option

from beetle.cli import options as option
from beetle.log.folder import make_writable
from beetle.studies.campaign.journal import open_journal
from beetle.studies.campaign.workers import choose_workers
from beetle.studies.margins.trial import Inputs
from beetle.studies.pool.processes import sigterm_interrupts
from beetle.studies.stress import report
from beetle.studies.stress.plan import OWN, make_stress_plan
from beetle.studies.stress.session import Session
from beetle.text import printable

app = typer.Typer()


@app.command()
def stress(
    runs: Annotated[int, Option(help="Drawn flights in all, spread over the scenarios.")],
    scenarios: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SCENARIO...]", help=f"Shipped names or files; by default {', '.join(OWN)}."
        ),
    ] = None,
    search: Annotated[
        int | None,
        Option(help="Further flights near what almost failed; by default a tenth of --runs."),
    ] = None,
    seed: Annotated[int, Option(help="The first flight's seed; the others count up.")] = 0,
    tuning: Annotated[str, Option(metavar="default|agile|paper|FILE")] = "default",
    plant: Annotated[str | None, Option(help="As for `beetle run`.")] = None,
    robot: Annotated[str | None, Option(help="As for `beetle run`.")] = None,
    law: option.LawName = None,
    sets: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="As for `beetle run`.")
    ] = None,
    out: option.StudyFolder = None,
    workers: option.Workers = None,
    scheduler: option.Scheduler = None,
    timeout: option.Timeout = option.TIMEOUT_S,
) -> None:
    """Fly with random faults and pushes, and count bad endings. The same command resumes."""
    begun = monotonic()
    fly_jobs = choose_workers(workers, scheduler)
    given = partial(
        Inputs, tuning=tuning, plant=plant, sets=tuple(sets or ()), robot=robot, law=law
    )
    plan = make_stress_plan(
        scenarios or (), given, runs=runs, seed=seed, searches=search, timeout=timeout
    )
    folder = out or Path("runs", plan.campaign.name)
    make_writable(folder)
    with open_journal(folder, plan.campaign.settings) as journal:
        for name, why in plan.left_out.items():
            _say(f"{name} is left out: {why}")
        flights = (
            f"{len(plan.cases)} undisturbed, {runs} drawn and {plan.searches} searched flights"
        )
        _say(f"{folder}: {flights}; {len(journal.outcomes)} already flown")
        session = Session(plan, journal, fly_jobs)
        try:
            with sigterm_interrupts():
                session.run(_say)
        except KeyboardInterrupt:
            _say("Interrupted.")
        summary = report.write_up(session, folder)
    verdict = "Passed" if summary["passed"] else "Failed" if summary["finished"] else "Unfinished"
    last = f"{verdict}: {folder / 'summary.json'}, after {monotonic() - begun:.1f} s"
    print(*map(printable, [*report.lines(summary), last]), sep="\n")
    raise typer.Exit(0 if summary["passed"] else 1)


def _say(line: str) -> None:
    print(printable(line), file=sys.stderr)
