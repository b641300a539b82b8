"""`default` holds where the plant is not what it was tuned on."""

from dataclasses import replace
from math import hypot, pi, sin

import numpy as np
import pytest

import beetle
from beetle.inputs import tuning_file
from controller.nmpc.oscillation import Oscillation
from controller.types.signals import TICK
from controller.types.tuning import Size
from hw_interface.model.scene import load_scene

HARDER = {
    "servo delay": {"plant.servo_dead_time": 0.042},
    "late readings": {"plant.servo_reading_delay": 0.02, "plant.servo_reading_rate": 50},
    "slow rotors": {"plant.rotor_lag": 0.12},
    "fast rotors": {"plant.rotor_lag": 0.03},
    "light": {"plant.inertia_scale": 0.7},
    "heavy": {"plant.inertia_scale": 1.3},
}


def hold(rpy_deg, seconds):
    return [{"t": 0, "position": [0, 0, 1.5], "rpy_deg": rpy_deg}, {"t": seconds}]


@pytest.mark.slow
@pytest.mark.parametrize("change", HARDER)
def test_it_stands_30_newtons_along_the_tool(change):
    """Then the robot is an inverted pendulum on its servos, which is the hardest that it does."""
    push = {"t": 0.5, "seconds": 6.5, "ramp": 5, "force": [-30, 0, 0]}
    settings = {"path": hold([0, 90, 0], 8), "pushes": [push], "expect": None, **HARDER[change]}
    result = beetle.run("vertical_force", set=settings, out=None)
    assert result.end == "completed"
    assert hypot(*result.rmse.attitude_deg) < 4


@pytest.mark.slow
@pytest.mark.parametrize(
    "errors",
    [
        {"mocap_tilt_deg": [0.9, -0.9, 0.5], "mocap_offset": [0.003, 0.003, -0.003]},
        {"imu_tilt_deg": [1, -1, 1], "accelerometer_vibration": 1, "gyro_offset": [0.01, 0, -0.01]},
        {"servo_zeros_deg": [5, -3, -8, 6], "mass_scale": 1.1, "cog_offset": [0.01, -0.01, 0.01]},
    ],
    ids=["mocap", "imu", "model"],
)
def test_no_constant_error_leaves_a_standing_one(errors):
    ticks = []
    settings = {"path": hold([60, 30, 0], 8), **{f"plant.{k}": v for k, v in errors.items()}}
    beetle.run("hover", plant="realistic", set=settings, out=None, progress=ticks.append)
    misses = [np.subtract(t.tool.position, t.target.position) for t in ticks if t.scored]
    assert hypot(*np.mean(misses[200:], axis=0)) < 0.003


@pytest.mark.parametrize(
    ("signal", "rings"),
    [
        (lambda t: 0.6 * sin(2 * pi * 2.5 * t), True),
        (lambda t: 0.15 * sin(2 * pi * 2 * t), False),
        (lambda t: 3 * np.exp(-5 * t) * sin(2 * pi * 1.5 * t), False),
        (lambda t: 2 * sin(2 * pi * 0.4 * t), False),
    ],
    ids=["ringing", "hunting", "a blow", "a manoeuvre"],
)
def test_only_ringing_makes_it_back_off(signal, rings):
    watch = Oscillation()
    for tick in range(400):
        watch.update((0, 0, 0, 0, signal(tick * TICK), 0))
    assert watch.level > 0.9 if rings else watch.level == 0


def test_default_is_tuned_for_the_shipped_robot_and_scales_to_another(robot, default):
    assert vars(default.tuned_for) == pytest.approx(vars(Size.of(robot)), rel=0.01)
    twice = replace(robot, mass=2 * robot.mass, max_thrust=2 * robot.max_thrust)
    ours, theirs = (default.scaled_for(each) for each in (robot, twice))
    assert theirs.nmpc.limits.thrust == pytest.approx(46)
    assert theirs.nmpc.weights.thrust == pytest.approx(ours.nmpc.weights.thrust / 4)
    assert theirs.scaled_for(twice) == theirs
    paper = tuning_file.load("paper")
    assert paper.scaled_for(load_scene(robot="beetle_hex").robot) is paper


@pytest.mark.slow
def test_errors_that_a_step_uncovers_are_learnt_and_not_taken_for_a_touch():
    """After a long stay on two rotors, the gains of the other two are known badly."""
    ticks = []
    beetle.run("singular_steps", seed=3, out=None, progress=ticks.append)
    felt = [tick.status.external.force for tick in ticks if tick.scored]
    assert hypot(*np.mean(felt[1000:1500], axis=0)) < 1
