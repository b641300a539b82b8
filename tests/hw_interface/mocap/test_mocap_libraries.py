"""Vicon, Qualisys and VRPN, through their real libraries."""

import os
import select
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import pytest
from mocap_servers import SERVERS
from scipy.spatial.transform import Rotation

from beetle import InputError
from beetle.inputs import site_file
from beetle.operator.board.emulation import simulated_robot
from controller.types.signals import Command
from hw_interface.clock import Clock
from hw_interface.link import LinkError
from hw_interface.mocap import library
from hw_interface.mocap.client import open_client
from hw_interface.mocap.config import MarkerOffset, Mocap
from hw_interface.model.scene import load_scene
from hw_interface.spinal.emulator.server import Emulator
from hw_interface.spinal.emulator.stepped import SteppedClock
from hw_interface.spinal.link import SpinalLink

POSITION, ATTITUDE = (1.0, -2.0, 0.5), Rotation.from_euler("ZYX", [40, 90, -110], degrees=True)
VOLUME = "volume: {low: [-1, -1, 0], high: [1, 1, 2]}\n"
each_system = pytest.mark.parametrize("system", list(SERVERS))


@pytest.fixture
def stack():
    if not (find_spec("motioncapture") and find_spec("qtm_rt")):
        pytest.skip("needs the extra `mocap`")
    with ExitStack() as stack:
        yield stack


def serve(stack, system, port=0):
    bodies = {"wand": ((9, 9, 9), Rotation.identity()), "beetle 1": (POSITION, ATTITUDE)}
    return stack.enter_context(closing(SERVERS[system](bodies, port)))


def connect(stack, system, server, **keys):
    config = Mocap(system, port=server.port, **{"rigid_body": "beetle 1", "up": "z"} | keys)
    return stack.enter_context(closing(open_client(config, Clock())))


def until(client, found):
    """What `found` makes of a poll's poses, once that is true."""
    deadline = time.monotonic() + 60
    while not (result := found(client.poll())):
        assert time.monotonic() < deadline, client.trouble()
        select.select(client.filenos(), [], [], 0.02)
    return result


def pose(client):
    return until(client, lambda poses: poses)[-1]


def says(client, words):
    return until(client, lambda poses: not poses and words in client.trouble())


def processes(group):
    """Those of a process group that still run."""
    found = []
    for file in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            state, _, its_group = file.read_text().rpartition(")")[2].split()[:3]
            found += [int(file.parent.name)] * (int(its_group) == group and state != "Z")
    return found


def ends(group):
    deadline = time.monotonic() + 60
    while processes(group) and time.monotonic() < deadline:
        time.sleep(0.05)
    return not processes(group)


@pytest.mark.slow
@each_system
def test_poses_come_stop_and_return(stack, system):
    server = serve(stack, system)
    offset = MarkerOffset((0.1, 0.0, 0.2), (0, 0, 90))
    client = connect(stack, system, server, marker_offset=offset)
    found, imu = pose(client), ATTITUDE * Rotation.from_euler("z", -90, degrees=True)
    assert found.position == pytest.approx(POSITION - imu.apply(offset.position), abs=1e-5)
    seen = Rotation.from_quat(found.orientation, scalar_first=True)
    assert (seen.inv() * imu).magnitude() < 1e-5
    assert found.time <= time.monotonic() - client.config.latency_s

    server.bodies["beetle 1"] = None
    says(client, "does not track the rigid body 'beetle 1'")
    assert client.trouble().endswith("in view are: 'wand'")
    server.silent = True
    says(client, "no frames arrive")
    server.close()
    says(client, "no connection" if system == "qualisys" else "Connection refused")
    serve(stack, system, server.port)
    assert pose(client).position == found.position


def test_y_up_becomes_z_up(stack):
    server = serve(stack, "vrpn")
    server.bodies["beetle 1"] = (1, 2, 3), Rotation.from_euler("y", 60, degrees=True)
    found = pose(connect(stack, "vrpn", server, up="y"))
    assert found.position == pytest.approx((1, -3, 2))
    assert found.orientation == pytest.approx((0.75**0.5, 0, 0, 0.5), abs=1e-6)


def test_a_frame_of_qualisys_that_waited_keeps_its_time(stack):
    server = serve(stack, "qualisys")
    client = connect(stack, "qualisys", server)
    pose(client)
    start = time.monotonic()
    server.clock = lambda: start + (time.monotonic() - start) / 2  # each waits longer than the last
    assert until(client, lambda poses: poses and time.monotonic() - poses[-1].time > 0.3)


