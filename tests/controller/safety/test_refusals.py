"""What keeps the robot on the ground: first unarmed, then in the test of rotors and servos."""

from dataclasses import replace
from math import nan, radians, sin

import pytest

from beetle import Phase
from controller.types.robot import Volume
from controller.types.rotation import add, from_rpy, multiply


def moved(sensors, shift=(0, 0, 0), roll=0.0):
    turn = from_rpy(roll, 0, 0)
    poses = (
        replace(p, position=add(p.position, shift), orientation=multiply(p.orientation, turn))
        for p in sensors.mocap
    )
    return replace(sensors, mocap=tuple(poses))


@pytest.mark.parametrize(
    ("end", "fields"),
    [
        ("no_imu", {"imu": ()}),
        ("no_mocap", {"mocap": ()}),
        ("no_servos", {"servo": None}),
        ("no_servos", {"servo": (0, nan, 0, 0)}),
        ("no_rotors", {"rpm": None}),
        ("no_battery", {"volts": None}),
        ("no_battery", {"volts": nan}),
        ("battery_low", {"volts": 22.1}),
    ],
)
def test_a_missing_or_bad_reading(fly, end, fields):
    fly(lambda sensors: replace(sensors, **fields)).ended(end).assert_never_armed()


def test_motion_capture_that_comes_and_goes(fly):
    flown = fly(lambda s: s if (s.time + 0.3) % 0.9 > 0.6 else replace(s, mocap=()))
    flown.ended("no_mocap").assert_never_armed()


def test_a_loop_that_is_late_already(fly):
    fly(skip=lambda tick: tick % 4 == 0).ended("deadline_missed").assert_never_armed()


def test_a_robot_that_is_being_carried(fly):
    flown = fly(lambda s: moved(s, shift=(0.1 * s.time, 0, 0.02 * sin(3 * s.time))))
    flown.ended("not_at_rest").assert_never_armed()


@pytest.mark.parametrize("degrees", [15, 90])
def test_a_tilted_rigid_body(fly, degrees):
    fly(lambda s: moved(s, roll=radians(degrees))).ended("not_level").assert_never_armed()


def test_a_robot_that_stands_outside_the_volume(fly):
    flown = fly(lambda s: moved(s, shift=(3, 0, 0)), volume=Volume((-2, -2, -0.1), (2, 2, 2)))
    flown.ended("outside_volume", "(3.0").assert_never_armed()


def changed(values, arm, factor):
    return tuple(value * factor if i == arm else value for i, value in enumerate(values))


@pytest.mark.parametrize(
    ("part", "arm", "factor", "end", "words"),
    [
        ("thrust", 1, 0, "rotor_stuck", "rotor 2"),
        ("servo", 2, 0, "servo_stuck", "servo 3"),
        ("servo", 3, -1, "servo_stuck", "servo 4"),
    ],
)
def test_an_actuator_that_fails_the_spin_up(fly, part, arm, factor, end, words):
    flown = fly(act=lambda c: replace(c, **{part: changed(getattr(c, part), arm, factor)}))
    flown.ended(end, words)
    assert Phase.TAKEOFF not in flown.phases and flown.rise < 0.005


def test_a_battery_that_collapses_under_load(fly):
    flown = fly(lambda s: replace(s, volts=21.2), when=Phase.SPIN_UP).ended("battery_low")
    assert Phase.TAKEOFF not in flown.phases


@pytest.mark.parametrize("robot", [None, "beetle_hex"])
def test_the_spin_up_tells_the_rotors_apart(fly, robot):
    flown = fly(lambda s: replace(s, rpm=(*s.rpm[1:], s.rpm[0])), plant="measured", robot=robot)
    flown.ended("telemetry_lost", "ESC 1 reports the speed of rotor 2")
    assert Phase.TAKEOFF not in flown.phases
