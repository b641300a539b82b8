"""The model in a user's world, under plain `gz sim`: driven by `gz topic`, joined, and paused."""

import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from math import exp

import pytest

from controller.types.signals import Command, Wrench
from hw_interface.link import LinkError
from hw_interface.model.scene import load_scene
from hw_interface.sim.gazebo import engine as engine_module
from hw_interface.sim.gazebo import search

pytestmark = pytest.mark.slow

WORLD = """<sdf version="1.10"><world name="mine"><gravity>0 0 -9.798</gravity>
<model name="ground"><static>true</static><link name="l"><collision name="c">
<geometry><plane><normal>0 0 1</normal><size>99 99</size></plane></geometry>
</collision></link></model>
<include><uri>model://beetle_art_omni</uri></include></world></sdf>"""


HOST = """
import os, signal
from controller.types.signals import Command, Wrench
from hw_interface.model.scene import load_scene
from hw_interface.sim.gazebo.engine import GazeboEngine
engine = GazeboEngine(load_scene(), attach=True)
engine.open()
while True:
    print(engine.advance(Command(thrust=(2.0,) * 4), Wrench()).rotor[0], flush=True)
    os.kill(os.getpid(), signal.SIGSTOP)
"""


def gz(*arguments):
    found = search.find()
    return subprocess.check_output([found.gz, *arguments], env=found.environment(), timeout=60)


def echo(topic):
    lines = gz("topic", "-e", "-n", "1", "--json-output", "-t", f"/model/beetle/{topic}")
    return json.loads(lines.splitlines()[0])


def control(request):
    types = ("--reqtype", "gz.msgs.WorldControl", "--reptype", "gz.msgs.Boolean")
    assert b"true" in gz("service", "-s", "/world/mine/control", *types, "--req", request)


@pytest.fixture
def running(users_server, tmp_path):
    (tmp_path / "mine.sdf").write_text(WORLD)
    users_server(tmp_path / "mine.sdf")
    echo("imu")


def test_gz_topic_drives_the_robot(running):
    command = "position: [0.1, -0.1, 0.1, -0.1], normalized: [0.4, 0.4, 0.4, 0.4]"
    for _ in range(10):  # `gz topic` may publish before it has discovered the subscriber
        gz("topic", "-t", "/model/beetle/command", "-m", "gz.msgs.Actuators", "-p", command)
        if echo("imu_pose")["position"]["z"] > 0.5:
            break
    else:
        pytest.fail("the robot stayed on the floor")
    assert echo("actuators")["position"] == pytest.approx([0.1, -0.1, 0.1, -0.1], abs=0.01)


def test_attach_then_pause_step_and_go_on(running, start, monkeypatch):
    with pytest.raises(LinkError, match=r"weighs 3\.0386 kg and this flight's 3\.0756"):
        start(load_scene(tool="fork"), attach=True)
    engine = start(attach=True)
    with pytest.raises(LinkError, match="another flight is attached"):
        start(attach=True)
    monkeypatch.setattr(engine_module, "STALL_TIMEOUT_S", 1.0)
    ticks, stop = [], []

    def fly():
        while not stop:
            ticks.append(engine.advance(Command(thrust=(2.0,) * 4), Wrench()))

    def settled():
        count = None
        while count != len(ticks):
            count = len(ticks)
            time.sleep(1.2)
        return count

    with ThreadPoolExecutor() as pool:
        flight = pool.submit(fly)
        try:
            control("pause: true")
            paused = settled()
            control("pause: true, multi_step: 30")  # of this world's 1 ms
            assert settled() == paused + 3
        finally:
            stop.append(True)
            control("pause: false")
        flight.result()
    assert len(ticks) == paused + 4
    engine.close()
    time.sleep(0.5)
    assert max(echo("actuators").get("normalized", [0])) < 0.05


def test_a_lost_join_is_sent_again_and_a_host_that_fell_silent_is_told(
    users_server, start, monkeypatch, tmp_path
):
    from hw_interface.sim.gazebo.client import Client

    # So slow that the host keeps pace with the free world, whose states then look like answers.
    slow = '<physics type="dart"><real_time_factor>0.02</real_time_factor></physics><gravity>'
    (tmp_path / "slow.sdf").write_text(WORLD.replace("<gravity>", slow))
    users_server(tmp_path / "slow.sdf")
    echo("imu")
    requests, request = [], Client._request

    def lossy(client, what):
        requests.append(what)
        if len(requests) > 1:
            request(client, what)

    monkeypatch.setattr(Client, "_request", lossy)
    engine = start(attach=True)
    assert requests[:2] == ["join", "join"]
    engine._client._presence.close()  # as if it ran on another machine
    deadline = time.monotonic() + 120
    while "the host is silent" not in (tmp_path / "server.log").read_text():
        assert time.monotonic() < deadline, "the world still waits"
        time.sleep(0.01)
    with pytest.raises(LinkError, match="gave up waiting"):
        engine.advance(Command(), Wrench())


def test_a_stopped_host_holds_the_world_and_a_dead_one_does_not(users_server, tmp_path):
    """SIGSTOP stops every thread, as gdb does. Discovery forgets it after 3 s."""
    scene, log = load_scene(), tmp_path / "server.log"
    assert "<timeout>10<" in scene.sdf
    (tmp_path / "w.sdf").write_text(scene.sdf.replace("<timeout>10<", "<timeout>0.5<"))
    users_server(tmp_path / "w.sdf")
    echo("imu")
    with subprocess.Popen([sys.executable, "-c", HOST], stdout=subprocess.PIPE) as host:
        try:
            host.stdout.readline()
            os.waitpid(host.pid, os.WUNTRACED)
            time.sleep(5)
            host.send_signal(signal.SIGCONT)
            two_ticks = 2 * (1 - exp(-0.02 / scene.robot.rotor_lag))
            assert float(host.stdout.readline()) == pytest.approx(two_ticks)
            assert "silent" not in log.read_text()
        finally:
            host.kill()
    deadline = time.monotonic() + 120
    while "the host is silent" not in log.read_text():
        assert time.monotonic() < deadline, "the world still waits"
        time.sleep(0.05)
