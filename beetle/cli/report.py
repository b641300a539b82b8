"""beetle report LOG..."""

from pathlib import Path
from typing import Annotated

import typer

from beetle import log
from beetle.errors import InputError
from beetle.viz.report import write_report

app = typer.Typer()


@app.command()
def report(
    logs: Annotated[
        list[Path], typer.Argument(metavar="LOG...", help="A flight.mcap, or its folder.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="By default report.html beside the log or, for several, comparison.html here.",
        ),
    ] = None,
) -> None:
    """Draw one flight, or several over each other, as an offline HTML page."""
    name = "report.html" if len(logs) == 1 else "comparison.html"
    if out is None:
        out = log.read(logs[0]).path.with_name(name) if len(logs) == 1 else Path(name)
    elif out.is_dir():
        out /= name
    elif out.suffix.lower() not in (".html", ".htm"):  # a slip must not overwrite a log
        raise InputError(f"--out {out}: give a folder that exists, or a name that ends in .html")
    write_report(logs, out)
    print(out)
