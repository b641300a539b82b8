import sys
from io import TextIOWrapper
from pathlib import Path
from typing import Annotated

import typer

from beetle.log import read
from beetle.log.export import columns, write_csv
from beetle.log.folder import open_whole

app = typer.Typer()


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
    start = ",".join(columns(opened.header.robot.rotors)).encode()
    with open_whole(csv, start) as file, TextIOWrapper(file, "utf-8", newline="") as text:
        rows = write_csv(opened, text)
    cut = "" if opened.result else "; the log was cut short"
    print(f"{csv}: {rows} rows{cut}", file=sys.stderr)
