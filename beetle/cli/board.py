import json
import os
import shlex
import signal
import sys
import tempfile
import time
from contextlib import closing, suppress
from dataclasses import asdict
from math import inf
from pathlib import Path
from typing import Annotated

import typer

from beetle.cli import onboard
from beetle.cli.onboard import SitePath
from beetle.errors import InputError
from beetle.flight import terminal
from beetle.flight.backend import require_drivable
from beetle.inputs import site_file
from hw_interface.link import LinkError

app = typer.Typer(help="Watch, check or emulate the flight board.", no_args_is_help=True)
app.add_typer(onboard.app)

Port = Annotated[str | None, typer.Option(help="The board's serial port; else the site file's.")]
Seconds = Annotated[float | None, typer.Option(help="Stop after this long; else at Ctrl-C.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
RobotName = Annotated[
    str | None, typer.Option("--robot", help="A model's folder, of a robot with four rotors.")
]


def _duration(seconds: float | None) -> float:
    if seconds is not None and not seconds > 0:
        raise InputError(f"--seconds must be more than 0, not {seconds:g}")
    return seconds or inf


@app.command()
def monitor(
    port: Port = None, site: SitePath = None, seconds: Seconds = None, as_json: Json = False
) -> None:
    """Show the robot's sensors. Read-only: nothing is armed, disarmed or moved."""
    from beetle.operator.board.monitor import Monitor

    duration, found = _duration(seconds), site_file.find(site)
    with Monitor(site_file.choose_port(port, found), found) as watch:
        try:
            (watch.print_json if as_json else watch.show_table)(duration)
        except BrokenPipeError:  # as after `| head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except KeyboardInterrupt:
            pass
        for problem in watch.problems() if as_json else ():
            print(f"beetle: warning: {problem}", file=sys.stderr)


@app.command()
def check(
    steps: Annotated[
        list[str] | None, typer.Argument(help="Some of: servos, travel, rotors, imu, inverted.")
    ] = None,
    port: Port = None,
    site: SitePath = None,
    model: RobotName = None,
) -> None:
    """With the propellers off, be guided through servos, rotors, IMU and poses."""
    from beetle.inputs.files import choices
    from beetle.operator.board.bench_check import STEPS, BenchCheck
    from hw_interface.model.scene import load_scene
    from hw_interface.spinal.link import SpinalLink

    for step in steps or ():
        if step not in STEPS:
            raise InputError(f"no step {step!r}; {choices(step, STEPS)}")
    scene = load_scene(robot=model)
    require_drivable(scene)
    robot = scene.robot
    found = site_file.find(site)
    path = site_file.choose_port(port, found)
    if not terminal.is_interactive():
        raise InputError("the bench check turns the motors and asks questions: it needs a terminal")
    known = found or site_file.EMULATOR_SITE
    failed = []
    with closing(SpinalLink(path, known, robot)) as link:
        link.needs_poses = "imu" in (steps or STEPS)
        link.open()
        print("pass  firmware, four servos, four ESCs" + ", poses" * link.needs_poses)
        try:
            if terminal.ask("Are all four propellers OFF the robot? Type 'off':") != "off":
                raise InputError("not confirmed, so nothing was moved")
            bench = BenchCheck(link, known, robot)
            for step in steps or STEPS:
                for finding in getattr(bench, step)():
                    print(
                        f"{'pass' if finding.passed else 'FAIL'}  {finding.name}: {finding.detail}"
                    )
                    failed += [] if finding.passed else [finding.name]
        except (EOFError, KeyboardInterrupt):
            raise InputError("the bench check was not finished") from None
    print(f"Do not fly. Failed: {', '.join(failed)}" if failed else "All these checks passed.")
    raise typer.Exit(1 if failed else 0)


@app.command()
def disarm(port: Port = None, site: SitePath = None) -> None:
    """Stop the motors of a board that was left armed, as after a pulled cable."""
    from hw_interface.clock import Clock
    from hw_interface.spinal.board import disarm_board

    # With a port given, not even a broken site file stands in the way.
    if not disarm_board(port or site_file.choose_port(None, site_file.find(site)), Clock()):
        raise LinkError("the board does not acknowledge disarming: keep clear, and cut its power")
    print("disarmed")


@app.command("site")
def print_site() -> None:
    """Print a site file to start from."""
    print(site_file.template(), end="")


@app.command()
def emulate(
    world: Annotated[str, typer.Option(help="A shipped name, or an SDF file.")] = "empty",
    model: RobotName = None,
    tool: Annotated[str | None, typer.Option(help="A shipped tool's name or a file.")] = None,
    plant: Annotated[str, typer.Option(help="measured, realistic, ideal or a file.")] = "realistic",
    seed: Annotated[int, typer.Option(min=0, help="Seed of the noise and the topic ids.")] = 0,
    site: Annotated[
        Path | None, typer.Option(help="Rehearse with this site's volume, markers and zeros.")
    ] = None,
    mocap_port: Annotated[
        int, typer.Option(min=0, max=65535, help="NatNet's UDP port on 127.0.0.1; 0 for any.")
    ] = 1510,
    seconds: Seconds = None,
    gui: Annotated[bool, typer.Option("--gui", help="Show the robot in a window.")] = False,
    fault_texts: Annotated[
        list[str] | None,
        typer.Option(
            "--fault", help="Such as '{t: 10, seconds: 60, kind: esc_silent}'; t is from arming."
        ),
    ] = None,
) -> None:
    """Emulate the board and motion capture in real time. Exits with 1 after a protocol fault."""
    from beetle.operator.board.emulation import read_fault, simulated_robot, site_for
    from hw_interface.model.scene import load_scene
    from hw_interface.spinal.emulator.server import Emulator

    duration, faults = _duration(seconds), [read_fault(text) for text in fault_texts or ()]
    own = site_for(load_scene(world, tool, robot=model).robot) if model else site_file.EMULATOR_SITE
    known = (site and site_file.find(site)) or own
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (
        simulated_robot(world, tool, plant, seed, gui, faults, model) as robot,
        closing(Emulator(robot, known, mocap_port, seed, own.motors)) as emulator,
        tempfile.TemporaryDirectory(prefix="beetle-") as scratch,
    ):
        path = Path(scratch, "site.yaml")
        path.write_text(site_file.dump(emulator.site))
        firmware, end, said = emulator.firmware, time.monotonic() + duration, set()
        armed = False

        def report() -> bool:
            nonlocal armed
            news = [f"host fault: {fault}" for fault in firmware.host_faults]
            news += ["the robot has crashed; restart the emulator"] * robot.crashed
            for line in (line for line in news if line not in said):
                said.add(line)
                print(line, flush=True)
            if armed != firmware.armed:
                armed = firmware.armed
                print("armed" if armed else "disarmed", flush=True)
            return time.monotonic() >= end

        with suppress(KeyboardInterrupt):
            print(
                f"port: {emulator.port}\nsite: {path}\nIn another terminal:\n  beetle run hover "
                f"--backend spinal --tuning default --site {shlex.quote(str(path))}"
                + (f" --robot {shlex.quote(model)}" if model else ""),
                flush=True,
            )
            emulator.run(report)
    for fault, count in firmware.host_faults.items():
        print(f"{count} × host fault: {fault}")
    raise typer.Exit(1 if firmware.host_faults else 0)


@app.command()
def latency(
    seconds: Annotated[float, typer.Option(help="Flight time, 1 to 3600 s.")] = 600,
    tuning: Annotated[str, typer.Option(help="default, agile, paper or a file.")] = "default",
    as_json: Json = False,
) -> None:
    """Time this computer in a real-time flight against the emulator. No robot is involved."""
    from beetle.operator.board import latency as bench

    if not 1 <= seconds <= 3600:
        raise InputError(f"--seconds must be from 1 to 3600, not {seconds:g}")
    t = bench.measure(seconds, tuning)
    if as_json:
        print(json.dumps({"format": 1, "passed": t.passed, **asdict(t)}))
    else:
        print(
            f"{'pass' if t.passed else 'FAIL'}  {t.commands} commands; the flight ended {t.end}\n"
            f"  sensor in to command out: {t.latency_median_ms:.2f} ms median, "
            f"{t.latency_p99_ms:.2f} p99 (limit {bench.LATENCY_LIMIT_MS:g}), "
            f"{t.latency_max_ms:.2f} max\n"
            f"  deadlines missed: {t.missed}, or {t.missed_percent:.3f} % "
            f"(limit {bench.MISSED_LIMIT_PERCENT:g})\n"
            f"  memory: {t.memory_start_mb:.1f} MB, then {t.memory_end_mb:.1f} "
            f"(limit +{bench.GROWTH_LIMIT_MB:g})\n"
            f"  protocol faults: {'; '.join(t.host_faults) or 'none'}\n"
            f"  load average: {', '.join(f'{load:.2f}' for load in t.load_average)} "
            f"on {t.cores} cores"
        )
    raise typer.Exit(0 if t.passed else 1)
