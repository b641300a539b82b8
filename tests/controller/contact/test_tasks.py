"""The board, the valve and the wall: done, and given up. `-s` prints the measured figures."""

from math import degrees, tau

import numpy as np
import pytest
from contact_flights import fly, has_landed, size, world_with

from controller.types.signals import TICK

pytestmark = pytest.mark.slow

VALVE_POSE = "<pose>1.2 0 1.2 0 0 0</pose>"


def hardest_push(flown):
    """The true force along +x, at its highest over any half second."""
    return np.convolve(-flown.truth[flown.scored, 0], np.ones(50) / 50).max()


def gave_up(flown, end):
    """It has named the reason, backed off from the work, and landed."""
    retreat = flown.position[flown.scored][-1, 0] - flown.position[-1, 0]
    return flown.result.end == end and retreat > 0.3 and has_landed(flown.last)


def test_the_board_slides_with_compensation_and_not_without():
    ours = fly("whiteboard_push")
    # Without the spring, which would weaken it further.
    papers = fly("whiteboard_push", tuning="paper", set={"compensate": False, "compliance": None})
    for name, flown in (("default", ours), ("paper", papers)):
        print(f"\n{name}: {hardest_push(flown):.1f} N, {flown.object[-1]:.3f} m")
    assert ours.result.passed and has_landed(ours.last)
    assert ours.object[-1] > 0.3 and 20 < hardest_push(ours) < 25
    turns = np.diff(ours.orientation[ours.between(8, 18)], axis=0)
    rocking = np.sqrt(np.mean(np.sum((2 * turns / TICK) ** 2, axis=1)))  # rad/s RMS, as it pushes
    print(f"default rocks at {rocking:.3f} rad/s")
    assert rocking < 0.1
    assert papers.result.end == "completed"
    assert papers.object[-1] < 0.01 and 5 < hardest_push(papers) < 15


def test_a_board_that_does_not_move_is_given_up(tmp_path):
    model = '<model name="whiteboard">'
    world = world_with(tmp_path, "whiteboard", model, f"{model}<static>true</static>")
    flown = fly("whiteboard_push", set={"world": world, "expect.min_object_travel": None})
    assert gave_up(flown, "board_stuck") and hardest_push(flown) < 35


def test_a_brush_knocked_off_the_board_at_full_force_backs_off():
    flown = fly("whiteboard_push", set={"pushes": [{"t": 10, "seconds": 1, "force": [0, 14, 0]}]})
    assert flown.truth[995, 0] < -17
    assert gave_up(flown, "contact_lost")


def turned_right_round(flown):
    assert flown.result.passed and has_landed(flown.last)
    return abs(flown.object[-1] - flown.object[0]) > tau


def test_the_valve_is_turned():
    assert turned_right_round(fly("valve_turn"))


def test_a_wheel_at_the_worst_place_with_its_spokes_before_the_prongs_is_turned(tmp_path):
    pose = '<pose degrees="true">1.2 0 1.18 60 5 0</pose>'
    world = world_with(tmp_path, "valve", VALVE_POSE, pose)
    flown = fly("valve_turn", seed=1, set={"world": world, "scatter": []})
    assert turned_right_round(flown)
    assert flown.position[500, 0] < 1.15  # the first try met a spoke


@pytest.mark.parametrize("seed", [0, 3])
def test_a_light_wheel_is_turned_as_far_as_asked(tmp_path, seed):
    world = world_with(tmp_path, "valve", "<friction>1.05", "<friction>0.3")
    flown = fly("valve_turn", seed=seed, set={"world": world, "params.degrees": 45})
    assert flown.result.end == "completed"
    assert 45 < degrees(flown.object[-1] - flown.object[0]) < 70


def test_a_jammed_valve_is_given_up(tmp_path):
    world = world_with(tmp_path, "valve", "<friction>1.05", "<friction>50")
    flown = fly("valve_turn", set={"world": world})
    assert gave_up(flown, "valve_jammed")
    assert np.abs(flown.truth[flown.scored, 3]).max() < 4.5
    assert abs(degrees(flown.object[-1] - flown.object[0])) < 1


@pytest.mark.parametrize(
    ("scenario", "model"), [("valve_turn", "valve"), ("wall_wipe", "wall")], ids=["valve", "wall"]
)
def test_work_that_is_not_there_is_given_up(scenario, model):
    flown = fly(scenario, set={"scatter": [{"model": model, "shift": [0.5, 0, 0]}]})
    assert gave_up(flown, "no_contact")


@pytest.mark.parametrize("shift", [0.02, -0.02])
def test_the_wipe_holds_10_newtons_along_the_line(shift):
    flown = fly("wall_wipe", set={"scatter": [{"model": "wall", "shift": [shift, 0, 0]}]})
    wiping = flown.scored & (np.abs(flown.position[:, 1]) < 0.35)
    force = flown.truth[wiping, :3]
    rmse = next(each.value for each in flown.result.criteria if each.name == "press_rmse_n")
    astray = size(flown.error[wiping, 1:]).max()
    print(f"\nwall {shift:+} m: {rmse:.2f} N RMS, {astray:.3f} m from the reference")
    assert flown.result.passed and has_landed(flown.last)
    assert flown.position[wiping, 0] == pytest.approx(1.2 + shift, abs=0.003)
    assert np.sqrt(np.mean((force[:, 0] + 10) ** 2)) < 1
    assert flown.contact[wiping, 0].mean() == pytest.approx(-10, abs=0.5)
    assert force[:, 1].mean() / force[:, 0].mean() == pytest.approx(0.3, abs=0.01)  # it does rub
    assert astray < 0.05


def test_wiping_past_the_walls_edge_at_full_force_backs_off():
    line = {"params.start": [1.2, 1.3, 1.2], "params.end": [1.2, 1.9, 1.2], "params.seconds": 8}
    flown = fly("wall_wipe", set=line)
    lunge = flown.position[:, 0].max() - 1.22
    print(f"\npast the edge: {lunge:.3f} m")
    assert gave_up(flown, "contact_lost") and hardest_push(flown) > 9.5
    assert lunge < 0.15


def test_a_fork_pulled_out_of_the_wheel_at_full_torque_gives_up():
    pull = {"t": 10, "seconds": 4, "ramp": 0.5, "force": [-14, 0, 0]}
    flown = fly("valve_turn", set={"pushes": [pull]})
    assert flown.truth[995, 3] < -1
    assert gave_up(flown, "contact_lost")


def test_a_failsafe_just_as_the_work_ends_still_backs_off_from_the_wall():
    facing = {"position": [1.16, 0, 1.5], "rpy_deg": [0, 90, 0]}
    settings = {
        "world": "wall",
        "tool": "brush",
        "path": [{"t": 0, **facing}, {"t": 2}],
        "compliance": {"stiffness": [None, None, 0], "press": [0, 0, 5]},
        "faults": [{"t": 1.57, "seconds": 60, "kind": "mocap_off"}],
    }
    flown = fly("hover", set=settings)
    assert flown.result.end == "mocap_lost" and has_landed(flown.last)
    assert not flown.contact[flown.between(2.5, 4)].any()