@pytest.mark.slow
def test_a_library_that_crashes_is_started_again_and_one_that_hangs_is_ended(stack):
    client = connect(stack, "vicon", serve(stack, "vicon"))
    pose(client)
    group = client.process.pid
    (fork,) = set(processes(group)) - {group}
    os.kill(fork, signal.SIGKILL)
    says(client, "its library crashed")
    pose(client)
    os.killpg(group, signal.SIGSTOP)
    until(client, lambda poses: not poses)
    client.close()
    assert ends(group)


def test_a_reader_that_has_ended_is_named_and_not_waited_on(stack):
    client = connect(stack, "vrpn", serve(stack, "vrpn"))
    os.killpg(client.process.pid, signal.SIGKILL)
    says(client, "has ended")
    assert not client.filenos() and not client.poll()


@pytest.mark.slow
def test_the_library_does_not_outlive_a_killed_host(stack):
    server = serve(stack, "vicon")
    server.silent = True
    program = (
        "import os; from hw_interface.mocap.client import *\n"
        f"print(open_client(Mocap('vicon', port={server.port}), Clock()).process.pid, flush=True)\n"
        "os.kill(os.getpid(), 9)"
    )
    assert ends(int(subprocess.run([sys.executable, "-c", program], capture_output=True).stdout))


class PacedClock(SteppedClock):
    """No faster than the wall clock, which the library follows."""

    def wait(self, files, until):
        time.sleep(0.005)
        return super().wait(files, until)


@pytest.mark.slow
def test_the_link_takes_its_poses_from_the_sites_system(stack, write, monkeypatch):
    monkeypatch.setattr("hw_interface.spinal.link._CHECK_SECONDS", 30)
    server = serve(stack, "vicon")
    text = f"mocap: {{system: Vicon, port: {server.port}, rigid_body: beetle 1}}"
    site = site_file.find(write("site.yaml", VOLUME + text))
    board = stack.enter_context(closing(Emulator(stack.enter_context(simulated_robot()), site)))
    assert board.site.mocap.system == "natnet"  # a rehearsal needs no Vicon
    link = SpinalLink(board.port, site, load_scene().robot, PacedClock(board), 60)
    stack.enter_context(closing(link)).open()
    poses = next(filter(None, (link.exchange(Command()).mocap for _ in range(3000))))
    assert poses[0].position == pytest.approx(POSITION)


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setattr(library, "find_spec", lambda name: None)
    with pytest.raises(LinkError, match=r"vicon needs a library: .+ -m pip install motioncapture"):
        open_client(Mocap("vicon"), Clock())


@pytest.mark.parametrize(
    ("mocap", "words"),
    [
        ("{system: optitrack}", "expected 'natnet', 'vicon'"),
        ("{system: none}", "must come to an odometry_port"),
        ("{system: vrpn}", "does not say which axis is up"),
        ("{system: vicon, up: y}", "always gives z up"),
        ("{system: vicon, rigid_body: [a]}", "must be the body's name"),
        ("{system: vicon, port: 0}", "port must be from 1 to 65535"),
        ("{system: qualisys, command_port: 22223}", "command_port is only for natnet"),
        ("{rigid_body: beetle}", "must be a streaming id"),
        ("{rigid_body: true}", "must be a streaming id"),
        ("{port: 801}", "port is not for natnet"),
    ],
)
def test_a_site_that_contradicts_itself_is_refused(write, mocap, words):
    with pytest.raises(InputError, match=words):
        site_file.find(write("site.yaml", f"{VOLUME}mocap: {mocap}"))


def test_a_site_that_names_no_system_is_motives_with_y_up(write):
    mocap = site_file.find(write("site.yaml", VOLUME + "mocap: {rigid_body: '7'}")).mocap
    assert (mocap.system, mocap.rigid_body) == ("natnet", 7)
    assert mocap.imu_pose(0, (1, 2, 3), (1, 0, 0, 0)).position == (1, -3, 2)


@pytest.mark.parametrize("system", ["vicon", "qualisys"])
def test_the_printed_site_has_z_up_once_it_names_another_system(write, system):
    site = site_file.find(write("site.yaml", site_file.template().replace("natnet ", system + " ")))
    assert site.mocap.imu_pose(0, (1, 2, 3), (1, 0, 0, 0)).position == (1, 2, 3)
    again = replace(site, mocap=replace(site.mocap, rigid_body="007"))
    assert site_file.find(write("again.yaml", site_file.dump(again))) == again
