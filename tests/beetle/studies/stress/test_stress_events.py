"""What is drawn, against the limits that the manual states."""

from dataclasses import replace
from math import hypot
from pathlib import Path
from typing import get_args

import pytest

from beetle.flight.preparation import prepare
from beetle.studies.margins.knock import knock_scale
from beetle.studies.stress.events import Scale, draw, make_event, near
from beetle.studies.stress.verdict import RULES
from hw_interface.sim.faults import Fault, FaultKind, Push

SCALE = Scale({"takeoff": 7, "scored": 3, "landing": 5}, 4, 30.0, 1.0, level=True)


def events(scale=SCALE, searched=False):
    draws = [draw("level", seed, scale.rotors) for seed in range(3000)]
    for step in range(3 * searched):
        draws = [near(one, step) for one in draws]
    return [make_event(one, scale) for one in draws]


def of(drawn, kind, key=None):
    return [event.values[key] if key else event.values for event in drawn if event.kind == kind]


def impulses(drawn, *phases):
    knocks = (knock for knock in of(drawn, "knock") if knock["phase"] in phases)
    return [hypot(*knock["force"]) * knock["seconds"] for knock in knocks]


def test_every_fault_kind_is_drawn_in_every_phase_and_has_a_rule_and_a_place_in_the_manual():
    kinds = {*get_args(FaultKind), "knock", "shove"}
    found = {(event.kind, event.values["phase"]) for event in events()}
    assert found == {(kind, phase) for kind in kinds for phase in SCALE.phase_seconds}
    assert kinds - set(RULES) == {"knock", "shove", "wind"}
    manual = (Path(__file__).parents[4] / "docs/stress.md").read_text("utf-8")
    assert [kind for kind in kinds if f"`{kind}`" not in manual] == []


@pytest.mark.parametrize("searched", [False, True])
def test_events_are_valid_and_fill_the_envelope_without_leaving_it(searched):
    drawn = events(searched=searched)
    for event in drawn:
        built = (Push if event.key == "pushes" else Fault)(**event.values)
        assert built.t <= SCALE.phase_seconds[built.phase]

    def reaches(values, most):
        return 0.85 * most < max(values) <= most * 1.001

    assert reaches(impulses(drawn, "scored"), 2)
    assert reaches(impulses(drawn, "takeoff", "landing"), 1.2)
    assert {*of(drawn, "knock", "seconds")} == {ticks / 100 for ticks in range(2, 11)}
    assert reaches([hypot(*force) for force in of(drawn, "shove", "force")], 10)
    assert reaches([hypot(*wind) for wind in of(drawn, "wind", "velocity")], 8)
    losses = of(drawn, "command_loss")
    assert reaches([one["seconds"] for one in losses if one["share"] == 1], 0.3)
    assert reaches([one["share"] for one in losses if one["seconds"] > 0.3], 0.5)
    assert set(of(drawn, "esc_garbage", "bytes")) == set(range(1, 10))
    assert set(of(drawn, "servo_limp", "arm")) == {1, 2, 3, 4}
    scales = of(drawn, "rotor_weak", "scale")
    assert reaches(scales, 0.9) and scales.count(0) > len(scales) / 4


def test_sizes_follow_the_robot_and_the_scenario():
    drawn = events(replace(SCALE, rotors=3, weight=60.0, knock=3.0, level=False))
    assert max(impulses(drawn, "scored")) == pytest.approx(3.6, rel=0.05)
    assert max(hypot(*force) for force in of(drawn, "shove", "force")) == pytest.approx(
        20, rel=0.05
    )
    assert min(of(drawn, "rotor_weak", "scale")) == 0.6


def test_a_knock_is_scaled_to_the_same_angular_rate():
    robot = prepare("hover").scene.robot
    inertia = tuple(tuple(1.5 * part for part in row) for row in robot.inertia)
    longer = tuple(2 * part for part in robot.tool_position)
    assert knock_scale(robot) == pytest.approx(1)
    assert knock_scale(replace(robot, inertia=inertia)) == pytest.approx(1.5)
    assert knock_scale(replace(robot, tool_position=longer)) == pytest.approx(0.5)
    assert knock_scale(replace(robot, tool_position=(0, 0, 0))) == pytest.approx(2)


def test_a_draw_hangs_on_seed_and_scenario_and_a_step_keeps_its_kind():
    first = draw("level", 5, 4)
    assert first == draw("level", 5, 4)
    assert draw("level", 6, 4).at != first.at != draw("contact", 5, 4).at
    step = near(first, 0)
    assert step == near(first, 0) != near(first, 1)
    assert step.at != first.at and replace(step, at=first.at) == first
