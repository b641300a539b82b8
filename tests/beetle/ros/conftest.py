import json
import os
import socket
import subprocess
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import pytest

HERE = Path(__file__).parent
RCLPY = "BEETLE_RCLPY_PYTHON"


class Peer:
    """Each function of rclpy_peer.py is a method."""

    def __init__(self, process):
        self._process = process

    def __getattr__(self, name):
        return partial(self._call, name)

    def _call(self, name, *arguments, **options):
        print(json.dumps([name, arguments, options]), file=self._process.stdin, flush=True)
        return json.loads(self._process.stdout.readline())


def _is_free(domain):
    """Discovery writes to these ports, so nothing else may be behind them."""
    try:
        with ExitStack() as stack:
            for port in range(7400 + 250 * domain, 7400 + 250 * (domain + 1)):
                probe = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
                probe.bind(("127.0.0.1", port))
    except OSError:
        return False
    return True


@pytest.fixture
def domain(monkeypatch):
    """One of its own, below the ports that the kernel gives out."""
    pytest.importorskip("cyclonedds", reason="needs the extra `ros`")
    first = os.getpid()
    number = next(filter(_is_free, (40 + (first + step) % 60 for step in range(60))))
    monkeypatch.setenv("ROS_DOMAIN_ID", str(number))
    monkeypatch.delenv("ROS_DISTRO", raising=False)
    return number


@pytest.fixture
def peer(domain, tmp_path, monkeypatch):
    if not (python := os.environ.get(RCLPY)):
        pytest.skip(f"needs rclpy: set {RCLPY} to what ci/install-rclpy.sh prints")
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))  # a site file may name an interface
    settings = {
        "ROS_DOMAIN_ID": str(domain),
        "RMW_IMPLEMENTATION": "rmw_fastrtps_cpp",
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",  # which leaves it to the profile
        "FASTDDS_DEFAULT_PROFILES_FILE": str(HERE / "loopback.xml"),
        "ROS_LOG_DIR": str(tmp_path / "ros_log"),
        "OPENBLAS_NUM_THREADS": "1",
    }
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([python, HERE / "rclpy_peer.py"], env=settings, **pipes) as process:
        try:
            yield Peer(process)
        finally:
            process.kill()
