"""However the host ends, the motors stop. The host is a real process here, on the real clock."""

import signal
import subprocess
import sys
import time

import pytest

from beetle.inputs.site_file import dump
from controller.types.signals import Command
from hw_interface.link import LinkError

HOST = """
import ctypes, os, resource, sys
from beetle.inputs.site_file import find
from controller.types.signals import Command
from hw_interface.spinal.link import SpinalLink
from types import SimpleNamespace

resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
site = find(sys.argv[1])
link = SpinalLink(site.port, site, SimpleNamespace(max_thrust=23, servo_travel=3.9), None, {hang})
link.open()
link.arm()
os.set_blocking(0, False)
while not sys.stdin.buffer.read(1):
    link.exchange(Command((5, 5, 5, 5)))
{end}
"""


def eventually(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize(
    ("end", "hang", "status"),
    [
        ("raise RuntimeError", 60, 1),
        ("os.kill(os.getpid(), 9)", 60, -signal.SIGKILL),
        ("os.killpg(0, 9)", 60, -signal.SIGKILL),
        ("ctypes.string_at(0)", 60, -signal.SIGSEGV),
        ("ctypes.PyDLL(None).pause()", 1, None),  # hung in C, holding the interpreter's lock
    ],
)
def test_the_motors_stop(live, tmp_path, end, hang, status):
    (tmp_path / "site.yaml").write_text(dump(live.site))
    command = [sys.executable, "-c", HOST.format(end=end, hang=hang), tmp_path / "site.yaml"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True) as host:
        try:
            eventually(lambda: live.firmware.armed and live.firmware.thrusts == (5, 5, 5, 5))
            host.stdin.write(b"!"), host.stdin.flush()
            eventually(lambda: not live.firmware.armed)
            assert (host.wait(30) if status else host.poll()) == status
        finally:
            host.kill()


def test_a_host_that_wakes_from_a_hang_does_not_fly_on(make_rig):
    rig = make_rig(hang_seconds=0.5).armed()
    eventually(lambda: rig.emulator.serve() or not rig.firmware.armed)
    with pytest.raises(LinkError) as caught:
        rig.run(0.05, Command((5, 5, 5, 5)))
    assert caught.value.end == "host_hung" and not rig.firmware.armed


def test_the_watchdog_goes_with_the_link(rig):
    process = rig.armed().link._watchdog.process
    rig.link.close()
    assert process.poll() == 0
