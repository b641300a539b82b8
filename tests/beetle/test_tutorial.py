"""Writes the tutorial's files and runs its commands, in their order."""

import csv
import re
import shlex
from contextlib import closing
from pathlib import Path

import pytest

from beetle.inputs.site_file import EMULATOR_SITE, dump
from beetle.operator.board.emulation import simulated_robot
from hw_interface.spinal import link
from hw_interface.spinal.emulator.server import Emulator
from hw_interface.spinal.emulator.stepped import SteppedClock

pytestmark = pytest.mark.slow

PAGE = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text("utf-8")
LINES = [line for block in re.findall(r"(?s)```sh\n(.*?)```", PAGE) for line in block.splitlines()]
GAZEBO, EMULATE, REHEARSE = (
    next(line for line in LINES if word in line) for word in ("gazebo", "emulate", "spinal")
)


@pytest.fixture
def typed(command, write):
    for name, text in re.findall(r"(?s)```(?:python|yaml)\n# (\S+)\n(.*?)```", PAGE):
        write(name, text)

    def run(line):
        program, *words = shlex.split(line, comments=True)
        status, out, err = command(*words)
        assert (program, status) == ("beetle", int("exits with 1" in line)), out + err

    return run


def test_the_commands_in_the_embedded_engine_do_what_it_says(typed):
    for line in LINES:
        if line not in (GAZEBO, EMULATE, REHEARSE):
            typed(line)
    assert "rotor 2 has stopped" in Path("runs/hover/report.html").read_text("utf-8")
    rows = csv.DictReader(Path("comparison.csv").read_text("utf-8").splitlines())
    differences = {row["metric"]: float(row["difference"] or "nan") for row in rows}
    assert differences["top_speed"] < -0.1 < 0 < differences["position_rmse_m"]


def test_the_task_passes_in_gazebo(typed, gazebo):
    typed(GAZEBO.replace("--gui", ""))  # test_gazebo_window.py opens the window


def test_the_rehearsal_passes(typed, monkeypatch, tmp_path):
    """The emulator's clock follows the flight's, so that a busy machine misses no deadline."""
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    monkeypatch.setattr("signal.signal", lambda *_: None)
    typed(f"{EMULATE} --seconds 0.1 --mocap-port 0")
    with (
        simulated_robot(plant="measured") as robot,
        closing(Emulator(robot, EMULATOR_SITE)) as board,
    ):
        Path("SITE").write_text(dump(board.site))
        clock = SteppedClock(board)
        monkeypatch.setattr(link, "Clock", lambda: clock)
        monkeypatch.setattr(link, "HANG_SECONDS", 60)
        typed(f"{REHEARSE} --yes")
