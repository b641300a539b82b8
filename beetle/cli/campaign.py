"""beetle campaign SCENARIO... --runs N"""

import sys
from itertools import count
from pathlib import Path
from time import monotonic
from typing import Annotated, Literal

import typer
from typer import Option

from beetle.cli import INTERRUPTED
from beetle.cli import options as option
from beetle.studies.campaign import session
from beetle.studies.campaign.flight import KeepLogs, Outcome
from beetle.studies.campaign.journal import open_journal
from beetle.studies.campaign.plan import make_plan
from beetle.studies.campaign.ranges import load_ranges
from beetle.studies.campaign.summary import Summary, describe
from beetle.studies.campaign.workers import choose_workers
from beetle.studies.pool.processes import sigterm_interrupts

app = typer.Typer()
_SHOWN = 3  # of the worst cases; the report has more


@app.command()
def campaign(
    scenarios: Annotated[
        list[str], typer.Argument(metavar="SCENARIO...", help="Shipped names or files.")
    ],
    runs: Annotated[int, Option(help="Flights of each scenario.")],
    ranges: Annotated[
        str | None,
        Option(metavar="unmeasured|robustness|FILE", help="Ranges to draw from."),
    ] = None,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=LOW,HIGH",
            help="Range of plant.KEY, tuning.KEY or params.KEY. May be repeated.",
        ),
    ] = None,
    tuning: Annotated[str, Option(metavar="default|agile|paper|FILE")] = "default",
    plant: Annotated[
        str | None, Option(help="As for `beetle run`; it gives the values that are not drawn.")
    ] = None,
    robot: Annotated[str | None, Option(help="As for `beetle run`.")] = None,
    law: option.LawName = None,
    backend: Literal["embedded", "gazebo"] = "embedded",
    sets: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="As for `beetle run`.")
    ] = None,
    seed: Annotated[int, Option(help="The first flight's seed; the others count up.")] = 0,
    keep_logs: Annotated[KeepLogs, Option(help="Which flights' logs go to OUT/logs/.")] = "none",
    out: option.StudyFolder = None,
    workers: option.Workers = None,
    scheduler: option.Scheduler = None,
    timeout: option.Timeout = option.TIMEOUT_S,
) -> None:
    """Fly many seeds and plant errors, and give the pass rate. The same command resumes."""
    begun = monotonic()
    fly_jobs = choose_workers(workers, scheduler)
    plan = make_plan(
        scenarios,
        runs,
        load_ranges(ranges, vary or ()),
        seed=seed,
        backend=backend,
        tuning=tuning,
        plant=plant,
        robot=robot,
        law=law,
        sets=sets or (),
        timeout=timeout,
        keep_logs=keep_logs,
    )
    folder = out or Path("runs", plan.name)
    with open_journal(folder, plan.settings) as journal:
        total = len(plan.jobs)
        done = total - len(session.unflown(plan, journal))
        print(f"{folder}: {total} flights, {done} already flown", file=sys.stderr)
        numbers = count(done + 1)

        def progress(outcome: Outcome) -> None:
            print(f"{next(numbers)}/{total} {_line(outcome)}", file=sys.stderr)

        status = None
        try:
            with sigterm_interrupts():
                session.fly_rest(plan, journal, fly_jobs, progress)
        except KeyboardInterrupt:
            print("Interrupted.", file=sys.stderr)
            status = INTERRUPTED
        summary = session.write_up(plan, journal, folder)
    if summary:
        _show(summary, folder)
        print(f"{folder / 'report.html'}, after {monotonic() - begun:.1f} s")
    raise typer.Exit(status or (0 if summary and summary.passed else 1))


def _line(outcome: Outcome) -> str:
    word = "pass" if outcome.passed else "FAIL"
    return f"{word} {outcome.scenario} seed {outcome.seed}: {describe(outcome)}"


def _show(summary: Summary, folder: Path) -> None:
    print("Worst cases:")
    for outcome in summary.worst[:_SHOWN]:
        print(f"  {_line(outcome)}\n    {outcome.command}")
        if outcome.log:
            print(f"    its log is in {folder / outcome.log}")
    for name, tally in summary.scenarios.items():
        print(f"{name}: " + ", ".join(f"{count} {end}" for end, count in tally.ends.items()))
        if (position := tally.position_rmse_m) and (attitude := tally.attitude_rmse_deg):
            print(
                f"  RMSE median {1000 * position.median:.1f} mm, {attitude.median:.2f}°; "
                f"largest {1000 * position.max:.1f} mm, {attitude.max:.2f}°"
            )
        for key, spread in tally.metrics.items():
            print(f"  {key}: {f'{spread} (least / median / largest)' if spread else 'no value'}")
    print(f"Completed {summary.total.completed}\nPassed {summary.total.passed}")
    for note in summary.notes:
        print(note)
