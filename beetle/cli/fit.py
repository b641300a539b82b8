"""beetle fit LOG... --out PLANT.yaml"""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from beetle.errors import InputError
from beetle.log import folder

app = typer.Typer()


@app.command()
def fit(
    logs: Annotated[
        list[Path],
        typer.Argument(metavar="LOG...", help="Flights' logs or folders, and servo bench CSVs."),
    ],
    out: Annotated[
        Path, Option(metavar="PLANT.yaml", help="The report goes beside it, as PLANT.html.")
    ],
    mass: Annotated[
        float | None, Option(metavar="KG", help="As flown, from a scale. No flight shows it.")
    ] = None,
    robot: Annotated[
        str | None, Option(help="A shipped name or a model's folder: the one that was flown.")
    ] = None,
    check: Annotated[
        list[Path] | None,
        Option(metavar="LOG", help="A further flight, to predict and not to fit. Repeatable."),
    ] = None,
    tuning: Annotated[
        str | None, Option(help="For --check: a name or a file, in place of the log's own.")
    ] = None,
) -> None:
    """Fit a plant to the sensors and commands of logs. Fly `identify`, then `identify_wide`."""
    from beetle.studies.fit import intake, report, session, text
    from beetle.studies.fit.prediction import FurtherFlight
    from beetle.viz.report import page

    if out.suffix.lower() not in (".yaml", ".yml") or out.is_dir():
        raise InputError(f"--out {out}: name a file that ends in .yaml")
    html = out.with_suffix(".html")
    folder.check_writable(out.parent)
    folder.check_replaceable(out, b"format: 1\n")
    page.check_path(html)
    if tuning and not check:
        raise InputError("--tuning is for the flights of --check, and there is none")
    if both := intake.files_of(logs) & intake.files_of(check or []):
        raise InputError(f"--check {min(both)}: is also fitted, so it would test nothing")
    with _progress_bar() as progress:
        further = [FurtherFlight.read(path, robot, tuning) for path in check or []]
        found = session.fit(logs, robot, mass, progress)
        content = text.plant_file(found).encode()
        if out.exists() and out.read_bytes() != content:
            print(f"The earlier {out} is kept as {_set_aside(out)}", file=sys.stderr)
        folder.write_whole(out, content)
        for index, flight in enumerate(further):
            progress("Flying again", index / len(further))
            found.add_prediction(flight.predict(out))
            found.warnings += flight.doubts()
    page.write_page(html, f"Fit: {out.name}", report.blocks(found))
    print("Figures, with their 95 % intervals:", *text.summary(found), sep="\n")
    print(f"Plant: {out}\nReport: {html}")
    for warning in found.warnings:
        print(f"beetle: warning: {warning}", file=sys.stderr)


def _set_aside(path: Path) -> Path:
    """A plant file may have been edited by hand."""
    number = 1
    while (kept := path.with_name(f"{path.stem}.{number}{path.suffix}")).exists():
        number += 1
    kept.write_bytes(path.read_bytes())
    return kept


@contextmanager
def _progress_bar() -> Iterator[Callable[[str, float], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TimeElapsedColumn

    columns = "{task.description:<23}", BarColumn(), TimeElapsedColumn()
    console, silent = Console(stderr=True), not sys.stderr.isatty()
    with Progress(*columns, console=console, transient=True, disable=silent) as bar:
        task = bar.add_task("", total=1.0)
        yield lambda doing, done: bar.update(task, description=doing, completed=done)
