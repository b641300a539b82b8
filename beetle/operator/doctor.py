"""Checks what each backend needs of this machine. A failed check's text says how to mend it."""

import grp
import os
import shlex
import stat
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from beetle.errors import InputError
from beetle.operator.installation import acados_version, check_packages
from beetle.viz.video import opengl
from controller.native.build import BuildError, check_processor, find_acados, find_compiler
from controller.types.signals import Command, Wrench
from hw_interface.link import LinkError
from hw_interface.sim.gazebo import bindings, search


@dataclass(frozen=True)
class Finding:
    name: str
    backend: str | None  # that needs it, or the command; None for all
    ok: bool | None  # None: not checked
    text: str


def examine(port: str | None = None) -> Iterator[Finding]:
    yield (packages := _check("packages", None, check_packages))
    if not packages.ok:  # the other checks use them
        return
    yield _check("compiler", None, _compiler)
    yield _check("acados", None, _acados)
    blocker = None
    for name, check in (
        ("Gazebo", _gazebo),
        ("bindings", _bindings),
        ("protobuf", bindings.import_messages),
        ("lockstep", _lockstep),
    ):
        if blocker:
            yield Finding(name, "gazebo", None, f"not checked without {blocker}")
        else:
            yield (finding := _check(name, "gazebo", check))
            blocker = None if finding.ok else name
    yield _check("serial port", "spinal", partial(_serial, port))
    yield _check("OpenGL", "video", _opengl)


def gazebo_exports() -> str:
    """Shell lines after which plain `gz sim` finds the model, the worlds and the systems."""
    import plugins_py
    from hw_interface.model.robots.finding import MODEL
    from hw_interface.model.scene import WORLDS

    paths = {
        "GZ_SIM_RESOURCE_PATH": f"{MODEL.parent}:{WORLDS}",
        "GZ_SIM_SYSTEM_PLUGIN_PATH": str(Path(plugins_py.__file__).parents[1]),
    }
    lines = [f'export {k}={shlex.quote(v)}"${{{k}:+:${k}}}"' for k, v in paths.items()]
    found = search.find()
    lines += [f"export {k}={shlex.quote(v)}" for k, v in search.settings(found.gz).items()]
    first = ":".join(dict.fromkeys(str(program.parent) for program in (found.python, found.gz)))
    return "\n".join(
        [*lines, f'export PATH={shlex.quote(first)}:"$PATH"', "export GZ_IP=127.0.0.1"]
    )


def _check(name: str, backend: str | None, check: Callable[[], str]) -> Finding:
    try:
        return Finding(name, backend, True, check())
    except (BuildError, LinkError, InputError, OSError) as error:
        return Finding(name, backend, False, str(error))


def _compiler() -> str:
    compiler = find_compiler()
    with tempfile.TemporaryDirectory() as folder:
        result = subprocess.run(
            [*shlex.split(compiler), "-shared", "-fPIC", "-x", "c", "-", "-o", f"{folder}/a.so"],
            input="#include <math.h>\ndouble f(double x) { return sin(x); }\n",
            capture_output=True,
            text=True,
        )
    if result.returncode:
        why = result.stderr.strip().partition("\n")[0] or f"status {result.returncode}"
        raise BuildError(f"{compiler} cannot build C ({why}): sudo apt install gcc libc6-dev")
    return compiler


def _acados() -> str:
    """With a lab's own acados, only a solver that builds and loads shows that it fits."""
    acados = find_acados()
    check_processor(acados)
    found = f"{acados_version(acados)} in {acados.root}"
    if not os.environ.get("ACADOS_SOURCE_DIR"):
        return f"{found}, which came with beetle"
    from beetle.flight.preparation import prepare
    from controller.core import Controller

    setup = prepare("hover")
    try:
        Controller(setup.scene.robot, setup.tuning, setup.header.volume)
    except BuildError as error:
        raise BuildError(f"{found}, from ACADOS_SOURCE_DIR: {error}") from None
    return f"{found}, from ACADOS_SOURCE_DIR, which builds the solver"


def _gazebo() -> str:
    found = search.find()
    text = f"{found.release.name}, gz-sim {found.version}, {found.gz}"
    command = search.command_for_plots(found.gz)
    return f"{text}; for plots in its window, `{command}`" if command else text


def _bindings() -> str:
    bindings.import_transport()
    found = search.find()
    return f"Python {found.python_version}, from {', '.join(found.folders)}"


def _lockstep() -> str:
    from hw_interface.model.scene import load_scene
    from hw_interface.sim.gazebo.engine import GazeboEngine

    engine = GazeboEngine(load_scene())
    engine.open()
    try:
        engine.advance(Command(), Wrench())
    finally:
        engine.close()
    return "a server loaded the robot and made one tick"


def _opengl() -> str:
    with opengl.context() as driver:
        return f"{driver}, for `beetle video`"


def _serial(port: str | None) -> str:
    """The port is not opened: that can reset a board, or take bytes from a flight."""
    from serial.tools.list_ports import comports

    ports = [port] if port else sorted(found.device for found in comports() if found.vid)
    if not ports:
        raise InputError("no USB serial port: plug in the flight board, or name one with --port")
    for name in ports:
        path = Path(name)
        if not path.exists():
            raise InputError(f"{name} does not exist: plug in the board and see /dev/serial/by-id")
        if not stat.S_ISCHR(path.stat().st_mode):
            raise InputError(f"{name} is not a serial device: see /dev/serial/by-id")
        if not os.access(path, os.R_OK | os.W_OK):
            group = grp.getgrgid(path.stat().st_gid).gr_name
            raise InputError(
                f"{name} is not readable and writable: `sudo usermod -aG {group} $USER`, "
                "then log in again"
            )
    return ", ".join(ports)
