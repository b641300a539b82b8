"""`beetle board`, the site file, and the operator's terminal."""

import json
import os
import select
import signal
import subprocess
import sys
import termios
import time
from dataclasses import replace

import pytest

from beetle.cli import main
from beetle.errors import InputError
from beetle.inputs import site_file
from beetle.operator.board.monitor import Monitor
from hw_interface.spinal.motors import MotorTable
from hw_interface.spinal.protocol.endpoints import REQUEST_TOPICS, TIME, Receive, Send
from hw_interface.spinal.protocol.framing import Parser, encode
from hw_interface.spinal.protocol.messages import Battery

BEETLE = [sys.executable, "-m", "beetle"]
VOLUME = "volume: {low: [-1, -1, -0.1], high: [1, 1, 2]}\n"


def board(*args):
    with pytest.raises(SystemExit) as caught:
        main(["board", *map(str, args)])
    return caught.value.code


def test_the_template_is_a_site_file_and_is_found_in_the_users_folder(capsys):
    assert site_file.find(None) is None and board("site") == 0
    site_file.default_path().parent.mkdir(parents=True)
    site_file.default_path().write_text(capsys.readouterr().out, encoding="utf-16")
    site = site_file.find(None)
    assert (site.port, site.motors) == ("/dev/flight_controller", MotorTable())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("port: /dev/x", "volume is missing"),
        ("volume: {low: [0, 0, 0], high: [1, 1, 0]}", "low must be below high"),
        (VOLUME + "format: 2", ":2: format"),
        (VOLUME + "mocap: {rigidbody: 2}", "did you mean 'rigid_body'"),
        (VOLUME + "mocap: {server: motive-pc}", "IPv4 address"),
        (VOLUME + "mocap: {multicast_group: 192.0.2.1}", "must be a multicast"),
        (VOLUME + "mocap: {latency_s: 10}", "seconds"),
        (VOLUME + "mocap: {marker_offset: {position: [0, 0, 45]}}", "metres"),
        (VOLUME + "servo_zero_ticks: [0, 0, 0, 0]", "1792 to 2304"),
        (VOLUME + "motors: {rows: []}", "1 to 10 rows"),
        (VOLUME + "motors: {min_duty: 0.8}", "min_duty"),
        (VOLUME + "motors: {force_landing_thrust: 9}", "would climb"),
        (
            VOLUME
            + "motors: {rows: [{volts: 24, max_thrust: 22, polynomial: [0, 3, -14, 32, 52]}]}",
            "must rise from about 50",
        ),
    ],
)
def test_a_bad_site_file(tmp_path, text, words):
    (tmp_path / "site.yaml").write_text(text)
    with pytest.raises(InputError, match=words):
        site_file.find(tmp_path / "site.yaml")


def test_the_monitor_prints_each_message_and_says_nothing_that_moves_the_robot(rig, capsys):
    heard, receive = bytearray(), rig.firmware.receive
    rig.firmware.receive = lambda data: (heard.extend(data), receive(data))
    rig.tamper(Receive.BATTERY, lambda m: Battery(float("nan")) if rig.clock.now() > 2 else m)
    with Monitor(rig.emulator.port, rig.emulator.site, rig.clock) as monitor:
        monitor.print_json(3.0)
        assert not monitor.problems()
    records = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    kinds = {
        kind: [r for r in records if r["kind"] == kind] for kind in {r["kind"] for r in records}
    }
    assert len(kinds["imu"]) == pytest.approx(600, abs=2)
    assert kinds["imu"][0] == {"kind": "imu", "acc": [0, 0, pytest.approx(9.8)], "gyro": [0, 0, 0]}
    assert kinds["servos"][0]["angles"] == kinds["rotors"][0]["rpm"] == [0, 0, 0, 0]
    assert [kinds["battery"][i]["volts"] for i in (0, -1)] == [pytest.approx(24.8), None]
    assert kinds["mocap"][0]["position"] == pytest.approx([0.3, -0.2, 0.16])
    assert {frame.topic for frame in Parser().feed(heard)} == {REQUEST_TOPICS, TIME}


