import os
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer
from rich.text import Text
from typer import Option

from beetle.cli import options as option
from beetle.cli.display import live_status, show, warn
from beetle.errors import InputError
from beetle.flight import terminal
from beetle.flight.backend import Backend
from beetle.flight.preparation import prepare
from beetle.flight.runner import execute
from beetle.log import Tick
from beetle.operator.teleop import gamepad, keyboard
from beetle.operator.teleop.hand_file import RecordedHand, open_recorder, read_hand_file
from beetle.operator.teleop.inputs import Device
from beetle.operator.teleop.session import Handling, Session
from beetle.operator.teleop.start import scene_settings, start_pose
from beetle.viz.viewers.live import live_address
from hw_interface.link import Stopped

app = typer.Typer()


@app.command()
def teleop(
    world: option.World = "empty",
    tool: option.Tool = None,
    position: option.Position = (0, 0, 1.2),
    rpy_deg: option.Attitude = (0, 0, 0),
    pad: Annotated[Path | None, Option("--gamepad", help="Such as /dev/input/js0.")] = None,
    hand_file: Annotated[Path | None, Option(help="Play recorded hand motion (CSV).")] = None,
    hand_body: Annotated[str | None, Option(help="The hand's rigid body: its id or name.")] = None,
    shoulder_body: Annotated[str | None, Option(help="For modes 2 and 3.")] = None,
    record: Annotated[Path | None, Option(help="Save the hand's motion in a new file.")] = None,
    backend: option.BackendName = "embedded",
    tuning: option.TuningName = None,
    plant: option.PlantName = None,
    robot: option.RobotName = None,
    seed: option.Seed = 0,
    settings: option.Set = None,
    out: option.Out = Path("runs"),
    report: option.Report = True,
    gui: Annotated[
        bool | None, Option("--gui/--no-gui", help="Show the flight; Gazebo does by default.")
    ] = None,
    attach: option.Attach = False,
    render_engine: option.RenderEngine = None,
    port: option.Port = None,
    site: option.AnySite = None,
    yes: option.Yes = False,
    live: option.Live = False,
    live_at: option.LiveAt = None,
) -> None:
    """Fly the tool by keyboard, gamepad or hand. When the input stops, the robot holds."""
    start, address = start_pose(position, rpy_deg), live_address(live_at or live)
    if hand_file and hand_body is not None:
        raise InputError("give --hand-file or --hand-body, not both")
    if hand_body is None and (record or shoulder_body is not None):
        raise InputError("--record and --shoulder-body need --hand-body")
    backend = backend.lower()
    interactive = terminal.is_interactive()
    if not (interactive or pad or hand_file or hand_body is not None):
        raise InputError("no input: run this in a terminal, or give --hand-file or --gamepad")
    if gui is None:
        has_screen = bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))
        gui = backend == "gazebo" and has_screen and not attach

    keys = keyboard.Keyboard()
    room = site if backend == "spinal" or hand_body is None else None
    chosen = Backend(backend, gui, attach, render_engine, port, room, yes, on_keys=keys.feed)
    session = Session(start)
    setup = prepare(
        session.teleop,
        backend=chosen,
        tuning=tuning,
        plant=plant,
        robot=robot,
        seed=seed,
        set=[*scene_settings(world, tool), *(settings or ())],
    )
    warn(setup.scenario.warnings)
    session.handling = Handling.of(setup)
    session.paced = chosen.simulated and bool(interactive or pad or hand_body is not None)

    def status(tick: Tick) -> Text:
        if setup.mission.end:
            return Text(f"landing ({setup.mission.end})")
        return Text(session.line() or f"wait: {tick.status.phase}")

    with ExitStack() as stack:
        devices: list[Device] = []
        if hand_file:
            devices.append(RecordedHand(read_hand_file(hand_file)))
        if hand_body is not None:
            devices.append(_tracked_hand(stack, site, hand_body, shoulder_body))
        opened_pad = stack.enter_context(gamepad.open_gamepad(pad)) if pad else None
        if opened_pad:
            devices.append(opened_pad)
            print(gamepad.HELP, file=sys.stderr)
        if interactive:
            if chosen.simulated:  # the real robot's link reads the terminal, for its kill key
                keys = keyboard.Keyboard(stack.enter_context(terminal.single_keys()))
            devices.append(keys)
            print(keyboard.HELP, file=sys.stderr)
        if record:
            session.recorder = stack.enter_context(open_recorder(record))
        session.devices = devices
        display = stack.enter_context(live_status(setup.mission, status))

        def progress(tick: Tick) -> None:
            if opened_pad and opened_pad.take_halt():
                raise Stopped("the gamepad's halt was pressed", "killed")
            if display:
                display(tick)

        result = execute(setup, out / "teleop", report, progress=progress, live=address)
    show(result)
    raise typer.Exit(0 if result.passed else 1)


def _tracked_hand(stack: ExitStack, path: Path | None, hand: str, shoulder: str | None) -> Device:
    from beetle.inputs import site_file
    from beetle.operator.teleop.mocap import open_tracked_hand

    if (site := site_file.find(path)) is None:
        raise InputError(f"--hand-body needs the address of motion capture. {site_file.missing()}")
    if hand == shoulder or str(site.mocap.rigid_body) in (hand, shoulder):
        raise InputError(
            f"the hand, the shoulder and the robot (id {site.mocap.rigid_body} in the site file) "
            "must be different rigid bodies"
        )
    return stack.enter_context(open_tracked_hand(site.mocap, hand, shoulder))
