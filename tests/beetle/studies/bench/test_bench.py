"""How the benchmark takes its figures. What they come to is the machine's affair."""

import json

import pytest

from beetle.studies.bench import measure
from beetle.studies.bench.setpoint import SOLVES, SetPoint
from controller.core import Controller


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
    status, text, _ = command("bench", path, "--rounds", 1, "--json")
    found, flight = json.loads(text), before_resets[0] / 2  # the first flight times the parts
    assert status == 0 and len(solved_at) == SOLVES
    assert solved_at[0] == flight + 1 and solved_at[-1] > 1.9 * flight
    parts = {"estimators", "health", "references", "solver", "rest", "simulator", "log"}
    simulator = found.pop("simulator")
    assert set(simulator) == {"tick_ms", "mujoco_ms", "ratio"} and min(simulator.values()) > 0
    env_step = found.pop("env_step")
    assert min(env_step[kind][hz] for kind in ("pose", "actuators") for hz in ("10", "100")) > 0
    reset = found.pop("reset")
    assert set(reset) == {"ms", "ticks"} and min(reset.values()) > 0
    assert set(found.pop("parts_ms")) == parts and min(found.values()) > 0
