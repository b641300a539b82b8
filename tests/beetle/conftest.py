import subprocess
import sys
import time
from dataclasses import replace

import pytest

from beetle.cli import main
from beetle.log import Header, Tick
from controller.types.reference import Reference, Trajectory
from controller.types.signals import TICK, Command, Pose, Sensors, Status, Wrench
from hw_interface.link import Truth
from hw_interface.model.scene import load_scene


@pytest.fixture(scope="session")
def header():
    return Header("test", "embedded", "default", "ideal", 0, load_scene().robot)


@pytest.fixture(scope="session")
def make_tick():
    """The nth tick of a perfect hover at the origin, with some of its truth changed."""
    origin = Pose((0.0, 0.0, 0.0))
    hover = Reference(Trajectory.hold(origin))
    perfect = Truth(origin, (0.0, 0.0, -0.25), (0.0,) * 4, Wrench(), None, False)

    def make(n, reference=hover, scored=True, step_ms=1.0, command=None, **truth):
        sensors, truth = Sensors(n * TICK), replace(perfect, **truth)
        return Tick(sensors, reference, command or Command(), Status(), truth, scored, step_ms)

    return make


@pytest.fixture
def start(tmp_path):
    """Starts the real command in an empty folder. Whatever is left running is killed."""
    children = []

    def spawn(*args, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
        command = [sys.executable, "-m", "beetle", *args]
        children.append(subprocess.Popen(command, cwd=tmp_path, **options))
        return children[-1]

    yield spawn
    for child in children:
        child.kill()
        child.wait()


@pytest.fixture
def command(capsys):
    """Runs the command line in this process, and gives (exit status, stdout, stderr)."""

    def run(*words):
        with pytest.raises(SystemExit) as stop:
            main([str(word) for word in words])
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def until():
    def wait(condition):
        deadline = time.monotonic() + 180
        while not (found := condition()):
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.02)
        return found

    return wait


@pytest.fixture
def start_module():
    """Starts `python -m ...`, and ends whatever is still running after the test."""
    started = []

    def run(*words, **options):
        started.append(subprocess.Popen([sys.executable, "-m", *map(str, words)], **options))
        return started[-1]

    yield run
    for process in started:
        process.kill()
        process.wait()
