"""How the benchmark takes its figures. What they come to is the machine's affair."""

import json

import pytest

from beetle.studies.bench import measure
from beetle.studies.bench.gazebo import time_gazebo
from beetle.studies.bench.setpoint import SOLVES, SetPoint
from controller.core import Controller
from hw_interface.sim.gazebo.server import Gazebo


@pytest.mark.slow
def test_the_baseline_is_timed_whole_and_all_along_the_flight(command, monkeypatch, tmp_path):
    ticks, solved_at, step, pose = [], [], Controller.step, SetPoint.pose
    monkeypatch.setattr(Controller, "step", lambda *given: ticks.append(None) or step(*given))
    monkeypatch.setattr(
        SetPoint, "pose", lambda *given: solved_at.append(len(ticks)) or pose(*given)
    )
    before_resets, time_reset = [], measure.time_reset
    monkeypatch.setattr(
        measure, "time_reset", lambda *given: before_resets.append(len(ticks)) or time_reset(*given)
    )
    (path := tmp_path / "short.yaml").write_text("path: [{t: 0, position: [0, 0, 0.7]}, {t: 1}]")
    status, text, _ = command("bench", path, "--rounds", 1, "--json", "--no-gazebo")
    found, flight = json.loads(text), before_resets[0] / 2  # the first flight times the parts
    assert status == 0 and len(solved_at) == SOLVES
    assert solved_at[0] == flight + 1 and solved_at[-1] > 1.9 * flight
    parts = {"estimators", "health", "references", "solver", "rest", "simulator", "log"}
    assert found.pop("gazebo") is None
    simulator = found.pop("simulator")
    assert set(simulator) == {"tick_ms", "mujoco_ms", "ratio"} and min(simulator.values()) > 0
    env_step = found.pop("env_step")
    assert min(env_step[kind][hz] for kind in ("pose", "actuators") for hz in ("10", "100")) > 0
    reset = found.pop("reset")
    assert set(reset) == {"ms", "ticks"} and min(reset.values()) > 0
    assert set(found.pop("parts_ms")) == parts and min(found.values()) > 0


@pytest.mark.slow
def test_gazebo_alone_steps_the_same_world_as_often_as_the_flight(gazebo, monkeypatch, tmp_path):
    ticks, runs, step, run_server = [], [], Controller.step, Gazebo.run_server
    monkeypatch.setattr(Controller, "step", lambda *given: ticks.append(None) or step(*given))
    monkeypatch.setattr(
        Gazebo, "run_server", lambda *given: runs.append(given[1:]) or run_server(*given)
    )
    (path := tmp_path / "short.yaml").write_text("path: [{t: 0, position: [0, 0, 0.7]}, {t: 1}]")
    found = time_gazebo(str(path), "default", None, 1)
    (world, steps), _ = runs
    assert steps == 4 * len(ticks) and world.count("<plugin") == 1 and "rotor_4" in world
    assert found.ratio == found.flight_s / found.alone_s
