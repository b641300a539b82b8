"""The controller, stepped from a program's own loop."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import beetle

EXAMPLE = Path(__file__).parents[2] / "examples" / "own_simulator.py"


def foreign(sensors, vector):
    """As another program's messages might hold them."""
    imu = [
        SimpleNamespace(time=s.time, acc=vector(s.acc), gyro=vector(s.gyro)) for s in sensors.imu
    ]
    mocap = [
        SimpleNamespace(time=s.time, position=vector(s.position), orientation=vector(s.orientation))
        for s in sensors.mocap
    ]
    servo, rpm = (values and vector(values) for values in (sensors.servo, sensors.rpm))
    return SimpleNamespace(
        time=np.float64(sensors.time),
        imu=imu,
        mocap=mocap,
        servo=servo,
        rpm=rpm,
        volts=sensors.volts,
    )


@pytest.mark.slow
def test_any_samples_give_the_commands_of_beetles_own_flight(write):
    ticks = []
    scenario = write("s.yaml", "tool: fork\npath: [{t: 0, position: [0, 0, 0.8]}, {t: 0.2}]")
    assert beetle.run(scenario, out=None, progress=ticks.append).passed
    controller = beetle.Controller(beetle.load_robot(tool="fork"), beetle.load_tuning("default"))
    for number, tick in enumerate(ticks):
        sensors = foreign(tick.sensors, (list, np.array)[number % 2])
        if number == 400:
            with pytest.raises(beetle.InputError, match="servo must be 4 numbers"):
                controller.step(beetle.Sensors(tick.time, servo=[0, 0, 0]), tick.reference)
        assert controller.step(sensors, tick.reference) == tick.command
    assert controller.status == ticks[-1].status


@pytest.mark.slow
def test_the_example_flies_on_its_own_rigid_body():
    status, error = runpy.run_path(str(EXAMPLE))["fly"](beetle.load_robot())
    assert (status.phase, status.failsafe) == (beetle.Phase.DONE, None)
    assert 0 < error < 0.02


def test_bad_names_are_input_errors():
    for load in (beetle.load_robot, beetle.load_tuning):
        with pytest.raises(beetle.InputError, match="'nope'"):
            load("nope")
