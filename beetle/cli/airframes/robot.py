"""`beetle robot`: write a robot, check one, and compare rotor counts."""

from pathlib import Path
from typing import Annotated

import typer
from typer.core import TyperCommand

from beetle.errors import InputError

app = typer.Typer(no_args_is_help=True, help="Write a robot, check one, or compare rotor counts.")
_AZIMUTHS = "--azimuths-deg"


class _WithAzimuths(TyperCommand):
    """Lets one --azimuths-deg take all the numbers after it, negative ones too."""

    def parse_args(self, ctx: typer.Context, args: list[str]) -> list[str]:  # type: ignore[override]
        spelt: list[str] = []
        listing = False
        for word in args:
            if word.startswith("--"):
                listing = word.partition("=")[0] == _AZIMUTHS
            if listing:
                values = word.removeprefix(_AZIMUTHS).removeprefix("=").replace(",", " ").split()
                spelt += [f"{_AZIMUTHS}={value}" for value in values]
            else:
                spelt.append(word)
        return super().parse_args(ctx, spelt)


@app.command(cls=_WithAzimuths)
def new(
    arm_length: Annotated[float, typer.Option(help="From the hub to a rotor, m.")],
    mass: Annotated[float, typer.Option(help="Of the whole robot with the ball, kg.")],
    out: Annotated[Path, typer.Option(help="A folder with no model in it.", metavar="FOLDER")],
    rotors: Annotated[int | None, typer.Option(help="3 to 8, evenly spread.")] = None,
    azimuths_deg: Annotated[
        list[float] | None,
        typer.Option(help="Or each arm's angle, anticlockwise from the front.", metavar="A..."),
    ] = None,
    max_thrust: Annotated[
        float | None, typer.Option(help="Of one rotor, N. By default enough for any attitude.")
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


@app.command()
def check(
    robot: Annotated[str, typer.Argument(help="A shipped name, or a model's folder.")],
    tool: Annotated[
        str | None, typer.Option(help="ball, brush, fork or a file. By default the robot's own.")
    ] = None,
    json: Annotated[bool, typer.Option("--json", help="Print the data.")] = False,
) -> None:
    """Show what the controller will be told, where the robot can hover, and what is wrong."""
    from beetle.studies.design.output import to_json
    from beetle.studies.robots.description import as_text, describe

    found = describe(robot, tool)
    print(to_json({"format": 1, **vars(found)}) if json else as_text(found))
    if found.faults:
        raise InputError(f"{robot} cannot be flown: {found.faults[0]}")
