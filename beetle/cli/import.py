"""beetle import BAG --out FOLDER"""

import sys
from math import hypot, inf, isfinite
from pathlib import Path
from typing import Annotated, Literal

import typer
from rich.console import Console
from rich.progress import Progress
from typer import Option

from beetle.errors import InputError
from beetle.log import read
from beetle.log.bags.conversion import Flown, convert
from beetle.log.bags.storage import open_bag
from beetle.log.bags.ticks import Scoring
from beetle.log.folder import LOG
from beetle.standalone import load_robot
from beetle.text import printable
from beetle.viz.scene import scenery_of
from beetle.viz.viewers.reindex import reindex
from hw_interface.model.robots.finding import SHIPPED_ROBOT
from hw_interface.model.scene import load_scene

app = typer.Typer()


@app.command()
def import_bag(
    bag: Annotated[
        Path, typer.Argument(metavar="BAG", help="A ROS 1 .bag, or a ROS 2 folder, .db3 or .mcap.")
    ],
    out: Annotated[Path, Option(metavar="FOLDER", help="For flight.mcap and result.json.")],
    namespace: Annotated[str | None, Option(help="The robot's, if the bag holds several.")] = None,
    robot: Annotated[str | None, Option(help="A shipped name or a model's folder.")] = None,
    tool: Annotated[str | None, Option(help="A shipped tool's name or an SDF file.")] = None,
    frame: Annotated[
        Literal["tool", "cog"] | None, Option(help="The point that the reference is for.")
    ] = None,
    start: Annotated[float, Option("--from", help="Score from this second of the bag.")] = 0.0,
    until: Annotated[float, Option(help="Score up to this second.", show_default=False)] = inf,
    definitions: Annotated[
        Path | None, Option(metavar="FOLDER", help="spinal's .msg files, if the bag has none.")
    ] = None,
) -> None:
    """Turn a ROS bag of the lab's flight stack into a log. No ROS is needed."""
    if not 0 <= start < until:
        raise InputError(f"--from {start:g} must be at least 0, and before --until {until:g}")
    figures = load_robot(robot or SHIPPED_ROBOT, tool)
    flown = Flown(figures, robot, namespace, scenery_of(load_scene(tool=tool, robot=robot or None)))
    bar = Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty())
    with open_bag(bag, definitions) as opened, bar:
        task = bar.add_task("importing", total=opened.seconds)
        scoring = Scoring(frame, start, until)
        result = convert(opened, out, flown, scoring, lambda s: bar.update(task, completed=s))
        reindex(read(out))
    print(f"{out / LOG}: {result.sim_seconds:.1f} s, ended {result.end}")
    position, attitude = hypot(*result.rmse.position_m), hypot(*result.rmse.attitude_deg)
    if isfinite(position):
        print(f"  RMSE {1000 * position:.1f} mm, {attitude:.2f}°")
    for note in result.notes:
        print(f"  {printable(note)}")
