"""The admittance against its differential equation, and in flight against Hooke's law."""

from dataclasses import replace
from math import exp, pi

import pytest
from contact_flights import fly

from beetle import Compliance, Pose, Reference, Status, Trajectory, Wrench
from beetle.rotation import arc, from_rpy
from controller.planning.compliance import Admittance
from controller.types.tuning import ComplianceTuning

ORIGIN = (0.0, 0.0, 0.0)
FORWARD = Trajectory.hold(Pose(ORIGIN, from_rpy(0, pi / 2, 0)))  # the tool's z is the world's x
PRESSING = Compliance((None, None, 0), (0, 0, 10))


@pytest.fixture
def admittance():
    return Admittance(ComplianceTuning(damping=30, max_speed=0.08), ORIGIN)


def run(admittance, seconds, compliance, force, tool=ORIGIN):
    """The displacement at the end."""
    reference = Reference(FORWARD, compliance=compliance)
    status = Status(tool=Pose(tool), external=Wrench(force))
    return [admittance.update(reference, status) for _ in range(round(seconds * 100))][-1].offset


def test_it_gives_way_along_the_tools_axes_as_a_damped_spring(admittance):
    moved = run(admittance, 0.6, Compliance((None, 100, 50)), (2, 2, 2))
    expected = (2 / 50 * (1 - exp(-1)), 2 / 100 * (1 - exp(-2)), 0)
    assert moved == pytest.approx(expected, rel=0.01)


def test_any_stiffness_is_stable(admittance):
    assert run(admittance, 1, Compliance((None, None, 1e9)), (10, 0, 0))[0] == pytest.approx(1e-8)


def test_it_seeks_a_surface_slowly_and_no_further_than_its_travel(admittance):
    assert run(admittance, 0.5, PRESSING, ORIGIN)[0] == pytest.approx(0.04)
    assert run(admittance, 5, PRESSING, ORIGIN)[0] == pytest.approx(0.1)
    assert not admittance.contact_lost  # there never was any
    assert run(admittance, 0.5, None, ORIGIN)[0] == pytest.approx(0.06)
    assert run(admittance, 1, None, ORIGIN) == ORIGIN


def test_it_yields_to_a_hard_push_faster_than_it_seeks(admittance):
    assert run(admittance, 0.1, PRESSING, (-22, 0, 0))[0] == pytest.approx(-12 / 30 * 0.1)


def test_noise_under_a_light_press_is_no_surface(admittance):
    run(admittance, 0.1, Compliance((None, None, 0), (0, 0, 0.3)), (-0.4, 0, 0))
    run(admittance, 1, PRESSING, ORIGIN, tool=(0.05, 0, 0))
    assert not admittance.contact_lost


def test_contact_is_lost_only_once_the_tool_has_gone_past_the_surface(admittance):
    run(admittance, 1, PRESSING, (-10, 0, 0))
    run(admittance, 1, PRESSING, ORIGIN, tool=(-0.05, 0, 0))  # a bounce
    run(admittance, 1, PRESSING, ORIGIN, tool=(0.02, 0, 0))
    assert not admittance.contact_lost
    run(admittance, 0.01, PRESSING, ORIGIN, tool=(0.04, 0, 0))
    assert admittance.contact_lost


def test_a_loss_of_contact_that_is_declared_is_no_fault(admittance):
    expected = replace(PRESSING, may_lose_contact=True)
    run(admittance, 1, expected, (-10, 0, 0))
    run(admittance, 1, expected, ORIGIN, tool=(0.08, 0, 0))
    assert not admittance.contact_lost


@pytest.mark.slow
def test_in_flight_a_torque_about_the_tool_turns_it_by_hookes_law():
    settings = {
        "path": [{"t": 0, "position": [0, 0, 1.5], "rpy_deg": [0, 90, 0]}, {"t": 6}],
        "compliance": {"angular_stiffness": [None, 8, 4], "expects_contact": True},
        "pushes": [{"t": 0, "seconds": 6, "ramp": 1, "force": [0, 0, 3], "torque": [0.8] * 3}],
    }
    flown = fly("pokes", plant="realistic", set=settings)
    last = flown.between(4, 6)
    turn = arc(FORWARD.pose(0).orientation, tuple(flown.orientation[last].mean(0)))
    assert turn == pytest.approx((0, 0.8 / 8, 0.8 / 4), abs=0.03)
    assert flown.error[last].mean(0) == pytest.approx(ORIGIN, abs=0.005)


@pytest.mark.slow
def test_in_flight_the_tool_stops_at_the_end_of_its_travel():
    settings = {
        "path": [{"t": 0, "position": [0, 0, 1.5]}, {"t": 5}],
        "compliance": {"stiffness": [20, None, None], "travel": 0.05},
        "pushes": [{"t": 0, "seconds": 5, "ramp": 1, "force": [8, 0, 0]}],
    }
    flown = fly("pokes", plant="realistic", set=settings)
    assert flown.error[flown.between(4, 5)].mean(0) == pytest.approx((0.05, 0, 0), abs=0.005)


@pytest.mark.slow
def test_in_flight_each_axis_has_the_stiffness_asked_for():
    settings = {
        "path": [{"t": 0, "position": [0, 0, 1.5], "rpy_deg": [0, 90, 0]}, {"t": 7}],
        "compliance": {"stiffness": [None, 200, 50], "travel": 0.2},
        "pushes": [{"t": 0, "seconds": 7, "ramp": 1, "force": [-5, 5, 5]}],
    }
    flown = fly("pokes", plant="realistic", set=settings)  # no air to push it too
    assert flown.error[flown.between(5, 7)].mean(0) == pytest.approx((-0.1, 0.025, 0), abs=0.008)
