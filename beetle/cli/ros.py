import sys
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer
from rich.text import Text

from beetle.cli import options as option
from beetle.cli.display import live_status, show, warn
from beetle.flight.backend import Backend
from beetle.flight.links import make_link
from beetle.flight.preparation import prepare
from beetle.flight.runner import execute
from beetle.inputs import site_file
from beetle.log import Tick
from beetle.operator.teleop.start import scene_settings, start_pose
from beetle.ros.session import Session, check_network
from beetle.viz.viewers.live import live_address
from hw_interface.spinal.site import Ros

app = typer.Typer()


@app.command()
def ros(
    namespace: Annotated[
        str, typer.Option(help="Namespace of the node and its topics.")
    ] = "beetle",
    world: option.World = None,
    tool: option.Tool = None,
    position: option.Position = (0, 0, 1.2),
    rpy_deg: option.Attitude = (0, 0, 0),
    backend: option.BackendName = "embedded",
    tuning: option.TuningName = None,
    plant: option.PlantName = None,
    robot: option.RobotName = None,
    law: option.LawName = None,
    seed: option.Seed = 0,
    settings: option.Set = None,
    out: option.Out = Path("runs"),
    report: option.Report = True,
    gui: option.Gui = False,
    attach: option.Attach = False,
    render_engine: option.RenderEngine = None,
    port: option.Port = None,
    site: option.AnySite = None,
    yes: option.Yes = False,
    live: option.Live = False,
    live_at: option.LiveAt = None,
) -> None:
    """Take off, and fly the goals of ROS 2 topics in real time. When they stop, the robot holds."""
    session, address = Session(start_pose(position, rpy_deg)), live_address(live_at or live)
    real = backend.lower() == "spinal"
    chosen = Backend(backend, gui, attach, render_engine, port, site if real else None, yes)
    room = chosen.room if real else site_file.find(site)
    network, namespace = room.ros if room else Ros(), namespace.strip("/")
    domain = check_network(namespace, network)
    given = [*scene_settings(world, tool), *(settings or ())]
    setup = prepare(
        session.ros, backend=chosen, tuning=tuning, plant=plant, robot=robot, seed=seed, set=given
    )
    warn(setup.scenario.warnings)
    link = make_link(setup, out / "ros")
    link.external_odometry = session.odometry

    def status(tick: Tick) -> Text:
        if setup.mission.end:
            return Text(f"landing ({setup.mission.end})")
        return Text(session.line() or f"wait: {tick.status.phase}")

    session.open(setup, namespace, domain, network)
    with closing(session), live_status(setup.mission, status) as display:

        def progress(tick: Tick) -> None:
            session.observe(tick)
            if display:
                display(tick)

        reach = f"on {network.interface}" if network.interface else "on loopback only"
        print(f"ROS 2 topics under /{namespace}, in domain {domain}, {reach}", file=sys.stderr)
        result = execute(
            setup, out / "ros", report, law, progress=progress, link=link, live=address
        )
    show(result)
    raise typer.Exit(0 if result.passed else 1)
