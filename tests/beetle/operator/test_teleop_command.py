"""`beetle teleop` as an operator meets it: in a real terminal, and with a recorded hand."""

import fcntl
import json
import os
import re
import select
import signal
import struct
import subprocess
import sys
import termios
from math import dist, pi, tau
from pathlib import Path
from time import monotonic

import pytest
from contact_flights import has_landed, world_with

from beetle.cli import main
from beetle.log import read
from beetle.rotation import from_rpy

VALVE_HAND = Path(__file__).parents[3] / "examples" / "valve_hand.csv"
FIRST_POSE_TIMEOUT_S = 240  # s, for a busy machine that has yet to compile the solver


def take_the_terminal():
    fcntl.ioctl(0, termios.TIOCSCTTY, 0)
    signal.signal(signal.SIGHUP, signal.SIG_DFL)  # the tests themselves may run under nohup


class Terminal:
    """The command, with a pseudo-terminal as its controlling one."""

    def __init__(self, folder):
        self.near, self.far = os.openpty()
        termios.tcsetwinsize(self.far, (24, 120))
        self.settings = termios.tcgetattr(self.far)
        self.folder, self.screen = folder / "runs" / "teleop", ""
        self.child = subprocess.Popen(
            [sys.executable, "-m", "beetle", "teleop", "--no-report"],
            cwd=folder,
            env={**os.environ, "TERM": "xterm"},
            stdin=self.far,
            stdout=self.far,
            stderr=self.far,
            start_new_session=True,
            preexec_fn=take_the_terminal,
        )

    def until(self, condition, holding=b""):
        """Reads the screen, while a key repeats."""
        deadline = monotonic() + FIRST_POSE_TIMEOUT_S
        while not condition():
            assert monotonic() < deadline, self.screen[-2000:]
            running = self.child.poll() is None  # asked first, so that its last words are read
            os.write(self.near, holding)
            if select.select([self.near], [], [], 0.03)[0]:
                self.screen += os.read(self.near, 65536).decode(errors="replace")
            else:
                assert running, self.screen[-2000:]

    def type(self, keys, answer):
        self.screen = ""
        os.write(self.near, keys)
        self.until(lambda: answer in self.screen)

    def shown(self):
        """The time and the tool's x on the latest status line."""
        lines = re.findall(r"(\d+\.\d) s  ([+-]\d\.\d\d) ", self.screen)
        return tuple(map(float, lines[-1])) if lines else (-1.0, 0.0)

    def result(self):
        return json.loads((self.folder / "result.json").read_text())


@pytest.fixture
def terminal(tmp_path):
    terminal = Terminal(tmp_path)
    try:
        terminal.until(lambda: "operation: holding" in terminal.screen)
        yield terminal
    finally:
        terminal.child.kill()
        terminal.child.wait()
        for end in (terminal.near, terminal.far):
            if end is not None:
                os.close(end)


@pytest.mark.slow
def test_keys_move_the_tool_and_it_holds_when_they_stop(terminal):
    terminal.until(lambda: terminal.shown()[1] > 0.2, holding=b"w")
    terminal.type(b"c", "compensation off")
    released = terminal.shown()[0]
    terminal.until(lambda: terminal.shown()[0] > released + 3)
    terminal.type(b"q", "files in")

    assert terminal.child.wait(FIRST_POSE_TIMEOUT_S) == 0
    assert termios.tcgetattr(terminal.far) == terminal.settings
    ticks = list(read(terminal.folder).ticks())
    flown = [tick for tick in ticks if tick.scored]
    assert [flown[0].reference.compensate, flown[-1].reference.compensate] == [None, False]
    x, y, z = held = flown[-1].target.position
    assert (x > 0.19, y, z) == (True, pytest.approx(0), pytest.approx(1.2))
    assert max(dist(tick.tool.position, held) for tick in flown[-150:]) < 0.02
    assert has_landed(ticks[-1])


@pytest.mark.slow
def test_closing_the_terminal_lands_the_robot(terminal):
    os.close(terminal.near)
    terminal.near = None
    assert terminal.child.wait(FIRST_POSE_TIMEOUT_S) == 1
    assert terminal.result()["end"] == "interrupted"
    assert has_landed(list(read(terminal.folder).ticks())[-1])


def teleop(folder, *args):
    with pytest.raises(SystemExit) as stop:
        main(["teleop", "--no-report", "--out", str(folder), *map(str, args)])
    return stop.value.code


def write_hand(path, seconds, pose_at):
    """At 50 Hz. Where `pose_at` gives None the hand is hidden."""
    poses = ((n / 50, pose_at(n / 50)) for n in range(round(seconds * 50)))
    rows = (",".join(f"{value:.4f}" for value in (t, *pose)) for t, pose in poses if pose)
    path.write_text("\n".join(["t,x,y,z,qw,qx,qy,qz", *rows]))
    return path


