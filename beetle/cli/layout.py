"""beetle layout --out FILE"""

from pathlib import Path
from typing import Annotated

import typer

from beetle.errors import InputError
from beetle.log.folder import write_whole
from beetle.viz.viewers.layout import layout

app = typer.Typer()


@app.command()
def main(
    out: Annotated[Path, typer.Option(metavar="FILE", help="A new .json file.")],
    rotors: Annotated[int, typer.Option(min=3, max=8, help="How many rotors to plot.")] = 4,
) -> None:
    """Write the layout that shows a log in Foxglove or Lichtblick."""
    data = layout(rotors)
    # Any JSON file would pass for a layout, and the user's own layout is work of theirs.
    if out.is_file() and out.stat().st_size and out.read_bytes() != data:
        raise InputError(f"{out} exists, and is not overwritten; name a new file")
    write_whole(out, data)
