"""`beetle robot`: write or import a robot, check one, and compare rotor counts."""

import re
import sys
from pathlib import Path
from typing import Annotated, Any, Literal

import typer
from typer.core import TyperCommand

from beetle.errors import InputError

app = typer.Typer(
    no_args_is_help=True, help="Write, import or check a robot, or compare rotor counts."
)
_AZIMUTHS = "--azimuths-deg"
_NUMBER = re.compile(r"[-+]?\.?\d")


def _listing(flag: str) -> type[TyperCommand]:
    """A command in which one `flag` takes all the numbers after it, negative ones too."""

    class Command(TyperCommand):
        def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
            spelt: list[str] = []
            listing = False
            for word in args:
                listing = word.partition("=")[0] == flag or (listing and bool(_NUMBER.match(word)))
                if listing:
                    values = word.removeprefix(flag).removeprefix("=").replace(",", " ").split()
                    spelt += [f"{flag}={value}" for value in values]
                else:
                    spelt.append(word)
            return super().parse_args(ctx, spelt)

    return Command


@app.command(cls=_listing(_AZIMUTHS))
def new(
    arm_length: Annotated[float, typer.Option(help="Distance from the hub to a rotor, m.")],
    mass: Annotated[float, typer.Option(help="Total mass, with the ball tool, kg.")],
    out: Annotated[Path, typer.Option(help="A folder with no model in it.", metavar="FOLDER")],
    rotors: Annotated[int | None, typer.Option(help="3 to 8, evenly spread.")] = None,
    azimuths_deg: Annotated[
        list[float] | None,
        typer.Option(help="Or each arm's angle, anticlockwise from the front.", metavar="A..."),
    ] = None,
    max_thrust: Annotated[
        float | None, typer.Option(help="Thrust per rotor, N. By default enough for any attitude.")
    ] = None,
) -> None:
    """Write a complete SDF model from a few figures."""
    from beetle.studies.robots.building import write_robot

    if (rotors is None) == (not azimuths_deg):
        raise InputError(f"give either --rotors N or {_AZIMUTHS} A...")
    sizes = write_robot(out, azimuths_deg or rotors or 0, arm_length, mass, max_thrust)
    print(
        f"{out}: {len(sizes.spins)} rotors of {sizes.max_thrust:g} N, with propellers of "
        f"{sizes.propeller_radius:g} m radius. Fly it with --robot."
    )


@app.command("import")
def import_(
    file: Annotated[Path, typer.Argument(help="URDF, xacro, or SDF without beetle's plugins.")],
    out: Annotated[Path, typer.Option(help="For the model and figures.yaml.", metavar="FOLDER")],
    arguments: Annotated[
        list[str] | None, typer.Argument(help="Arguments for xacro.", metavar="[NAME:=VALUE]...")
    ] = None,
    packages: Annotated[
        list[Path] | None,
        typer.Option(help="A folder to search for packages and models.", metavar="DIR"),
    ] = None,
) -> None:
    """Convert a robot's file. xacro can run code, as a script does: import only what you trust."""
    from beetle.cli.display import warn
    from beetle.studies.robots.description import describe
    from beetle.studies.robots.importing import import_robot
    from beetle.text import printable

    given = {}
    for word in arguments or ():
        if not (match := re.fullmatch(r"([^:=]+):?=(.*)", word, re.DOTALL)):
            raise InputError(f"an argument for xacro is written NAME:=VALUE, not {word!r}")
        given[match[1]] = match[2]
    done = import_robot(file.expanduser(), out, given, packages or ())
    print("\n".join(map(printable, done.arms.splitlines())))
    found = describe(out / "model.sdf")
    warn([*done.notes, *found.warnings])
    if done.guesses:
        print(f"\nGuessed: {', '.join(done.guesses)}.")
        print(f"Correct these in {out / 'figures.yaml'}, and run this command again.")
    if found.faults or not found.robot:
        print("\n".join(f"fault: {printable(fault)}" for fault in found.faults))
        raise InputError(f"{out} is written, but cannot be flown: {found.faults[0]}")
    robot = found.robot
    print(f"\n{out}: {robot.mass:.4g} kg, with {robot.rotors} rotors. Fly it with --robot.")


@app.command()
def check(
    robot: Annotated[str, typer.Argument(help="A shipped name, or a model's folder.")],
    tool: Annotated[
        str | None,
        typer.Option(help="A shipped tool's name or a file. By default the robot's own."),
    ] = None,
    json: Annotated[bool, typer.Option("--json", help="Print the data.")] = False,
) -> None:
    """Show the controller's model, the attitudes at which the robot can hover, and any faults."""
    from beetle.studies.design.output import to_json
    from beetle.studies.robots.description import as_text, describe

    found = describe(robot, tool)
    print(to_json({"format": 1, **vars(found)}) if json else as_text(found))
    if found.faults:
        raise InputError(f"{robot} cannot be flown: {found.faults[0]}")


@app.command(cls=_listing("--rotors"))
def compare(
    tasks: Annotated[
        list[str] | None,
        typer.Argument(
            help="Scenarios. By default two free flights, the whiteboard and the valve."
        ),
    ] = None,
    rotors: Annotated[
        list[int] | None, typer.Option(help="Rotor counts; by default 3 4 5 6.", metavar="N...")
    ] = None,
    mass: Annotated[float, typer.Option(help="Mass of each robot, kg.")] = 3.0,
    arm_length: Annotated[float, typer.Option(help="Arm length of each robot, m.")] = 0.3,
    runs: Annotated[int, typer.Option(help="Flights of each robot at each task.")] = 3,
    seed: Annotated[int, typer.Option(help="The first flight's seed; the others count up.")] = 0,
    tuning: Annotated[str, typer.Option(metavar="default|agile|paper|FILE")] = "default",
    plant: Annotated[str, typer.Option(help="As for `beetle run`.")] = "measured",
    backend: Literal["embedded", "gazebo"] = "embedded",
    out: Annotated[
        Path, typer.Option(help="For the robots, the page and the JSON.", metavar="DIR")
    ] = Path("runs/comparison"),
    workers: Annotated[
        int | None, typer.Option(help="Flights at once; by default one per core.")
    ] = None,
    scheduler: Annotated[str | None, typer.Option(help="A Dask cluster's address.")] = None,
    json: Annotated[bool, typer.Option("--json", help="Print the data.")] = False,
) -> None:
    """Fly robots of equal mass and different rotor counts at the same tasks."""
    from beetle.log.folder import write_whole
    from beetle.studies.campaign.workers import choose_workers
    from beetle.studies.design.output import to_json
    from beetle.studies.robots import comparison, table

    counts = tuple(sorted(set(rotors or comparison.COUNTS)))
    names = tuple(tasks or comparison.TASKS)
    settings = comparison.Settings(
        names, counts, mass, arm_length, runs, seed, tuning, plant, backend
    )
    pool = choose_workers(workers, scheduler)
    found = comparison.compare(settings, out, pool, lambda line: print(line, file=sys.stderr))
    data = to_json({"format": 1, **vars(found)})
    write_whole(out / "comparison.json", f"{data}\n".encode())
    table.write_page(found, out / "comparison.html")
    print(data if json else f"{table.as_text(found)}\n\n{out / 'comparison.html'}")