def share(t, start, end):
    return min(max((t - start) / (end - start), 0.0), 1.0)


@pytest.mark.slow
def test_a_recorded_hand_leads_the_tool_and_a_gap_holds_it(tmp_path):
    def pose_at(t):
        s = share(t, 2.5, 6.5)
        x = -2 + 0.4 * s + (t > 8)  # it comes back a metre further on
        return None if 7.5 < t < 9 else (x, 1 - 0.2 * s, 1.2 + 0.3 * s, *from_rpy(0, s * pi / 2, 0))

    assert teleop(tmp_path, "--hand-file", write_hand(tmp_path / "hand.csv", 12, pose_at)) == 0
    ticks = list(read(tmp_path / "teleop").ticks())
    for tick in [tick for tick in ticks if tick.scored][800:]:
        assert tick.tool.position == pytest.approx((0.4, -0.2, 1.5), abs=0.02)
        assert tick.tool.orientation == pytest.approx(from_rpy(0, pi / 2, 0), abs=0.02)
    assert has_landed(ticks[-1])


def at_work(folder, world, tool, hand):
    """Starts 15 cm before the world's object, and returns the log."""
    start = ("--position", 1.05, 0, 1.2, "--rpy-deg", 0, 90, 0)
    teleop(folder, "--hand-file", hand, "--world", world, "--tool", tool, *start)
    return read(folder / "teleop")


@pytest.mark.slow
def test_a_recorded_twist_of_the_wrist_turns_the_valve_right_round(tmp_path):
    log = at_work(tmp_path, "valve", "fork", VALVE_HAND)
    ticks = list(log.ticks())
    assert log.result.passed and has_landed(ticks[-1])
    assert ticks[-1].truth.object > tau
    turning = [tick for tick in ticks if tick.scored][1000:3500]
    assert max(dist(tick.truth.external.force, (0, 0, 0)) for tick in turning) < 5


@pytest.mark.slow
def test_a_jammed_valve_ends_the_operators_flight(tmp_path):
    world = world_with(tmp_path, "valve", "<friction>1.05", "<friction>50")
    log = at_work(tmp_path, world, "fork", VALVE_HAND)
    assert log.result.end == "tool_jammed"
    assert has_landed(list(log.ticks())[-1])


@pytest.mark.slow
def test_a_hand_that_goes_through_a_wall_presses_with_25_newtons(tmp_path):
    def pose_at(t):
        return (share(t, 2.2, 3), 0, 1.2, *from_rpy(0, pi / 2, 0))

    log = at_work(tmp_path, "wall", "brush", write_hand(tmp_path / "hand.csv", 8, pose_at))
    for tick in [tick for tick in log.ticks() if tick.scored][600:800]:
        assert tick.truth.external.force[0] == pytest.approx(-25, abs=2)


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ([], "no input"),
        (["--hand-file", "absent.csv"], "absent.csv: No such file"),
        (["--hand-file", "a.csv", "--hand-body", "2"], "not both"),
        (["--hand-file", "a.csv", "--record", "b.csv"], "need --hand-body"),
        (["--hand-body", "2"], "needs the address of motion capture"),
        (["--hand-file", "a.csv", "--position", "0", "0", "nan"], "finite"),
        (["--hand-file", "a.csv", "--position", "0", "0", "-1"], "under the floor"),
        (["--hand-file", "a.csv", "--world", "it's: [odd]"], "it's: [odd]"),
    ],
)
def test_bad_input_is_refused_before_take_off(tmp_path, monkeypatch, capsys, args, message):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    monkeypatch.setattr("sys.stdin", None)
    assert teleop(tmp_path, *args) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_warnings_come_before_the_devices_are_opened(tmp_path, capsys):
    blank = "expect={position_rmse_m: null}"
    assert teleop(tmp_path, "--gamepad", str(tmp_path / "js0"), "--set", blank) == 2
    warning, refusal = capsys.readouterr().err.splitlines()
    assert warning.startswith("beetle: warning: ")
    assert "position_rmse_m is blank" in warning
    assert "js0" in refusal


def test_the_gamepad_halts_before_the_operator_has_control(tmp_path):
    os.mkfifo(pad := tmp_path / "js0")
    thumbs = os.open(pad, os.O_RDWR)
    os.write(thumbs, b"".join(struct.pack("=IhBB", 0, 1, 1, button) for button in (6, 7)))
    with pytest.raises(SystemExit, match="1"):
        main(["teleop", "--gamepad", str(pad), "--no-report", "--out", str(tmp_path)])
    os.close(thumbs)
    assert json.loads((tmp_path / "teleop" / "result.json").read_text())["end"] == "killed"
