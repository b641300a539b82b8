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
) -> None:
    """Fit a plant to the sensors and commands of logs. Fly `identify` to get a good one."""
    from beetle.studies.fit import report, session, text
    from beetle.viz.report import page

    if out.suffix.lower() not in (".yaml", ".yml") or out.is_dir():
        raise InputError(f"--out {out}: name a file that ends in .yaml")
    html = out.with_suffix(".html")
    folder.check_writable(out.parent)
    folder.check_replaceable(out, b"format: 1\n")
    folder.check_replaceable(html, b"<html>")
    with _progress_bar() as progress:
        found = session.fit(logs, robot, mass, progress)
    content = text.plant_file(found).encode()
    if out.exists() and out.read_bytes() != content:
        print(f"The earlier {out} is kept as {_set_aside(out)}", file=sys.stderr)
    folder.write_whole(out, content)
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
