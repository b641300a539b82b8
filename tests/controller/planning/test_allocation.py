"""Allocation against the rotors' geometry, worked out afresh, and the lab's published cases."""

from itertools import pairwise
from math import pi

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from controller.planning.allocation import Allocator
from controller.types.reference import UNMOVED, Knot, Reference, Trajectory
from controller.types.rotation import ZERO, conjugate, from_rpy, rotate


def triples(most):
    return st.tuples(*[st.floats(-most, most)] * 3)


@pytest.fixture(scope="module", params=["paper", "default"])
def tuning(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="module")
def allocator(robot, tuning):
    return Allocator(robot, tuning)


def wrench_of(robot, command):
    """Each rotor tilts right-handed about its outward arm, and reacts against its spin."""
    total = np.zeros(6)
    rotors = robot.rotor_positions, robot.rotor_spins, command.thrust, command.servo
    for position, spin, thrust, servo in zip(*rotors, strict=True):
        arm = np.array([*position[:2], 0]) / np.hypot(*position[:2])
        force = Rotation.from_rotvec(servo * arm).apply([0, 0, thrust])
        total += np.r_[force, np.cross(position, force) - robot.torque_per_thrust * spin * force]
    return total


def weight_at(robot, *rpy):
    return rotate(conjugate(from_rpy(*rpy)), (0, 0, robot.mass * robot.gravity))


@given(force=triples(30), torque=triples(2))
def test_the_rotors_make_the_wrench_that_was_asked(robot, allocator, force, torque):
    made = wrench_of(robot, allocator.allocate(force, torque))
    assert np.allclose(made, force + torque, atol=1e-6)


@given(rpy=triples(pi), near=st.tuples(*[st.floats(-3.9, 3.9)] * 4))
def test_a_servo_is_never_unwrapped_past_its_limit(robot, tuning, allocator, rpy, near):
    force = weight_at(robot, *rpy)
    servo, plain = (
        allocator.allocate(force, ZERO, near).servo,
        allocator.allocate(force, ZERO).servo,
    )
    assert max(map(abs, servo)) <= tuning.nmpc.limits.servo <= robot.servo_travel
    assert np.cos(np.subtract(servo, plain)).min() > np.cos(0.31)


def test_the_turn_is_the_one_within_the_limits(robot, allocator):
    """A servo near +π that is wanted at -π/2 must go back: +3π/2 is past its travel."""
    command = allocator.allocate(weight_at(robot, pi / 2, 0, 0), ZERO, (3.1, 3.1, -3.1, -3.1))
    assert np.allclose(np.abs(command.servo), pi / 2, atol=0.2)


def test_positive_tilt_on_all_arms_is_negative_yaw(robot, allocator):
    assert min(allocator.allocate(weight_at(robot, 0, 0, 0), (0, 0, -0.5)).servo) > 0.03


def test_with_an_arm_vertical_the_papers_rule_turns_the_weak_rotor_up(robot, paper):
    force = weight_at(robot, pi / 2, -pi / 4, 0)
    plain = np.linalg.pinv(robot.allocation_matrix()) @ (force + ZERO)
    assert min(plain[1], plain[5]) == pytest.approx(-0.199, abs=0.002)  # the lab's figure
    command = Allocator(robot, paper).allocate(force, ZERO)
    assert max(command.thrust[0], command.thrust[2]) < 1
    assert max(abs(command.servo[0]), abs(command.servo[2])) < pi / 2


def test_the_smooth_rule_has_no_jump_over_a_cartwheel(robot, default):
    allocator = Allocator(robot, default)
    angles = np.linspace(0, 2 * pi, 1441)
    servos = [allocator.allocate(weight_at(robot, pi / 2, -a, 0), ZERO).servo for a in angles]
    assert max(np.abs(np.subtract(*pair)).max() for pair in pairwise(servos)) < 0.06


@pytest.mark.parametrize(("size", "early"), [(0.375, 0.5), (50.0, 1.0)])
def test_a_step_becomes_a_move_that_begins_at_most_a_second_early(robot, default, size, early):
    allocator = Allocator(robot, default)
    step = Trajectory([Knot(0, ZERO), Knot(5, (size, 0, 0))])

    def target(time):
        reference = Reference(step, time - default.nmpc.command_delay_s)
        allocator.plan(
            reference, (0, 0, -robot.tool_position[2]), np.zeros(4), [0] * 6, ZERO, UNMOVED
        )
        return allocator.targets.position[0, 0], allocator.targets.velocity[0, 0]

    assert target(5 - early - 0.01) == pytest.approx([0, 0], abs=1e-9)
    position, velocity = target(5 - 1e-9)
    assert 0 < velocity <= default.nmpc.limits.velocity
    assert position == pytest.approx(velocity * early / 2)