def test_the_table_shows_what_is_wrong(rig, capsys):
    del rig.firmware.ids[Send.MODE]
    rig.emulator.robot.edit = lambda sensors: replace(sensors, mocap=())
    with Monitor(rig.emulator.port, rig.emulator.site, rig.clock) as monitor:
        monitor.show_table(0.5)
    shown = capsys.readouterr().out
    assert all(
        w in shown for w in ("24.80", "no data", "set_control_mode is missing", "not tracked")
    )


def test_the_disarm_command(live):
    live.firmware.armed = True
    assert board("disarm", "--port", live.port) == 0 and not live.firmware.armed


@pytest.mark.parametrize(
    ("args", "words"),
    [
        (["monitor"], "--port"),
        (["monitor", "--port", "nothing"], "does not exist"),
        (["monitor", "--port", "nothing", "--seconds", "nan"], "--seconds"),
        (["check", "--port", "nothing"], "needs a terminal"),
        (["check", "servo"], "did you mean 'servos'"),
        (["emulate", "--plant", "real", "--mocap-port", "0"], "no plant"),
        (["latency", "--seconds", "0"], "1 to 3600"),
    ],
)
def test_bad_input_is_one_line(args, words, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert board(*args) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line


@pytest.mark.slow
def test_the_emulator_serves_a_monitor_and_reports_a_bad_host(capsys):
    command = [*BEETLE, "board", "emulate", "--mocap-port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as emulator:
        try:
            port, site = (emulator.stdout.readline().split()[1] for _ in range(2))
            assert board("monitor", "--site", site, "--seconds", 0.5, "--json") == 0
            assert '"kind": "imu"' in capsys.readouterr().out
            line = os.open(port, os.O_WRONLY | os.O_NOCTTY)
            os.write(line, encode(77)), os.close(line)
            assert any("host fault: id 77" in said for said in emulator.stdout)
            emulator.send_signal(signal.SIGTERM)
            assert emulator.wait(30) == 1 and not os.path.exists(site)  # noqa: PTH110
        finally:
            emulator.kill()


OPERATOR = """
import fcntl, sys, termios, beetle
from hw_interface.spinal import link

class Idle:
    status = beetle.Status(beetle.Phase.SPIN_UP)
    def step(self, sensors, reference):
        return beetle.Command()

fcntl.ioctl(0, termios.TIOCSCTTY)
link.HANG_SECONDS = 60
options = dict(backend="spinal", tuning="paper", site=sys.argv[1], out=None)
print("ended", beetle.run("hover", controller=lambda *_: Idle(), **options).end)
"""


@pytest.mark.slow
def test_at_a_real_terminal_arm_confirms_and_space_kills(live, tmp_path):
    (tmp_path / "site.yaml").write_text(site_file.dump(live.site))
    keyboard, terminal = os.openpty()
    before, screen = termios.tcgetattr(terminal), bytearray()

    def until(condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline, screen
            if select.select([keyboard], [], [], 0.02)[0]:
                screen.extend(os.read(keyboard, 4096))

    os.write(keyboard, b"no\n")  # typed ahead, so it is no answer
    command = [sys.executable, "-c", OPERATOR, tmp_path / "site.yaml"]
    files = {"stdin": terminal, "stdout": terminal, "stderr": terminal}
    with subprocess.Popen(command, **files, start_new_session=True) as host:
        try:
            until(lambda: b"Type 'arm'" in screen)
            assert not live.firmware.armed
            os.write(keyboard, b"arm\n")
            until(lambda: live.firmware.armed)
            os.write(keyboard, b"\x1a\x13 ")  # Ctrl-Z and Ctrl-S must freeze nothing
            until(lambda: b"ended killed" in screen)
            assert not live.firmware.armed and termios.tcgetattr(terminal) == before
        finally:
            host.kill()
            os.close(keyboard), os.close(terminal)
