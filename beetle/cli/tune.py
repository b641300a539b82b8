"""beetle tune SCENARIO... --plant P --out TUNING.yaml"""

import json
import sys
from math import inf
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.progress import Progress
from typer import Option

from beetle.cli import options as option
from beetle.errors import InputError
from beetle.log.folder import write_whole
from beetle.studies.campaign.journal import open_journal
from beetle.studies.campaign.workers import choose_workers
from beetle.studies.pool.processes import sigterm_interrupts
from beetle.studies.tune import report
from beetle.studies.tune.evaluator import Evaluator
from beetle.studies.tune.gains import searched
from beetle.studies.tune.search import Budget, Finding, Search
from beetle.studies.tune.study import Request, make_study
from beetle.studies.tune.verdict import holds
from beetle.text import printable

app = typer.Typer()
MINUTES = 10.0


@app.command()
def tune(
    scenarios: Annotated[
        list[str], typer.Argument(metavar="SCENARIO...", help="Shipped names or files.")
    ],
    out: Annotated[Path, Option(metavar="TUNING.yaml", help="The tuning to write.")],
    plant: Annotated[str | None, Option(help="As for `beetle run`; best a fitted one.")] = None,
    ranges: Annotated[
        str | None,
        Option(metavar="unmeasured|FILE", help="The plant's uncertainty, as for a campaign."),
    ] = None,
    robot: Annotated[str | None, Option(help="As for `beetle run`.")] = None,
    tuning: Annotated[
        str, Option(metavar="default|agile|paper|FILE", help="The start.")
    ] = "default",
    sets: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="As for `beetle run`.")
    ] = None,
    minutes: Annotated[
        float | None, Option(help=f"The budget in wall time; {MINUTES:g} if none is given.")
    ] = None,
    flights: Annotated[int | None, Option(help="The budget in flights.")] = None,
    runs: Annotated[int | None, Option(help="Validation flights of each scenario.")] = None,
    population: Annotated[int, Option(help="Tunings that are tried side by side.")] = 8,
    seed: Annotated[int, Option(help="Seed of the search, and of its first flight.")] = 0,
    workers: option.Workers = None,
    scheduler: option.Scheduler = None,
    timeout: option.Timeout = option.TIMEOUT_S,
) -> None:
    """Tune the gains for a plant, and keep the stability margins. The same command resumes."""
    if minutes is None:
        minutes = MINUTES if flights is None else inf
    elif not 0 < minutes < inf:
        raise InputError(f"--minutes must be more than 0, not {minutes}")
    budget = Budget(inf if flights is None else flights, 60 * minutes)
    fly_jobs = choose_workers(workers, scheduler)
    study = make_study(
        Request(
            scenarios, tuning, plant, robot, ranges, sets or (), seed, runs, population, timeout
        )
    )
    search = Search(searched(study.tuning), study.cases, budget, population, seed)
    report.check_out(out, study)
    folder = Path("runs", study.name)
    with open_journal(folder, study.settings) as journal:
        drawn = f"{len(study.drawn)} of the plant's keys are drawn"
        if not study.drawn:
            drawn = "the plant is not randomised, as it has no intervals and no --ranges"
        _say(f"{folder}: {len(journal.outcomes)} flights already flown; {drawn}")
        evaluator = Evaluator(study.templates, fly_jobs, journal, folder / "seconds")
        finding = _run(search, evaluator, budget)
        result = report.summary(study, finding, evaluator.asked)
        write_whole(folder / "tune.json", json.dumps(result, indent=2).encode() + b"\n")
        older = report.write_tuning(out, study, result, folder)
    for line in report.lines(result):
        print(printable(line))
    moved = f"; the file that was there is now {older}" if older else ""
    print(f"{out}, after {evaluator.asked} flights and {evaluator.seconds / 60:.1f} min{moved}")
    raise typer.Exit(0 if any(map(holds, finding.kept.unseen)) else 1)


def _run(search: Search, evaluator: Evaluator, budget: Budget) -> Finding:
    bar = Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty())
    task = bar.add_task("tuning", total=1)
    evaluator.landed = lambda: bar.update(
        task,
        completed=min(
            max(evaluator.asked / budget.flights, evaluator.seconds / budget.seconds), 0.99
        ),
    )
    try:
        with sigterm_interrupts(), bar:
            return search.run(evaluator, _say)
    except KeyboardInterrupt:
        _say("Interrupted, and no tuning is written. The same command resumes.")
        raise


def _say(line: str) -> None:
    print(printable(line), file=sys.stderr)
