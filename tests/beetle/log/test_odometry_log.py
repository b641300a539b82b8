"""Odometry in the log, the result, the CSV, a replay and a snapshot."""

import csv
import io
from math import dist, hypot

import pytest

import beetle
from beetle.log.export import write_csv
from beetle.log.reader import read
from beetle.log.replay import replay, todays_controller

SCENARIO = "plant: measured\npath: [{t: 0, position: [0, 0, 0.8]}, {t: 2, position: [0.5, 0, 0.8]}]"
VIO = {"plant.pose_source": "vio", "plant.vio_jump_seconds": 1}


@pytest.mark.slow
def test_a_flight_on_odometry_is_stored_whole(write, tmp_path):
    result = beetle.run(write("s.yaml", SCENARIO), set=VIO, out=tmp_path / "out", report=False)
    log = read(result.folder / "flight.mcap")
    assert log.result.odometry_rmse == result.odometry_rmse != result.rmse
    assert not replay(log, todays_controller(log)).differences
    write_csv(log, text := io.StringIO())
    rows = [row for row in csv.DictReader(text.getvalue().splitlines()) if row["odometry_x"]]
    samples = [sample for tick in log.ticks() for sample in tick.sensors.odometry]
    assert [float(row["odometry_x"]) for row in rows] == [s.position[0] for s in samples] != []
    assert float(rows[0]["t"]) - float(rows[0]["odometry_t"]) == pytest.approx(0.06)


@pytest.mark.slow
def test_late_but_exact_odometry_gives_the_true_error(write):
    exact = {
        f"plant.vio_{key}": 0 for key in ("drift", "heading_drift", "position_noise", "angle_noise")
    }
    result = beetle.run(write("s.yaml", SCENARIO), set=VIO | exact, out=None)
    true, own = result.rmse.position_m, result.odometry_rmse.position_m
    assert dist(true, own) < 0.2 * hypot(*true)


@pytest.mark.slow
def test_a_snapshot_holds_the_drift_and_the_corrections(write):
    with beetle.Simulation(write("s.yaml", SCENARIO), set=VIO) as simulation:
        simulation.reset()
        saved = simulation.snapshot()
        first = [(tick.sensors, tick.command) for tick in (simulation.step() for _ in range(150))]
        simulation.restore(saved)
        assert [(t.sensors, t.command) for t in (simulation.step() for _ in range(150))] == first
