"""beetle reproduce [PART...]"""

import sys
from itertools import count
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from beetle.cli import options as option
from beetle.errors import InputError
from beetle.log import folder
from beetle.studies.pool.processes import check_workers
from beetle.studies.reproduce.flights import Plan, Record, fly_all
from beetle.studies.reproduce.parts import PARTS, chosen
from beetle.studies.reproduce.report import TITLE, Reproduction
from beetle.viz.report import page

app = typer.Typer()
_NAMES = ", ".join(part.name for part in PARTS)


@app.command()
def reproduce(
    parts: Annotated[
        list[str] | None, typer.Argument(metavar="[PART]...", help=f"{_NAMES}. With none, all.")
    ] = None,
    out: Annotated[
        Path, Option(metavar="DIR", help="For reproduce.html, reproduce.json and flights/.")
    ] = Path("runs/reproduce"),
    seed: Annotated[int, Option(help="Seed of the sensor noise and the valve's place.")] = 0,
    workers: option.Workers = None,
    json: Annotated[bool, Option("--json", help="Print the findings as JSON.")] = False,
) -> None:
    """Repeat the paper's analyses and experiments in simulation, and compare the figures."""
    wanted = chosen(parts or ())
    check_workers(workers)
    if not 0 <= seed < 2**62:
        raise InputError(f"--seed must lie between 0 and 2^62 - 1, not {seed}")
    folder.make_writable(out)
    plans = [plan for part in wanted for plan in part.plans]
    numbers = count(1)

    def landed(plan: Plan, record: Record) -> None:
        print(f"{next(numbers)}/{len(plans)} {plan.name}: {record.ending}", file=sys.stderr)

    try:
        records = fly_all(plans, out / "flights", seed, workers, landed)
        found = Reproduction(seed, [(part, part.section(records)) for part in wanted], records)
    except KeyboardInterrupt:
        print("Interrupted: no report was written.", file=sys.stderr)
        raise typer.Exit(1) from None
    page.write_page(out / "reproduce.html", TITLE, found.blocks())
    folder.write_whole(out / "reproduce.json", f"{found.to_json()}\n".encode())
    if json:
        print(found.to_json())
    else:
        print(*found.lines(), found.tally(), f"Report: {out / 'reproduce.html'}", sep="\n")
    raise typer.Exit(0 if found.complete else 1)
