"""Whole flights from noisy sensors: shipped scenarios on `measured`, others on `realistic`."""

import json
import re
from dataclasses import replace
from functools import partial
from math import dist, hypot
from pathlib import Path

import numpy as np
import pytest

import beetle
from beetle.cli import main
from controller.core import Controller
from controller.types.reference import Trajectory

pytestmark = pytest.mark.slow
PAPERS = ["pitch_roll_360", "cartwheel", "singular_steps"]
thorough = partial(pytest.param, marks=pytest.mark.thorough)


def fly(scenario, **options):
    ticks = []
    return beetle.run(scenario, out=None, progress=ticks.append, **options), ticks


def errors(result):
    return hypot(*result.rmse.position_m), hypot(*result.rmse.attitude_deg)


@pytest.fixture
def path(tmp_path):
    def write(*rows):
        (tmp_path / "path.yaml").write_text(json.dumps({"path": rows}))
        return tmp_path / "path.yaml"

    return lambda *rows: write({"t": 0, "position": [0, 0, 1.5]}, *rows)


@pytest.mark.parametrize("name", [*PAPERS, "hover", "lemniscate", "diagonal_flip"])
def test_default_meets_the_scenarios_criteria(name):
    result, ticks = fly(name, seed=7)
    assert result.passed, result.criteria
    changes = np.diff([tick.command.thrust for tick in ticks if tick.scored], axis=0)
    assert np.abs(changes).mean() * 100 < (8 if name == "diagonal_flip" else 6)  # N/s; it unwinds
    assert {"position_rmse_m", "attitude_rmse_deg"} <= {one.name for one in result.criteria}


@pytest.mark.parametrize("seed", [0, thorough(1), thorough(2)])
def test_a_random_path_is_tracked_to_2_cm_and_2_degrees(path, seed):
    random = np.random.default_rng(seed)
    rows = [
        {
            "t": 4 * leg,
            "position": random.uniform([-0.5, -0.5, 1.2], [0.5, 0.5, 2]).tolist(),
            "rpy_deg": random.uniform(-180, 180, 3).tolist(),
        }
        for leg in range(1, 5)
    ]
    result, _ = fly(path(*rows), seed=seed)
    assert result.end == "completed"
    assert np.less(errors(result), (0.02, 2)).all()


@pytest.mark.parametrize("turn", [[0, 720, 0], thorough([-660, 288, 0])])
def test_the_servos_unwind_through_whole_revolutions(path, robot, turn):
    result, ticks = fly(path({"t": 24, "turn_deg": turn}))
    assert result.end == "completed"
    assert np.less(errors(result), (0.02, 2)).all()
    assert max(dist(t.tool.position, t.target.position) for t in ticks if t.scored) < 0.03
    assert np.abs([tick.truth.servo for tick in ticks]).max() < robot.servo_travel


@pytest.mark.parametrize("tuning", ["paper", "default"])
@pytest.mark.parametrize(("far", "bound"), [(10.0, 1.0), (1.0, 0.2)])
def test_any_set_point_is_reached_within_the_speed_bound(tuning, far, bound):
    def script(flight):
        here, there = (Trajectory.hold(beetle.Pose((x, 0.0, 1.2))) for x in (0.0, far))
        yield beetle.Reference(here)
        while flight.time < far / bound + 4:
            yield beetle.Reference(there)

    result, ticks = fly(script, tuning=tuning, set={"tuning.nmpc.limits.velocity": bound})
    scored = [tick for tick in ticks if tick.scored]
    assert result.end == "completed"
    assert dist(scored[-1].tool.position, (far, 0, 1.2)) < 0.12
    assert np.abs(np.diff([tick.truth.cog for tick in scored], axis=0)).max() * 100 < bound + 0.1


@pytest.mark.parametrize("tuning", [thorough("paper"), "default"])
def test_either_sign_of_any_quaternion_gives_the_same_commands(path, tuning):
    random = np.random.default_rng(0)

    def flipped(one):
        sign = random.choice([-1.0, 1.0]).item()
        return replace(one, orientation=tuple(sign * part for part in one.orientation))

    class Flipping(Controller):
        def step(self, sensors, reference):
            trajectory = Trajectory(map(flipped, reference.trajectory.knots))
            sensors = replace(sensors, mocap=tuple(map(flipped, sensors.mocap)))
            return super().step(sensors, replace(reference, trajectory=trajectory))

    scenario = path({"t": 4, "turn_deg": [0, 60, 270]})
    plain, mixed = (fly(scenario, tuning=tuning, controller=c)[1] for c in (None, Flipping))
    assert [tick.command for tick in plain] == [tick.command for tick in mixed]


def test_the_seed_decides_the_flight(path):
    first, again, other = ([t.command for t in fly(path({"t": 1}), seed=s)[1]] for s in (3, 3, 4))
    assert first == again != other


def test_a_rotor_with_the_wrong_sign_fails_with_a_named_reason(tmp_path, monkeypatch):
    def wrong(robot, *rest):
        (x, y, z), *others = robot.rotor_positions
        return Controller(replace(robot, rotor_positions=((x, -y, z), *others)), *rest)

    monkeypatch.setattr("beetle.flight.runner.Controller", wrong)
    with pytest.raises(SystemExit) as ended:
        main(["run", "cartwheel", "--out", str(tmp_path)])
    result = json.loads((tmp_path / "cartwheel" / "result.json").read_text())
    assert ended.value.code == 1
    assert result["end"] in ("takeoff_failed", "lost_control", "crashed")


def test_the_learner_finds_the_extra_mass_and_leaves_no_external_force(path, robot):
    settings = {"plant.mass_scale": 1.1, "plant.rotor_gains": [1, 1, 1, 1]}
    _, ticks = fly(path({"t": 6, "turn_deg": [90, 0, 0]}, {"t": 8}), set=settings)
    held = [tick.status for tick in ticks if tick.scored][-150:]
    lacking = np.mean([status.model_error.force for status in held], axis=0)
    assert lacking == pytest.approx([0, 0, -0.1 * robot.mass * robot.gravity], abs=0.5)
    assert hypot(*np.mean([status.external.force for status in held], axis=0)) < 0.3


def test_a_push_that_creeps_up_is_not_learnt_as_model_error(path):
    push = {"t": 2, "seconds": 3, "ramp": 1.5, "force": [3, 0, 0]}
    _, ticks = fly(path({"t": 4.9}), set={"pushes": [push], "compensate": False})
    held = [tick for tick in ticks if tick.scored][-80:]
    missed = [np.subtract(t.status.external.torque, t.truth.external.torque) for t in held]
    assert held[-1].truth.external.torque[1] > 0.7
    assert hypot(*np.mean(missed, axis=0)) < 0.07


@pytest.mark.parametrize("name", ["cartwheel", "lemniscate"])
def test_on_the_realistic_plant_default_is_quiet_and_within_1_cm_and_1_degree(name):
    result, ticks = fly(name, plant="realistic")
    assert np.less(errors(result), (0.01, 1)).all()
    assert np.abs(np.diff([t.command.thrust for t in ticks if t.scored], axis=0)).mean() * 100 < 6


def test_the_documented_first_real_flight_passes_on_the_measured_plant():
    manual = (Path(__file__).parents[2] / "docs" / "hardware.md").read_text()
    ((name, tuning),) = set(re.findall(r"run (\w+) --backend spinal --tuning (\w+)", manual))
    assert beetle.run(name, tuning=tuning, plant="measured", out=None).passed
