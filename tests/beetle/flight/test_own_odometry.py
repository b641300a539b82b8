"""A user's odometry in a simulated flight."""

import runpy
from dataclasses import replace
from math import hypot
from pathlib import Path

import numpy as np
import pytest

import beetle
from beetle.log import read
from beetle.log.replay import replay, todays_controller
from beetle.rotation import add

EXAMPLE = Path(__file__).parents[3] / "examples" / "lidar_odometry"
LIO = {"plant.pose_source": "lio"}


@pytest.fixture
def hover(write):
    return write("short.yaml", "path: [{t: 0, position: [0, 0, 0.8]}, {t: 1}]")


class Shifted:
    """The plant's odometry, with another origin, in arrays."""

    def __init__(self, robot):
        pass

    def step(self, sensors, readings):
        assert not sensors.mocap
        for sample in sensors.odometry:
            yield replace(sample, position=np.array(add(sample.position, (0.3, 0, 0))))


@pytest.mark.slow
def test_the_robot_flies_by_it_and_the_log_replays(hover, tmp_path):
    ticks = []
    options = {"set": LIO, "out": tmp_path, "report": False, "progress": ticks.append}
    result = beetle.run(hover, odometry=Shifted, **options)
    assert result.end == "completed" and "odometry: your own, Shifted" in result.notes
    assert ticks[-1].tool.position[0] == pytest.approx(-0.3, abs=0.04)
    log = read(result.folder / "flight.mcap")
    assert replay(log, todays_controller(log)).agreed == len(ticks)


@pytest.mark.slow
def test_a_reset_restores_it(hover):
    class Drifting:
        def __init__(self, robot):
            self.x = 0.0

        def step(self, sensors, readings):
            self.x += 1e-5
            return [replace(s, position=add(s.position, (self.x, 0, 0))) for s in sensors.odometry]

    with beetle.Simulation(hover, odometry=Drifting, set=LIO) as simulation:

        def samples():
            simulation.reset()
            return [sample for _ in range(30) for sample in simulation.step().sensors.odometry]

        first = samples()
        assert first and samples() == first


class Silent:
    def __init__(self, robot):
        pass

    def step(self, sensors, readings):
        return None


@pytest.mark.parametrize(("beside", "end"), [(False, "no_mocap"), (True, "completed")])
def test_motion_capture_is_off_unless_the_plant_keeps_it(hover, beside, end):
    settings = {"plant.mocap_beside_odometry": beside}
    assert beetle.run(hover, odometry=Silent, set=settings, out=None).end == end


@pytest.mark.parametrize("after", [0, 4])
def test_a_bad_sample_is_named_and_ends_the_flight(hover, after):
    class Broken(Silent):
        def step(self, sensors, readings):
            bad = beetle.OdometrySample(sensors.time, (0, 0), (1, 0, 0, 0))
            return [bad] if sensors.time > after else sensors.odometry

    result = beetle.run(hover, odometry=Broken, set=LIO, out=None)
    assert result.end == "script_error"
    assert "position must be 3 numbers" in "".join(result.notes)


def test_what_is_no_odometry_is_refused(hover):
    with pytest.raises(beetle.InputError, match=r"must give an object with step\(sensors"):
        beetle.run(hover, odometry=lambda robot: None, out=None)
    with pytest.raises(beetle.InputError, match="not callable"):
        beetle.run(hover, odometry=Silent(None), out=None)


@pytest.mark.slow
def test_the_example_flies_on_its_scans_alone():
    pytest.importorskip("kiss_icp")
    example, ticks = runpy.run_path(str(EXAMPLE / "fly.py")), []
    result = beetle.run(
        example["SCENARIO"],
        odometry=example["LidarOdometry"],
        set={"path.1.t": 3, "path.1.turn_deg": [0, 0, 36]},
        out=None,
        progress=ticks.append,
    )
    assert result.end == "completed" and not any(tick.sensors.mocap for tick in ticks)
    assert 0.1 < result.metrics["error_cm"] < 4 and hypot(*result.rmse.position_m) < 0.06
