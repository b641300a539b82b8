"""The window, on a virtual screen."""

import shutil
import struct
import subprocess
import time

import numpy as np
import pytest

from controller.types.signals import Command, Pose, Wrench
from hw_interface.link import LinkError
from hw_interface.model.scene import load_scene
from hw_interface.sim.gazebo.engine import GazeboEngine


@pytest.fixture
def screen(gazebo, monkeypatch, tmp_path):
    """Returns a function that counts the pixels of one colour."""
    if not shutil.which("Xvfb"):
        pytest.skip("needs Xvfb")
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1100x750x24", "-nolisten", "tcp"]

    def count(red, green, blue):
        dump = (tmp_path / "Xvfb_screen0").read_bytes()  # XWD: the pixels come last
        width, height = struct.unpack_from(">II", dump, 16)
        pixels = np.frombuffer(dump[-4 * width * height :], np.uint8).reshape(-1, 4)[:, :3]
        return int((abs(pixels - np.array([blue, green, red])).max(axis=1) < 50).sum())

    with subprocess.Popen([*command, "-fbdir", tmp_path], stdout=subprocess.PIPE) as server:
        monkeypatch.setenv("DISPLAY", f":{int(server.stdout.readline())}")
        monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
        yield count
        server.terminate()


def test_a_window_needs_a_display(monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    with pytest.raises(LinkError, match="--gui needs a display"):
        GazeboEngine(load_scene(), gui=True).open()


@pytest.mark.slow
def test_a_render_engine_that_is_not_there(screen, start):
    with pytest.raises(LinkError, match=r"cannot draw: .*\[absent\].* Try --render-engine"):
        start(gui=True, render_engine="absent")


@pytest.mark.slow
def test_the_markers_are_drawn_and_a_window_that_dies_ends_the_flight(screen, start, gz_processes):
    engine = start(gui=True)
    colours = [(255, 0, 0), (0, 255, 0), (0, 0, 255), (255, 0, 255)]
    assert not any(screen(*colour) for colour in colours[1:])
    deadline = time.monotonic() + 120
    while not all(screen(*colour) > 20 for colour in colours):
        assert time.monotonic() < deadline
        engine.draw(Pose((0.0, 0.0, 0.4)), [(0.1 * k, -0.05 * k, 0.45) for k in range(5)])
        for _ in range(20):
            engine.advance(Command(), Wrench())

    for process in gz_processes():
        if "--gui-config" in " ".join(process.cmdline()):
            process.kill()
    with pytest.raises(LinkError, match="window was ended by signal 9"):
        for _ in range(3000):
            engine.advance(Command(), Wrench())
