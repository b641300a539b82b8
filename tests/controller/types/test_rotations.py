"""Rotations against scipy, and trajectories against their own finite differences."""

from math import hypot, pi

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from controller.types import rotation as r
from controller.types.reference import Knot, Trajectory
from controller.types.signals import Pose

vectors = st.tuples(*[st.floats(-3, 3)] * 3)
attitudes = vectors.map(r.from_rotation_vector)


def scipys(q):
    return Rotation.from_quat(q, scalar_first=True)


def angle_between(a, b):
    return (scipys(a).inv() * scipys(b)).magnitude()


@given(attitudes, attitudes, vectors)
def test_products_turn_vectors_as_scipy_does(a, b, v):
    assert np.allclose(r.rotate(r.multiply(a, b), v), (scipys(a) * scipys(b)).apply(v))
    assert np.allclose(r.rotate(r.conjugate(a), r.rotate(a, v)), v)


@given(vectors)
def test_rpy_is_yaw_then_pitch_then_roll(angles):
    q = r.from_rpy(*angles)
    assert np.allclose(scipys(q).as_matrix(), Rotation.from_euler("ZYX", angles[::-1]).as_matrix())
    if abs(abs(angles[1]) - pi / 2) > 1e-3:
        assert angle_between(r.from_rpy(*r.to_rpy(q)), q) < 1e-6


@given(attitudes, attitudes)
def test_an_arc_is_the_shortest_way_there(a, b):
    turn = r.arc(a, b)
    assert hypot(*turn) == pytest.approx(angle_between(a, b), abs=1e-7)
    assert angle_between(r.multiply(a, r.from_rotation_vector(turn)), b) < 1e-7


@given(attitudes | st.sampled_from([(0.0, 1.0, 0.0, 0.0), (0.0, 0.0, -0.6, 0.8)]))
def test_both_signs_of_a_quaternion_give_the_same_bits(q):
    assert repr(r.canonical(q)) == repr(r.canonical(tuple(-part for part in q)))
    assert np.cos(r.tilt(q)) == pytest.approx(scipys(q).as_matrix()[2, 2], abs=1e-9)


@given(vectors, attitudes, vectors, attitudes, st.floats(0.01, 1.99))
def test_a_move_is_smooth_and_its_rates_are_its_derivatives(p, q, next_p, next_q, time):
    move = Trajectory.move(Pose(p, q), Pose(next_p, next_q), 2.0)
    before, now, after = (move.at(time + dt) for dt in (-1e-5, 0, 1e-5))
    assert np.allclose(np.subtract(after.position, before.position) / 2e-5, now.velocity, atol=1e-3)
    turn = r.arc(before.orientation, after.orientation)
    assert np.allclose(np.divide(turn, 2e-5), now.rate, atol=1e-3)
    assert np.allclose(move.at(2 - 1e-9).position, next_p)
    assert move.steps == []


def test_a_step_is_found_with_its_turn_in_the_world_frame():
    rolled = r.from_rpy(pi / 2, 0, 0)
    yawed = r.from_rpy(pi / 2, 0, 0.5)
    ((time, shift, turn),) = Trajectory([Knot(0, r.ZERO, rolled), Knot(3, (1, 0, 0), yawed)]).steps
    assert np.allclose([time, *shift, *turn], [3, 1, 0, 0, 0, 0, 0.5])


@pytest.mark.parametrize(
    ("knots", "cause"),
    [
        ([], "at least one"),
        ([Knot(1, r.ZERO), Knot(0, r.ZERO)], "backwards"),
        ([Knot(0, (np.nan, 0, 0))], "finite"),
        ([Knot(0, r.ZERO, (0, 0, 0, 0))], "zero quaternion"),
    ],
)
def test_a_senseless_trajectory_is_refused(knots, cause):
    with pytest.raises(ValueError, match=cause):
        Trajectory(knots)
