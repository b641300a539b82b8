"""beetle replay LOG"""

from math import inf
from pathlib import Path
from typing import Annotated

import typer

from beetle.cli import options as option
from beetle.errors import InputError
from beetle.log import read
from beetle.log.replay import replay, todays_controller

app = typer.Typer()


@app.command()
def main(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="A flight.mcap, or its folder.")],
    tuning: Annotated[
        str | None, typer.Option(help="A shipped name or a file, in place of the log's own.")
    ] = None,
    law: option.LawName = None,
    tolerance: Annotated[
        float, typer.Option(help="The largest accepted difference, in newtons and radians.")
    ] = 0.0,
) -> None:
    """Run the current controller on a log's sensors, and name the first tick that differs."""
    if not 0 <= tolerance < inf:
        raise InputError(f"--tolerance must be finite and at least 0, not {tolerance}")
    flight = read(log)
    found = replay(flight, todays_controller(flight, tuning, law), tolerance)
    if not found.differences:
        word = f"agree to {found.largest:.3g}" if found.largest else "are identical"
        cut = "" if flight.result else " (the log was cut short)"
        print(f"The commands of all {found.agreed} ticks {word}{cut}.")
        return
    tick = found.last
    where = f"{tick.reference.time:.2f} s into the scored part" if tick.scored else "not scored"
    print(
        f"Tick {found.agreed} is the first that differs "
        f"(link time {tick.time:.2f} s, phase {tick.status.phase}, {where}):"
    )
    for item in found.differences:
        change = item.replayed - item.logged
        print(f"  {item.name:<8}  logged {item.logged!r}, now {item.replayed!r} ({change:+.3g})")
    raise typer.Exit(1)
