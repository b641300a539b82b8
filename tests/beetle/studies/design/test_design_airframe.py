"""Geometry, hover thrust and the singularity study, against constructions of their own."""

from dataclasses import replace
from math import nan, sqrt

import numpy as np
import pytest

from beetle import design
from beetle.errors import InputError
from beetle.studies.design.airframe import layout

FLAT = design.Airframe(3.0, 20.0, 0.05, *layout(4, 0.3, 0.0), 0.0, 10.0)


@pytest.mark.parametrize("rotors", [4, 5, 6, 9])
def test_propeller_limits_are_half_the_gaps_between_rotors(rotors):
    first, second = np.array(FLAT.changed(rotors=rotors).rotor_positions[:2])
    limit = design.propeller_limits(FLAT).by_rotors[rotors]
    assert limit.collision_m == pytest.approx(np.linalg.norm(first - second) / 2)
    # The airflow stays in the plane square to the arm.
    assert limit.airflow_m == pytest.approx((first - second) @ first / 0.3 / 2)


def test_a_t_has_the_room_of_four_rotors():
    limits = design.propeller_limits(FLAT.changed(rotors=3))
    assert limits.own.collision_m == pytest.approx(limits.by_rotors[4].collision_m)


@pytest.mark.parametrize("rotors", [3, 4, 6])
def test_mount_clearance_touches_the_swept_spheres(rotors):
    airframe = FLAT.changed(rotors=rotors)
    centres, found = np.array(airframe.rotor_positions), design.mount_clearance(airframe)
    for index, angle in enumerate(np.radians(found.mount_deg)):
        tool = np.array([np.cos(angle), 0, np.sin(angle)])
        assert found.distance_m[index] == pytest.approx((centres @ tool).max() + 0.05)
        gaps = np.linalg.norm(np.cross(centres, tool), axis=1)
        assert found.rod_radius_m[index] == pytest.approx(gaps.min() - 0.05)


def test_hover_thrust_closed_forms():
    maps = design.hover_thrust(FLAT, step_deg=45)
    assert list(maps) == [3, 4, 5, 6]
    for found in maps.values():
        np.testing.assert_allclose(found.total_per_weight[[0, -1]], 1)  # level and upside down
        assert found.total_per_weight.min() > 1 - 1e-9
    np.testing.assert_allclose(maps[4].total_per_weight[2], [sqrt(2), 1] * 4 + [sqrt(2)])
    assert maps[4].peak_thrust_n.max() == pytest.approx(15)
    np.testing.assert_allclose(maps[3].total_per_weight[:, 5], 1)  # rolling about the T's bar


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rotors": 2}, "from 3 to 16"),
        ({"rotors": 10**9}, "from 3 to 16"),
        ({"rotors": 6, "propeller_radius": 0.16}, "collide.*under 0.15 m"),
        ({"arm_length": -0.3}, "arm length"),
        ({"mass": 0}, "mass"),
        ({"max_thrust": nan}, "thrust limit"),
    ],
)
def test_impossible_airframes_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        FLAT.changed(**change)


def test_rotors_in_a_line_are_refused():
    line = tuple((x, 0.0, 0.0) for x in (-0.6, -0.3, 0.3, 0.6))
    with pytest.raises(InputError, match="every axis"):
        design.max_wrench(replace(FLAT, rotor_positions=line), force=(0, 0, 1))


def test_only_the_two_step_methods_pass_the_singular_poses_smoothly():
    runs = design.allocation_study(design.Airframe.shipped())
    svd, right, squares, weighted, bounded, with_qp, proposed, tri = runs
    assert max(run.wrench_error for run in runs) < 1e-6
    for same, other in ((svd, right), (svd, squares), (proposed, with_qp)):
        np.testing.assert_allclose(same.servo_deg, other.servo_deg, atol=1e-3)
    for winding in (svd, weighted, tri):
        assert winding.furthest_deg > 225
    assert bounded.furthest_deg <= 90.01
    assert bounded.largest_step_deg > 45
    assert np.abs(proposed.servo_deg).max() < 100
    assert proposed.largest_step_deg < 30
