"""The six manipulation tasks: done, and given up. Their pass rates are in docs/performance.md."""

from math import dist

import pytest
from contact_flights import fly, has_landed, world_with

pytestmark = pytest.mark.slow

TASKS = [
    "button_press",
    "drawer_pull",
    "door_open",
    "peg_in_hole",
    "pick_and_place",
    "surface_inspection",
]


@pytest.mark.parametrize("task", TASKS)
def test_a_task_passes(task):
    flown = fly(task)
    assert flown.result.passed and not flown.result.notes and has_landed(flown.last)


def test_the_peg_goes_into_a_wall_that_leans_over_the_robot_in_gazebo(gazebo):
    leaning = {"params.rpy_deg": [0, 135, 0], "scatter.0.turn_deg": [0, 45, 0]}
    flown = fly("peg_in_hole", backend="gazebo", set=leaning)
    assert flown.result.passed and has_landed(flown.last)


@pytest.mark.parametrize(
    ("task", "settings", "change", "end"),
    [
        ("drawer_pull", {}, ("drawer", "<friction>8", "<friction>80"), "too_much_force"),
        ("door_open", {"params.lever_deg": 10}, None, "still_latched"),
        (
            "peg_in_hole",
            {"params.hole": [1.2, 0.06, 1.4], "params.search_radius": 0.008},
            None,
            "not_found",
        ),
        ("pick_and_place", {"params.source": [1.2, -0.76, 1.1]}, None, "nothing_gripped"),
    ],
)
def test_a_task_that_fails_says_why_backs_off_and_lands(tmp_path, task, settings, change, end):
    world = {"world": world_with(tmp_path, *change)} if change else {}
    flown = fly(task, set=settings | world)
    assert flown.result.end == end and not flown.result.passed
    assert flown.result.notes[0].startswith(f"{end}: ")
    given_up = flown.position[flown.scored][-1]
    assert dist(given_up[:2], flown.position[-1, :2]) > 0.3 and has_landed(flown.last)
