"""Whole flights, with the controller in the loop. ci/fly.sh flies the shipped scenarios."""

import json
import subprocess
import sys
from contextlib import ExitStack
from math import degrees, dist, hypot

import pytest

import beetle
from beetle.log import read
from controller.safety.mitigation import Mitigation
from controller.types.rotation import arc

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("gazebo")]

TURN = [
    {"t": 0, "position": [0, 0, 0.8], "rpy_deg": [0, 0, 0]},
    {"t": 3, "position": [0.6, 0, 0.8], "rpy_deg": [0, 90, 0]},
    {"t": 4},
]
PASSING = ("mocap_off", "mocap_frozen", "mocap_jump", "mocap_delay", "command_delay", "wind")


def scenario(folder, **spec):
    (folder / "turn.yaml").write_text(json.dumps({"path": TURN, **spec}))
    return folder / "turn.yaml"


@pytest.fixture
def unprobed(monkeypatch):
    """One count of an encoder can decide whether a servo is probed, and so part two flights."""
    monkeypatch.setattr(Mitigation, "adjusted", lambda _, command, __: command)


def test_pushes_and_faults_do_the_same_in_both_engines(tmp_path):
    faults = [{"t": 0.5 * k, "seconds": 0.2, "kind": kind} for k, kind in enumerate(PASSING)]
    faults += [
        {"t": 0.3, "seconds": 0.05, "kind": "imu_off"},
        {"t": 0.8, "seconds": 0.5, "kind": "command_loss", "share": 0.5},
        {"t": 1.8, "seconds": 0.5, "kind": "rotor_weak"},
        {"t": 3.2, "seconds": 60, "kind": "battery_sag"},
    ]
    file = scenario(tmp_path, faults=faults, pushes=[{"t": 1, "seconds": 1, "force": [0, 3, 0]}])
    ours, theirs = [], []
    for backend, ticks in (("gazebo", ours), ("embedded", theirs)):
        result = beetle.run(file, backend=backend, out=None, progress=ticks.append)
        assert result.end == "battery_low"
    assert abs(len(ours) - len(theirs)) < 10
    scored = [(a.truth.tool, b.truth.tool) for a, b in zip(ours, theirs, strict=False) if a.scored]
    assert len(scored) > 320
    for a, b in scored:
        assert dist(a.position, b.position) < 0.005
        assert degrees(hypot(*arc(a.orientation, b.orientation))) < 0.5


def test_the_measured_plant_flies_alike_in_both_engines(tmp_path, unprobed):
    file, ours, theirs = scenario(tmp_path, plant="measured"), [], []
    for backend, ticks in (("gazebo", ours), ("embedded", theirs)):
        result = beetle.run(file, backend=backend, tuning="paper", out=None, progress=ticks.append)
        assert result.end == "completed"
    scored = [(a.truth.tool, b.truth.tool) for a, b in zip(ours, theirs, strict=False) if a.scored]
    assert len(scored) > 390
    for a, b in scored:
        assert dist(a.position, b.position) < 0.005
        assert degrees(hypot(*arc(a.orientation, b.orientation))) < 0.5


def test_one_seed_gives_the_same_commands_alone_and_twice_at_once_under_load(tmp_path):
    file, alone = scenario(tmp_path), []
    assert beetle.run(file, backend="gazebo", seed=3, out=None, progress=alone.append).passed
    run = [sys.executable, "-m", "beetle", "run", file, "--backend", "gazebo", "--seed", "3"]
    with ExitStack() as stack:
        for _ in range(2):
            hog = stack.enter_context(subprocess.Popen([sys.executable, "-c", "while 1: pass"]))
            stack.callback(hog.kill)
        flights = [subprocess.Popen([*run, "--no-report", "--out", tmp_path / n]) for n in "ab"]
        assert [flight.wait() for flight in flights] == [0, 0]
    for name in "ab":
        ticks = read(tmp_path / name / "turn" / "flight.mcap").ticks()
        assert [tick.command for tick in ticks] == [tick.command for tick in alone]


def test_the_boards_faults_do_the_same_in_both_engines_in_every_phase(tmp_path, unprobed):
    faults = [
        {"t": 0, "seconds": 0.1, "kind": "esc_garbage", "bytes": 8, "phase": "takeoff"},
        {"t": 0, "seconds": 0.1, "kind": "esc_shifted"},
        {"t": 0, "seconds": 0.3, "kind": "servo_limp", "arm": 2, "phase": "landing"},
    ]
    file, ours, theirs = scenario(tmp_path, faults=faults), [], []
    for backend, ticks in (("gazebo", ours), ("embedded", theirs)):
        beetle.run(file, backend=backend, out=None, progress=ticks.append)
    for a, b in zip(ours, theirs, strict=False):
        assert a.truth.servo == pytest.approx(b.truth.servo, abs=0.05)
        assert dist(a.truth.cog, b.truth.cog) < 0.01
