"""Where flying on would be worse than falling, the rotors stop."""

import random
from dataclasses import replace
from math import hypot, radians

import pytest

from beetle import Phase
from controller.types.robot import Volume
from controller.types.rotation import add, from_rpy, multiply
from hw_interface.link import LinkError
from hw_interface.sim.crash import CrashDetector


def test_a_robot_too_heavy_to_lift(fly):
    flown = fly(set={"plant.mass_scale": 3.5}).ended("takeoff_failed", "leave the ground")
    assert flown.rise < 0.01


@pytest.mark.parametrize("tuning", ["paper", "default"])
def test_the_rigid_body_of_something_that_stands_still(fly, tuning):
    noise, first = random.Random(0), []

    def other_body(sensors):
        first[:] = first or sensors.mocap[:1]
        position = add(first[0].position, tuple(noise.gauss(0, 3e-4) for _ in range(3)))
        poses = (replace(first[0], time=pose.time, position=position) for pose in sensors.mocap)
        return replace(sensors, mocap=tuple(poses))

    flown = fly(other_body, tuning=tuning).ended("takeoff_failed", "the IMU feels")
    assert flown.rise < 0.5
    flown.assert_landed()


def test_poses_that_come_late_are_not_taken_for_another_body(fly):
    assert fly(plant="measured", set={"plant.mocap_latency": 0.06}).result.end == "completed"


def turned_by(degrees):
    turn = from_rpy(0, 0, radians(degrees))

    def sense(sensors):
        poses = (replace(p, orientation=multiply(p.orientation, turn)) for p in sensors.mocap)
        return replace(sensors, mocap=tuple(poses))

    return sense


@pytest.mark.parametrize("plant", ["realistic", "measured"])
@pytest.mark.parametrize("degrees", [90, 180])
@pytest.mark.parametrize("tuning", ["paper", "default"])
def test_a_rigid_body_with_the_wrong_heading_is_landed_by_the_imu(fly, tuning, degrees, plant):
    flown = fly(turned_by(degrees), tuning=tuning, plant=plant)
    flown.ended("takeoff_failed", "the robot veers").assert_landed()
    assert Phase.TRACK not in flown.phases
    assert flown.rise < 0.6 and hypot(*flown.ticks[-1].truth.cog[:2]) < 1


UNBALANCED = {"plant.cog_offset": [0.08, 0.08, 0.1], "plant.rotor_gains": [0.7, 1, 1.3, 1]}


def test_a_robot_that_tips_as_it_lifts_off_is_stopped_low(fly):
    flown = fly(set=UNBALANCED, tuning="paper")
    assert "takeoff_failed: the robot tips" in flown.result.notes[0] and flown.rise < 0.6


def test_one_that_tips_in_the_spin_up_is_stopped_at_once(fly):
    flown = fly(set={**UNBALANCED, "plant.cog_offset": [0.1, 0.1, 0.1]}).ended("not_level")
    assert Phase.TAKEOFF not in flown.phases and flown.rise < 0.05


def test_a_simulator_that_fails_during_the_fall_costs_no_result(fly):
    thrusts = []

    def sense(sensors):
        if any(thrusts) and not thrusts[-1]:
            raise LinkError("the physics diverged", "simulation_failed")
        return sensors

    def act(command):
        thrusts.append(sum(command.thrust))
        return command

    flown = fly(sense, act, set=UNBALANCED, tuning="paper")
    flown.ended("simulation_failed", "takeoff_failed: the robot tips")


def lifted(newtons):
    return {"pushes": [{"t": 0, "seconds": 60, "force": [0, 0, newtons]}]}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"pitch": 180, "act": lambda c: replace(c, thrust=(0,) * 4)}, "lies on the floor"),
        ({"more": lifted(75), "volume": Volume((-2, -2, -0.1), (2, 2, 1.5))}, "outside the flight"),
        ({"more": lifted(150)}, "does not slow down"),
    ],
)
def test_a_flight_that_is_lost_does_not_go_on_under_power(fly, monkeypatch, options, cause):
    monkeypatch.setattr(CrashDetector, "update", lambda *_: False)  # the real robot has none
    flown = fly(when=Phase.TRACK, **options)
    last = flown.ticks[-1]
    assert any(
        event.startswith("rotors stopped") and cause in event for event in last.status.events
    )
    assert last.status.phase is Phase.DONE and not flown.result.passed
    assert last.time - flown.struck < 2 + 4  # the lead-in, and the fault
