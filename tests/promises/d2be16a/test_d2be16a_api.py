"""The first promise, for Python: all that d2be16a's manual adds to that of 3fad38b.

It imports only public names, and passes against d2be16a itself. Add to it; change nothing.
"""

from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from test_released_api import HERE, has

import beetle
from beetle import Phase, Reference, Trajectory, design

pytestmark = pytest.mark.usefixtures("stored")


def test_robots_and_tunings_are_loaded_by_name_or_from_files():
    robot = beetle.load_robot()
    assert (robot.rotors, robot.gravity) == (4, 9.798)
    assert has(robot, "landed_height imu_position accelerometer_lag gyro_lag")
    assert has(robot, "thrust_per_krpm2 thrust_offset")
    assert beetle.load_robot(name="beetle_art_omni", tool="brush", gravity=9.81).gravity == 9.81
    assert beetle.load_robot("beetle_hex").allocation_matrix().shape == (6, 12)
    assert beetle.load_robot("mine", "drill.sdf").mass == approx(3.5, abs=1e-3)
    assert beetle.load_tuning() == beetle.load_tuning(name="default") != beetle.load_tuning("paper")
    assert beetle.load_tuning("agile").nmpc.limits.velocity > 0
    assert beetle.load_tuning("tuned.yaml").nmpc.weights.servo_lead == 297
    assert design.Airframe.load(name="mine", tool=None).mass == approx(3.5, abs=1e-3)


def test_the_signals_take_their_fields_in_order_and_by_name():
    imu = beetle.ImuSample(time=1, acc=(0, 0, 9.8), gyro=(0, 0, 0))
    pose = beetle.MocapSample(time=1, position=(0, 0, 1), orientation=(1, 0, 0, 0))
    assert imu == beetle.ImuSample(1, (0, 0, 9.8), (0, 0, 0))
    assert pose == beetle.MocapSample(1, (0, 0, 1), (1, 0, 0, 0))
    parts = {"time": 1, "imu": (imu,), "mocap": (pose,), "servo": (0,), "rpm": (1,), "volts": 24}
    assert beetle.Sensors(**parts) == beetle.Sensors(*parts.values())
    assert beetle.Volume(low=(-1, -1, 0), high=(1, 1, 2)) == beetle.Volume((-1, -1, 0), (1, 1, 2))
    assert beetle.Volume().low < beetle.Volume().high


@pytest.mark.slow
def test_our_controller_in_ones_own_loop_starts_its_rotors():
    robot, volume = beetle.load_robot(), beetle.Volume((-2, -2, 0), (2, 2, 2))
    controller = beetle.Controller(robot=robot, tuning=beetle.load_tuning(), volume=volume)
    place = np.add((0, 0, robot.landed_height), robot.imu_position)
    noise, reference = np.random.default_rng(0), Reference(Trajectory.hold(HERE))

    def at_rest(time):
        """Any objects with the attributes will do, and lists or arrays for tuples."""
        imu = [
            SimpleNamespace(
                time=when,
                acc=noise.normal((0, 0, robot.gravity), 0.01),
                gyro=noise.normal(0, 0.001, 3),
            )
            for when in (time - 0.005, time)
        ]
        pose = beetle.MocapSample(time, noise.normal(place, 1e-4), [1, 0, 0, 0])
        return SimpleNamespace(
            time=time, imu=imu, mocap=[pose], servo=[0] * 4, rpm=np.zeros(4), volts=24.8
        )

    with pytest.raises(beetle.InputError):
        controller.step(beetle.Sensors(0, (), (), (0, 0), None, None), reference)
    assert controller.status.phase is Phase.PREFLIGHT
    for tick in range(1, 500):
        command = controller.step(sensors=at_rest(tick / 100), reference=reference)
        if min(command.thrust) > 0:
            break
    assert isinstance(command, beetle.Command) and min(command.thrust) > 0
    assert (controller.status.phase, controller.status.failsafe) == (Phase.SPIN_UP, None)
    assert controller.status.state.position == approx((0, 0, robot.landed_height), abs=0.01)


@pytest.mark.slow
def test_a_flight_of_ones_own_robot_on_a_fitted_plant_under_a_searched_tuning():
    result = beetle.run("low.yaml", robot="mine", plant="plant.yaml", tuning="tuned.yaml", out=None)
    assert (result.passed, result.plant, result.tuning) == (True, "plant.yaml", "tuned.yaml")
    assert result.robot == "mine"
