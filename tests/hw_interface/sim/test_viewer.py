import os
import shutil
import subprocess
import sys

import pytest

FLIGHT = """
import sys
from controller.types.signals import Command, Pose, Wrench
from hw_interface.sim.mujoco.engine import EmbeddedEngine
from hw_interface.model.scene import load_scene

engine = EmbeddedEngine(load_scene(), gui=sys.argv[1] == "gui")
engine.open()
for _ in range(20):
    engine.draw(Pose((0, 0, 1)), [(0, 0, 0.4), (0, 0, 0.4), (0, 0, 1)])
    state = engine.advance(Command((12, 12, 12, 11), (0.1, 0, 0, 0)), Wrench())
engine.close()
print(state)
"""


@pytest.fixture
def display():
    if not shutil.which("Xvfb"):
        pytest.skip("needs Xvfb")
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "320x240x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield f":{server.stdout.readline().strip()}"
        finally:
            server.terminate()


@pytest.mark.slow
def test_the_window_leaves_the_flight_as_it_is_and_closes_cleanly(display):
    shown, plain = (
        subprocess.run(
            [sys.executable, "-c", FLIGHT, mode],
            env={**os.environ, "DISPLAY": display},
            capture_output=True,
            text=True,
            timeout=120,
        )
        for mode in ("gui", "none")
    )
    if "cannot open an OpenGL window" in shown.stderr:
        pytest.skip("Xvfb has no OpenGL")
    assert shown.returncode == 0, shown.stderr
    assert shown.stdout == plain.stdout != ""
