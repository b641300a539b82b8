from dataclasses import replace
from itertools import pairwise
from math import hypot, pi

import numpy as np
import pytest

import beetle
from beetle.studies.robots.building import write_robot
from controller.planning.allocation import Allocator
from controller.types.rotation import ZERO, conjugate, from_rpy, rotate


def with_arms(robot, azimuths_deg):
    places = [(0.3 * np.cos(a), 0.3 * np.sin(a), 0.0) for a in np.radians(azimuths_deg)]
    spins = [(-1) ** i for i in range(len(places))]
    return replace(robot, rotor_positions=tuple(places), rotor_spins=tuple(spins))


@pytest.mark.parametrize(
    "azimuths", [(135, -45, 60, -150), (0, 180, 60, 240, 120, 300)], ids=["uneven", "six"]
)
def test_a_cartwheel_is_allocated_exactly_and_without_a_jump(robot, default, azimuths):
    robot = with_arms(robot, azimuths)
    allocator, weight = Allocator(robot, default), (0, 0, robot.mass * robot.gravity)
    forces = [
        rotate(conjugate(from_rpy(pi / 2, a, 0)), weight) for a in np.linspace(0, 2 * pi, 721)
    ]
    commands = [allocator.allocate(force, ZERO) for force in forces]
    for force, (thrust, servo) in zip(forces, ((c.thrust, c.servo) for c in commands), strict=True):
        z = np.c_[thrust * np.sin(servo), thrust * np.cos(servo)].ravel()
        assert robot.allocation_matrix() @ z == pytest.approx([*force, *ZERO], abs=1e-5)
    assert max(np.abs(np.subtract(a.servo, b.servo)).max() for a, b in pairwise(commands)) < 0.25


def test_three_rotors_are_told_of_their_singularity_before_take_off(tmp_path):
    write_robot(tmp_path / "three", 3, 0.3, 3.0)
    with pytest.raises(
        beetle.InputError, match=r"cartwheel.yaml:\d+: .*pitch -30°, arm 1 .* singular"
    ):
        beetle.run("cartwheel", robot=tmp_path / "three", out=None)


@pytest.mark.slow
@pytest.mark.parametrize(("rotors", "arm", "mass"), [(4, 0.2, 1.5), (6, 0.45, 8.0)])
def test_a_light_and_a_heavy_robot_fly_the_cartwheel_untuned(tmp_path, rotors, arm, mass):
    write_robot(tmp_path / "own", rotors, arm, mass)
    result = beetle.run("cartwheel", robot=tmp_path / "own", out=None)
    assert result.end == "completed"
    assert hypot(*result.rmse.position_m) < 0.02
