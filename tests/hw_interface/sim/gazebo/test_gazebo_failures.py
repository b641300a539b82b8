"""Whatever goes wrong ends with its cause, a readable log and no process left behind."""

import dataclasses
import os
import signal
import subprocess
import sys
import time

import pytest

from controller.types.signals import Command, Wrench
from hw_interface.link import LinkError
from hw_interface.model.scene import load_scene
from hw_interface.sim.gazebo import engine as engine_module

pytestmark = pytest.mark.slow

LATE = """
class Late:
    def pre_update(self, info, ecm):
        if info.iterations > 20:
            raise RuntimeError("late trouble")
def get_system():
    return Late()
"""
PLUGIN = """<plugin filename="gz-sim-python-system-loader-system"
name="gz::sim::systems::PythonSystemLoader"><module_name>late</module_name></plugin>"""


def edited(old, new):
    scene = load_scene()
    assert old in scene.sdf
    return dataclasses.replace(scene, sdf=scene.sdf.replace(old, new))


def fly(engine):
    for _ in range(5000):
        engine.advance(Command(), Wrench())


def all_gone(gz_processes):
    deadline = time.monotonic() + 10
    while gz_processes() and time.monotonic() < deadline:
        time.sleep(0.05)
    return not gz_processes()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("plugins_py.servo_system", "plugins_py.absent", "No module named 'plugins_py.absent'"),
        ("gz-sim-python-system-loader-system", "absent", "Failed to load system plugin .absent"),
        ("<max_rate>10.9", "<max_rate>fast", "<max_rate> must be 1 finite number"),
        ("<child>module_1<", "<child>nothing<", "(exited with|cannot load the world).*nothing"),
    ],
    ids=["module", "loader", "parameter", "sdf"],
)
def test_a_world_that_does_not_load(start, gz_processes, tmp_path, old, new, cause):
    with pytest.raises(LinkError, match=cause):
        start(edited(old, new))
    log = (tmp_path / "gazebo0.log").read_text()
    assert "[Err]" in log or "[error]" in log
    assert "\x1b" not in log
    assert all_gone(gz_processes)


def test_the_log_of_a_failed_start_does_not_fail_the_next(start, tmp_path):
    (tmp_path / "gazebo0.log").write_text("[Err] [PythonSystemLoader.cc:1] stale\n")
    start().advance(Command(), Wrench())


def test_a_plugin_that_raises_in_flight(start, tmp_path, monkeypatch):
    (tmp_path / "late.py").write_text(LATE)
    monkeypatch.setenv("GZ_SIM_SYSTEM_PLUGIN_PATH", str(tmp_path))
    engine = start(edited("</world>", f"{PLUGIN}</world>"))
    with pytest.raises(LinkError, match="plugin failed: RuntimeError: late trouble"):
        fly(engine)


@pytest.mark.parametrize(
    ("blow", "cause"), [(signal.SIGKILL, "ended by signal 9"), (signal.SIGSTOP, "has stalled")]
)
def test_a_server_that_dies_or_stalls(start, gz_processes, monkeypatch, blow, cause):
    engine = start()
    monkeypatch.setattr(engine_module, "STALL_TIMEOUT_S", 1.0)
    (server,) = (process for process in gz_processes() if process.ppid() == os.getpid())
    server.send_signal(blow)
    with pytest.raises(LinkError, match=cause):
        fly(engine)
    engine.close()
    assert all_gone(gz_processes)


@pytest.mark.parametrize("blow", [signal.SIGINT, signal.SIGKILL])
def test_the_server_ends_with_its_host(gazebo, gz_processes, tmp_path, blow):
    command = [sys.executable, "-m", "beetle", "run", "cartwheel", "--backend", "gazebo"]
    with subprocess.Popen([*command, "--out", tmp_path], start_new_session=True) as host:
        log = tmp_path / "cartwheel" / "flight.mcap"
        while not (log.exists() and log.stat().st_size > 30_000):
            assert host.poll() is None
            time.sleep(0.1)
        assert gz_processes()
        os.killpg(host.pid, blow)
    assert all_gone(gz_processes)
    if blow == signal.SIGINT:
        assert '"interrupted"' in log.with_name("result.json").read_text()
