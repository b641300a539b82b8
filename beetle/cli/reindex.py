"""beetle reindex LOG"""

import os
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from beetle.errors import InputError
from beetle.log import read
from beetle.log.folder import hold
from beetle.viz.viewers.reindex import reindex

app = typer.Typer()


@app.command()
def main(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="A flight.mcap, or its folder.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A new file; the log is left as it is.")
    ] = None,
) -> None:
    """Give a log that was cut off, or an older one, its index and the viewers' channels."""
    flight = read(log)
    if out and os.path.lexists(out):
        raise InputError(f"{out} exists, and is not overwritten; name a new file")
    # A flight would go on writing to the file that had been replaced.
    busy = "wait for its end, or give --out"
    with nullcontext() if out else hold(flight.path.resolve().parent, busy):
        done = reindex(flight, out)
    cut = "" if done.finished else "; the flight was cut short"
    print(f"{out or flight.path}: {done.ticks} ticks, indexed{cut}")
    if done.unread:
        kept = done.original or flight.path
        print(f"  the last {done.unread} bytes could not be read; they are still in {kept}")
