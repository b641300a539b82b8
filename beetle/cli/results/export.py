import sys
from pathlib import Path
from typing import Annotated

import typer

from beetle.errors import InputError
from beetle.results.export import write_csv
from beetle.results.log import read

app = typer.Typer()

_MCAP_MAGIC = b"\x89MCAP"


@app.command()
def export(
    log: Annotated[Path, typer.Argument(help="A flight.mcap, or its folder.")],
    csv: Annotated[Path, typer.Option(help="The file to write; - for standard output.")],
) -> None:
    """Write a log as CSV, one row a tick."""
    opened = read(log)
    if str(csv) == "-":
        write_csv(opened, sys.stdout)
        return
    if csv.is_file():
        with csv.open("rb") as old:
            if old.read(len(_MCAP_MAGIC)) == _MCAP_MAGIC:
                raise InputError(f"{csv} is a flight log; it is not overwritten")
    csv.parent.mkdir(parents=True, exist_ok=True)
    with csv.open("w", encoding="utf-8", newline="") as file:
        rows = write_csv(opened, file)
    cut = "" if opened.result else "; the log was cut short"
    print(f"{csv}: {rows} rows{cut}", file=sys.stderr)
