"""beetle margins SCENARIO..."""

import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from beetle.cli import options as option
from beetle.log import folder
from beetle.studies.margins import report, search
from beetle.studies.margins.quantities import QUANTITIES, chosen
from beetle.studies.margins.trial import Inputs
from beetle.studies.pool.processes import check_workers, sigterm_interrupts
from beetle.viz.report import page

app = typer.Typer()
_NAMES = ", ".join(quantity.name for quantity in QUANTITIES)


@app.command()
def margins(
    scenarios: Annotated[
        list[str], typer.Argument(metavar="SCENARIO...", help="Shipped names or files.")
    ],
    tuning: Annotated[str, Option(metavar="default|agile|paper|FILE")] = "default",
    plant: Annotated[
        str | None, Option(help="As for `beetle run`; every search starts from it.")
    ] = None,
    robot: Annotated[str | None, Option(help="As for `beetle run`.")] = None,
    law: option.LawName = None,
    only: Annotated[
        list[str] | None, Option(metavar="NAME,...", help=f"{_NAMES}. By default all.")
    ] = None,
    sets: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="As for `beetle run`.")
    ] = None,
    seed: Annotated[int, Option(help="Seed of every flight.")] = 0,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="By default, one in runs/ named for the inputs.")
    ] = None,
    workers: option.Workers = None,
    criteria: Annotated[
        bool, Option("--criteria", help="A flight also fails if it misses one of its criteria.")
    ] = False,
    json: Annotated[bool, Option("--json", help="Print margins.json, not the table.")] = False,
) -> None:
    """Find how far each delay, lag, gain, mass property and knock can go before a flight fails.

    A flight fails if it does not complete, or oscillates. Its other criteria are judged only
    with --criteria.
    """
    check_workers(workers)
    given = [
        Inputs(source, tuning, plant, seed, tuple(sets or ()), robot, criteria, law)
        for source in scenarios
    ]
    cases = search.plan(given, chosen(only or ()))
    for warning in (warning for case in cases for warning in case.warnings):
        _say(f"beetle: warning: {warning}")
    out = out or Path("runs", report.folder_name(cases))
    folder.make_writable(out)
    _say(f"{out}: {sum(len(case.searches) for case in cases)} searches of up to 6 flights each")
    try:
        with sigterm_interrupts():
            search.run(cases, workers, _say)
    except KeyboardInterrupt:
        _say("Interrupted.")
    finally:
        if any(case.unchanged for case in cases):  # whatever stopped it, keep what was found
            folder.write_whole(out / "margins.json", report.to_json(cases))
            page.write_page(out / "margins.html", report.title(cases), report.blocks(cases))
    if json:
        print(report.to_json(cases).decode(), end="")
    elif any(case.unchanged for case in cases):
        print(*report.lines(cases), f"Report: {out / 'margins.html'}", sep="\n")
    raise typer.Exit(0 if all(case.complete for case in cases) else 1)


def _say(text: str) -> None:
    sys.stderr.write(f"{text}\n")  # in one piece, as several threads speak
