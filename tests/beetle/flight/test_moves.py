"""The moves' references, for a tool that follows them exactly. No controller flies."""

from dataclasses import replace
from itertools import pairwise
from math import dist, hypot, inf, pi

import pytest
from hypothesis import given
from hypothesis import strategies as st

from beetle import Flight, GiveUp, Moves, Pose, Status, Wrench
from beetle.rotation import arc
from controller.types.signals import EstimatorMode

START = Pose.of((1, 0, 1), (0, 90, 0))  # the tool points along x
PLACES = st.tuples(*[st.floats(-0.3, 0.3)] * 3)


@pytest.fixture(scope="module")
def robot():
    from beetle import load_robot

    return load_robot()


def start(robot, **options):
    flight = Flight(robot, status=Status(tool=START, estimator=EstimatorMode.RUN))
    return flight, Moves(flight, START, **options)


def run(flight, move, force=lambda pose: (0, 0, 0), held=lambda pose: pose):
    """`force` is on the tool, and `held` gives its pose, both from the reference's pose."""
    references = []
    for reference in move:
        references.append(reference)
        flight.time += 0.01
        pose = reference.trajectory.pose(flight.time)
        flight.status = replace(flight.status, tool=held(pose), external=Wrench(force(pose)))
    return references


def poses(references):
    return [each.trajectory.pose(each.time) for each in references]


@given(st.lists(PLACES, max_size=3), st.floats(0.1, 0.3))
def test_a_slide_passes_each_pose_within_its_speed_and_ends_at_rest(robot, shifts, speed):
    flight, tool = start(robot)
    goals = [START.moved(shift) for shift in shifts]
    places = [START.position, *(p.position for p in poses(run(flight, tool.slide(goals, speed))))]
    places.append(tool.pose.position)
    assert max(dist(a, b) for a, b in pairwise(places)) < 0.0101 * speed
    assert dist(places[-2], places[-1]) < 1e-4
    assert all(min(dist(goal.position, at) for at in places) < 0.1 * speed for goal in goals)
    assert dist(tool.pose.position, (goals or [START])[-1].position) < 1e-9


def test_an_approach_stops_at_a_wall_and_not_for_a_steady_wind(robot):
    flight, tool = start(robot)
    run(flight, tool.approach(0.2), lambda pose: (-4 - 1000 * max(pose.position[0] - 1.1, 0), 0, 0))
    assert tool.pose.position[0] == pytest.approx(1.102, abs=0.001)
    with pytest.raises(GiveUp, match=r"nothing within 0\.05 m"):
        run(flight, tool.approach(0.05), lambda pose: (-4, 0, 0))


def test_a_press_is_ramped_and_ended_by_backing_off(robot):
    flight, tool = start(robot)
    presses = [each.compliance.press[2] for each in run(flight, tool.press(6))]
    assert max(b - a for a, b in pairwise([0, *presses])) < 0.041 and presses[-1] == 6
    assert run(flight, tool.back_off(0.2))[-1].compliance is None
    assert tool.pose.position == pytest.approx((0.8, 0, 1))


def test_a_search_comes_within_half_a_pitch_of_every_place(robot):
    flight, tool = start(robot)
    seen = []
    with pytest.raises(GiveUp, match="not_found"):
        run(flight, tool.search((5, 0.03, 1), 0.02, 0.01), held=lambda p: seen.append(p) or p)
    grid = [(1, 0.03 + y / 500, 1 + z / 500) for y in range(-5, 6) for z in range(-5, 6)]
    assert max(min(dist(place, pose.position) for pose in seen[::3]) for place in grid) < 0.003


def test_an_arc_that_nothing_resists_keeps_its_radius(robot):
    flight, tool = start(robot)
    run(flight, tool.follow_arc((1, 0.5, 0), (0, 0, -pi / 2), speed=0.1))
    assert dist(tool.pose.position, (1, 0.5, 1)) == pytest.approx(0.5, abs=0.002)
    assert tool.pose.position == pytest.approx((0.5, 0.5, 1), abs=0.02)
    assert hypot(*arc(START.orientation, tool.pose.orientation)) == pytest.approx(pi / 2, abs=0.01)


def test_work_that_is_stuck_is_let_go_before_the_script_gives_up(robot):
    flight, tool = start(robot)
    grips = []
    with pytest.raises(GiveUp, match="stuck"):
        for reference in tool.holding(tool.follow_line((-0.5, 0, 0), speed=0.2)):
            grips.append(reference.grip)
            flight.time += 0.01
    assert (grips[0], grips[-1]) == (1, 0) and tool.pose.position == pytest.approx(START.position)


def test_too_much_force_is_given_up(robot):
    flight, tool = start(robot, max_force=10)
    with pytest.raises(GiveUp, match=r"11\.0 N, with a limit of 10 N"):
        run(flight, tool.hold(1), lambda pose: (0, 11, 0))


@pytest.mark.parametrize(
    ("move", "arguments", "cause"),
    [
        ("approach", (-0.1,), "distance"),
        ("approach", (0.1, 2, 0.02, (0, 0, 0)), "direction"),
        ("press", (inf,), "force"),
        ("slide", ([START], 0), "speed"),
        ("follow_arc", ((1, 0, 0), (0, 0, 1)), "on the hinge"),
    ],
)
def test_a_bad_figure_is_named(robot, move, arguments, cause):
    flight, tool = start(robot)
    with pytest.raises(ValueError, match=cause):
        run(flight, getattr(tool, move)(*arguments))
