"""Our sensors, in a flight in Gazebo, beside Gazebo's own."""

import os
import signal
import threading
import time
from contextlib import closing, contextmanager
from importlib import import_module

import numpy as np
import pytest
from sensor_rigs import block, camera, lidar, load_cell, logical, rig

from controller.types.signals import Command
from hw_interface.sim.gazebo import engine
from hw_interface.sim.gazebo.engine import GazeboEngine
from plugins_py.common.releases import loaded

pytestmark = pytest.mark.slow
TUMBLE = Command((15.0, 12.0, 11.0, 13.0), (0.3, -0.1, 0.2, 0.3))
BLOCKS = block("wall", "0.2 3 2", "3 0.4 1 0 0 0.3") + block(
    "box", "0.4 0.5 0.6", "1.8 -0.3 0.5 0.2 0 0.5", "0 0 1 1"
)
BLOCKS += block("behind", "1 1 1", "-3 0 0.5 0 0 0")


def system(file, name):
    return f'<plugin filename="gz-sim-{file}-system" name="gz::sim::systems::{name}"/>'


@contextmanager
def listening(link, **kinds):
    """Gazebo's own messages, by topic and then by the microsecond of their stamp."""
    node, heard = link._engine._client.node, {topic: {} for topic in kinds}
    for topic, (module, name) in kinds.items():

        def keep(message, kept=heard[topic]):
            stamp = message.header.stamp
            kept[stamp.sec * 10**6 + stamp.nsec // 1000] = message

        node.subscribe(
            getattr(import_module(f"{loaded().msgs}.{module}_pb2"), name), f"/{topic}", keep
        )
    try:
        yield heard
    finally:
        for topic in kinds:
            node.unsubscribe(f"/{topic}")


def wait_for(link, heard):
    deadline = time.monotonic() + 120
    while not all(heard.values()):
        assert time.monotonic() < deadline
        link.exchange(Command((0.0,) * 4))


def xyz(v):
    return v.x, v.y, v.z


def test_the_load_cell_agrees_with_gazebos_in_a_tumbling_climb(gazebo, tmp_path):
    cells = load_cell(more="<frame>sensor</frame>", pose="0 0 0 0.3 0.5 0.7") + load_cell(
        "back", "<measure_direction>parent_to_child</measure_direction>"
    )
    link = rig(tmp_path, "", cells, system("forcetorque", "ForceTorque"), engine=GazeboEngine)
    kind, ours = ("wrench", "Wrench"), {}
    with closing(link), listening(link, wrist=kind, back=kind) as heard:
        wait_for(link, heard)
        for _ in range(60):
            link.exchange(TUMBLE)
            ours[link._engine._client._time] = link.readings
    for name, theirs in heard.items():
        errors = []
        for end, readings in list(ours.items())[25:-5]:
            steps = [theirs[at] for at in range(end - 7500, end + 1, 2500)]
            mean = np.mean([(*xyz(one.force), *xyz(one.torque)) for one in steps], axis=0)
            errors.append(np.abs(mean - (*readings[name].force, *readings[name].torque)))
        assert np.linalg.norm(mean[:3]) > 2
        assert (np.max(errors, axis=0) < (0.05,) * 3 + (0.005,) * 3).all()


def test_the_logical_camera_agrees_with_gazebos(gazebo, tmp_path):
    world = BLOCKS + system("logical-camera", "LogicalCamera")
    link = rig(tmp_path, logical(pose="0.1 0 0.3 0.2 0.05 -0.1"), world=world, engine=GazeboEngine)
    with (
        closing(link),
        listening(link, eye=("logical_camera_image", "LogicalCameraImage")) as heard,
    ):
        wait_for(link, heard)
    ours, theirs = link.readings["eye"].models, heard["eye"].popitem()[1].model
    assert ours.keys() == {one.name for one in theirs} == {"wall", "box"}
    for one in theirs:
        turn = one.pose.orientation
        assert ours[one.name].position == pytest.approx(xyz(one.pose.position), abs=1e-4)
        assert ours[one.name].orientation == pytest.approx((turn.w, *xyz(turn)), abs=1e-4)


@pytest.mark.thorough
def test_the_lidar_and_the_cameras_agree_with_gazebos(gazebo, tmp_path):
    """It needs Ogre 2 and EGL."""
    place = {"pose": "0.1 0 0.3 0.2 -0.05 -0.1", "rate": 10}
    sensors = lidar(across=(200, -0.8, 0.6), up=(16, -0.2, 0.3), **place)
    sensors += camera(size=(160, 120), **place) + camera(
        "depth", "depth_camera", size=(160, 120), **place
    )
    floor = block("ground", "30 30 0.1", "0 0 -0.049 0 0 0", "0 1 0 1")
    link = rig(
        tmp_path, sensors, world=BLOCKS + floor + system("sensors", "Sensors"), engine=GazeboEngine
    )
    image = ("image", "Image")
    with (
        closing(link),
        listening(link, scan=("laserscan", "LaserScan"), picture=image, depth=image) as heard,
    ):
        wait_for(link, heard)
    ours, theirs = link.readings, {name: kept.popitem()[1] for name, kept in heard.items()}
    pairs = (
        (ours["scan"].ranges, np.array(theirs["scan"].ranges)),
        (ours["depth"].pixels, np.frombuffer(theirs["depth"].data, np.float32)),
    )
    colours = np.frombuffer(theirs["picture"].data, np.uint8).reshape(120, 160, 3)
    for (mine, other), tolerance, share in zip(pairs, (0.01, 1e-4), (0.9, 0.99), strict=True):
        assert np.isclose(mine.ravel(), other, rtol=tolerance).mean() > share
    solid = np.isfinite(ours["depth"].pixels)
    assert (ours["picture"].pixels.argmax(axis=2) == colours.argmax(axis=2))[solid].mean() > 0.97


def test_a_world_that_renders_may_be_silent_for_longer(gazebo, tmp_path, monkeypatch):
    link = rig(tmp_path, world=system("sensors", "Sensors"), engine=GazeboEngine)
    with closing(link):
        monkeypatch.setattr(engine, "STALL_TIMEOUT_S", 0.2)
        group = link._engine._gazebo.server.pid
        os.killpg(group, signal.SIGSTOP)
        wake = threading.Timer(1.0, os.killpg, (group, signal.SIGCONT))
        wake.start()
        try:
            assert link.exchange(TUMBLE).time == 0.01
        finally:
            wake.join()
