"""`beetle design`: analyse a robot's airframe, or one with other figures."""

from pathlib import Path
from textwrap import fill
from typing import Annotated, Any

import typer

from beetle.errors import InputError
from beetle.studies.design.airframe import Airframe
from beetle.studies.design.attitudes import sweep
from beetle.studies.design.capacity import COMPARED, Method
from beetle.studies.design.output import text_table, to_json
from beetle.studies.design.topics import TOPICS, Request, describe
from beetle.studies.design.wrench import max_wrench
from beetle.viz.report import page
from controller.types.rotation import ZERO
from hw_interface.model.robots.finding import SHIPPED_ROBOT

FORMAT = 1
app = typer.Typer()
Triple = tuple[float, float, float] | None
_NAMES = f"{', '.join(TOPICS)} or wrench"


def _airframe(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="Airframe (the robot's unless given)")


def _wrench(flag: str, text: str, metavar: str | None = None) -> Any:
    return typer.Option(flag, help=text, metavar=metavar, rich_help_panel="For wrench")


@app.command()
def design(
    topics: Annotated[
        list[str] | None, typer.Argument(help=f"{_NAMES}. With none, all but wrench.")
    ] = None,
    robot: Annotated[str, _airframe("A shipped name, or a model's folder.")] = SHIPPED_ROBOT,
    tool: Annotated[str | None, _airframe("A shipped tool's name or a file.")] = None,
    rotors: Annotated[int | None, _airframe("3 (in a T) to 16, evenly spread.")] = None,
    arm_length: Annotated[float | None, _airframe("From the centre to a rotor, m.")] = None,
    propeller_radius: Annotated[float | None, _airframe("m.")] = None,
    mass: Annotated[float | None, _airframe("kg.")] = None,
    max_thrust: Annotated[float | None, _airframe("Thrust limit of one rotor, N.")] = None,
    force: Annotated[Triple, _wrench("--force", "World direction of a force.", "X Y Z")] = None,
    torque: Annotated[Triple, _wrench("--torque", "World axis of a torque.", "X Y Z")] = None,
    rpy_deg: Annotated[Triple, _wrench("--rpy-deg", "Attitude; level by default.", "R P Y")] = None,
    no_gravity: Annotated[bool, _wrench("--no-gravity", "Do not carry the weight.")] = False,
    method: Annotated[
        Method | None,
        typer.Option(
            help="By default optimum beside pinv; for wrench, optimum.", case_sensitive=False
        ),
    ] = None,
    step_deg: Annotated[float, typer.Option(help="Angle between an envelope's directions.")] = 5.0,
    out: Annotated[
        Path | None, typer.Option(help="Folder for design.html; by default runs.", metavar="DIR")
    ] = None,
    json: Annotated[
        bool, typer.Option("--json", help="Print the data; draw only with --out.")
    ] = False,
) -> None:
    """Analyse a tilt-rotor airframe. `wrench` gives the largest force or torque one way."""
    names = list(dict.fromkeys(name.lower() for name in topics or TOPICS))
    for name in names:
        if name not in (*TOPICS, "wrench"):
            raise InputError(f"no topic {name!r}; choose from {_NAMES}")
    sweep(0, 90, step_deg)  # refuses a bad step before any work
    airframe = Airframe.load(robot, tool).changed(
        rotors=rotors,
        arm_length=arm_length,
        propeller_radius=propeller_radius,
        mass=mass,
        max_thrust=max_thrust,
    )
    if "wrench" not in names:
        if force or torque or rpy_deg or no_gravity:
            raise InputError("--force, --torque, --rpy-deg and --no-gravity are for `wrench` only")
        _analyse(names, Request(airframe, (method,) if method else COMPARED, step_deg), out, json)
        return
    if len(names) > 1 or out:
        raise InputError("`wrench` prints one number: it takes no other topic and no --out")
    if (force is None) == (torque is None):
        raise InputError("give either --force X Y Z or --torque X Y Z")
    found = max_wrench(
        airframe,
        force=force,
        torque=torque,
        rpy_deg=rpy_deg or ZERO,
        gravity=not no_gravity,
        method=method or "optimum",
    )
    print(to_json({"max": found}) if json else f"{found:.5g} {'N' if force else 'N·m'}")


def _analyse(names: list[str], request: Request, out: Path | None, json: bool) -> None:
    found = {name: TOPICS[name](request) for name in names}
    summary = describe(request.airframe)
    path = (out or Path("runs")) / "design.html"
    if out or not json:
        blocks = [block for topic in found.values() for block in topic.blocks()]
        page.write_page(path, "Design analysis", [page.paragraph(summary), *blocks])
    if json:
        data = {name: topic.data for name, topic in found.items()}
        print(to_json({"format": FORMAT, "airframe": request.airframe, **data}))
        return
    print(fill(summary, 100))
    for topic in found.values():
        print(f"\n{topic.title}\n{fill(topic.note, 100)}\n{text_table(topic.header, topic.rows)}")
    print(f"\nFigures: {path}")
