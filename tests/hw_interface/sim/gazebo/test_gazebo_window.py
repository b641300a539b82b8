"""The window, on a virtual screen."""

import shutil
import struct
import subprocess
import time

import numpy as np
import pytest
from sensor_rigs import camera, tool_file
from sim_worlds import world_file

from controller.types.rotation import ZERO
from controller.types.signals import TICK, Command, Pose, Wrench
from hw_interface.link import LinkError, Readout
from hw_interface.model.scene import load_scene
from hw_interface.readings import Image, Readings, Sample
from hw_interface.sim.gazebo.engine import GazeboEngine


@pytest.fixture
def screen(gazebo, monkeypatch, tmp_path):
    """Returns a function that counts the pixels of one colour, in so many rows from the top."""
    if not shutil.which("Xvfb"):
        pytest.skip("needs Xvfb")
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1500x900x24", "-nolisten", "tcp"]

    def count(red, green, blue, rows=900):
        dump = (tmp_path / "Xvfb_screen0").read_bytes()  # XWD: the pixels come last
        width, height = struct.unpack_from(">II", dump, 16)
        pixels = np.frombuffer(dump[-4 * width * height :], np.uint8).reshape(-1, 4)
        pixels = pixels[: rows * width, :3]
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
def test_what_the_window_shows_and_that_its_death_ends_the_flight(
    screen, start, gz_processes, tmp_path
):
    said = []
    engine = start(load_scene(tool=tool_file(tmp_path, camera())), gui=True, say=said.append)
    violet = Image(0.0, Pose(ZERO), np.full((48, 64, 3), (90, 0, 150), np.uint8), (1, 1, 1, 1))
    readings = Readings(0.0, {"picture": Sample(0.0, False, lambda: violet)}, {})
    tracked = Pose((0.003, 0.0, 0.404))
    readout = Readout("land", "mocap_lost", tracked, (1, 2, 3, 4), (3, 4, 0), ZERO, readings)
    markers = [(255, 0, 0), (0, 255, 0), (0, 0, 255), (255, 0, 255)]
    colours = [*markers, (90, 0, 150), (200, 0, 0, 120)]  # the camera's, and the failsafe's
    assert [screen(*colour) for colour in colours[1:]] == [0] * 5
    _, export, _ = said[0].splitlines()
    echo = f"{export}; exec gz topic -e -n 1 -t /model/beetle/flight/status"
    deadline = time.monotonic() + 120
    with subprocess.Popen(["sh", "-c", echo], stdout=subprocess.PIPE, text=True) as terminal:
        try:
            while terminal.poll() is None or not all(screen(*colour) > 20 for colour in colours):
                assert time.monotonic() < deadline
                path = [(0.1 * k, -0.05 * k, 0.45) for k in range(5)]
                engine.draw(Pose((0.0, 0.0, 0.4)), path, readout)
                for _ in range(20):
                    engine.advance(Command(), Wrench())
        finally:
            terminal.kill()
        status = terminal.stdout.read()
    for part in ("land", "mocap_lost", "Error: 5 mm", "Contact: 5.0 N", "1.0, 2.0, 3.0, 4.0 N"):
        assert part in status

    for process in gz_processes():
        if "--gui-config" in " ".join(process.cmdline()):
            process.kill()
    with pytest.raises(LinkError, match="window was ended by signal 9"):
        for _ in range(3000):
            engine.advance(Command(), Wrench())


@pytest.mark.slow
def test_a_push_keeps_its_impulse_and_a_backlog_of_drags_is_no_impact(start, tmp_path, monkeypatch):
    """As the window sends them, to the server that it would have."""
    from hw_interface.sim.gazebo.server import Gazebo
    from plugins_py.common.topics import message_type

    monkeypatch.setenv("DISPLAY", "none")
    monkeypatch.setattr(Gazebo, "start_window", lambda *_: None)
    monkeypatch.setattr(GazeboEngine, "_find_window", lambda *_: True)
    aloft = "<include><uri>model://beetle_art_omni</uri><pose>0 0 9000 0 0 0</pose></include>"
    engine = start(load_scene(world_file(tmp_path, aloft)), gui=True)
    kind = message_type("entity_wrench", "EntityWrench")
    window = engine._client.node.advertise("/world/w/wrench", kind)
    push = kind(entity={"name": "beetle::base_link", "type": "LINK"}, wrench={"force": {"x": 400}})
    while not engine._pushes._publisher.has_connections():
        engine.advance(Command(), Wrench())
    for count, newton_seconds in (1, 1.0), (200, 30.0):
        for _ in range(count):
            window.publish(push)
        forces = [engine.advance(Command(), Wrench()).contact.force[0] for _ in range(80)]
        assert sum(forces) * TICK == pytest.approx(newton_seconds, rel=0.02)
        assert sorted(forces)[-20] == pytest.approx(newton_seconds / 0.3, rel=0.02)
