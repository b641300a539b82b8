"""Scripts that read the SDF's sensors."""

from pathlib import Path

import pytest
from sensor_rigs import block, camera, lidar, logical, sensor, tool_file
from sim_worlds import world_file

import beetle
from beetle.flight.backend import Backend
from beetle.flight.preparation import prepare
from beetle.flight.surroundings import check_sensors

pytestmark = pytest.mark.slow
EXAMPLE = Path(__file__).parents[3] / "examples/find_box/find_box.yaml"
NOISY_EYE = logical(more="<beetle:position_stddev>0.02</beetle:position_stddev>", rate=7)
NOISY_SCAN = lidar(more="<noise><stddev>0.02</stddev></noise>", rate=10)
FOLLOWER = """\
from beetle import Pose, Reference, Trajectory

def script(flight):
    x = y = 0.0
    while True:
        yield Reference(Trajectory.hold(Pose((x, y, 0.8))))
        x += 0.001 * (float(flight.sensors["scan"].ranges.min()) - 2.8)
        y += 0.001 * flight.sensors["eye"].models["wall"].position[1]
"""
HOVER = "path: [{t: 0, position: [0, 0, 0.8]}, {t: 1, position: [0, 0, 0.8]}]\n"


def scenario(folder, sensors, text="script: follower.py\n"):
    tool_file(folder, sensors)
    world_file(folder, block("wall", "0.2 20 20", "3.1 0 1 0 0 0"))
    (folder / "follower.py").write_text(FOLLOWER)
    (folder / "s.yaml").write_text(f"world: world.sdf\ntool: tool.sdf\n{text}")
    return folder / "s.yaml"


def commands(simulation, ticks=40):
    return [simulation.step().command for _ in range(ticks)]


def test_a_restored_script_goes_on_bit_for_bit_and_a_new_seed_moves_what_it_sees(tmp_path):
    text = "script: follower.py\nscatter: [{model: wall, offset_m: 0.5}]\n"
    with beetle.Simulation(scenario(tmp_path, NOISY_EYE + NOISY_SCAN, text)) as simulation:
        simulation.reset()
        before = commands(simulation, 25)
        saved = simulation.snapshot()
        after = commands(simulation)
        tick = simulation.reset(seed=5)
        seen, wall = tick.readings["eye"], tick.truth.scatter["wall"].pose.position
        found = seen.in_world(seen.models["wall"], tick.status.state)
        assert found.position == pytest.approx(wall, abs=0.1)
        assert commands(simulation, 25) != before
        simulation.restore(saved)
        assert commands(simulation) == after


def test_sensors_change_no_flight_and_one_that_is_lacking_is_named(tmp_path):
    flights = []
    for sensors in ("", NOISY_EYE + camera() + sensor("heat", "thermal", "")):
        flights.append([])
        file = scenario(tmp_path, sensors, HOVER)
        result = beetle.run(file, out=None, progress=lambda tick: flights[-1].append(tick.command))
    assert result.passed and flights[0] == flights[1]
    assert any("the sensor 'heat' gives no readings" in note for note in result.notes)
    (real,) = check_sensors(prepare(file).scene, Backend("spinal"))
    assert "real robot gives no readings of 'eye'" in real


def test_a_script_that_reads_a_missing_sensor_lands_and_is_told_why(tmp_path):
    result = beetle.run(scenario(tmp_path, NOISY_EYE), out=None)
    assert result.end == "script_error" and "no sensor 'scan', only eye" in result.notes[0]


def test_the_example_finds_its_box():
    assert beetle.run(EXAMPLE, out=None).passed
