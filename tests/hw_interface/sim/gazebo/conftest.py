import os
import re
import subprocess

import psutil
import pytest

from hw_interface.model.scene import load_scene
from hw_interface.sim.gazebo.engine import GazeboEngine


@pytest.fixture
def start(gazebo, tmp_path):
    """Opens engines, and closes them after the test."""
    engines = []

    def opened(scene=None, **options):
        log = tmp_path / f"gazebo{len(engines)}.log"
        engines.append(GazeboEngine(scene or load_scene(), log_path=log, **options))
        engines[-1].open()
        return engines[-1]

    yield opened
    for engine in engines:
        engine.close()


@pytest.fixture
def gz_processes(monkeypatch, tmp_path):
    """Lists the living Gazebo processes that this test has started, orphans too."""
    monkeypatch.setenv("BEETLE_TEST", str(tmp_path))

    def find():
        return [
            process
            for process in psutil.process_iter(["environ", "cmdline"])
            if (process.info["environ"] or {}).get("BEETLE_TEST") == str(tmp_path)
            and re.search(r"gz.sim\b", " ".join(process.info["cmdline"] or ()))
            and os.getpgid(process.pid) != os.getpgrp()
        ]

    return find


@pytest.fixture
def users_server(gazebo, monkeypatch, tmp_path):
    """Starts plain `gz sim` on a world file as the manual says, in a partition of the test's."""
    from beetle.operator.doctor import gazebo_exports

    monkeypatch.setenv("GZ_PARTITION", f"test-{os.getpid()}-{tmp_path.name}")
    monkeypatch.setenv("GZ_IP", "127.0.0.1")
    servers = []

    def run(world):
        script = f'{gazebo_exports()}\nexec gz sim -s -r "$0"'
        with (tmp_path / "server.log").open("wb") as log:
            servers.append(subprocess.Popen(["sh", "-c", script, world], stdout=log, stderr=log))

    yield run
    for server in servers:
        server.kill()
        server.wait()
