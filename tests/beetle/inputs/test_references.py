"""The shipped paths against the lab's formulas, with scipy's rotations as the second opinion."""

import ast
import json
from math import cos, degrees, hypot, pi, sin
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from beetle.flight.preparation import prepare
from beetle.inputs.scenario.loading import SHIPPED, load, shipped, tool_for
from beetle.inputs.scenario.path import from_rows
from beetle.inputs.scenario.scatter import draw_moves
from beetle.inputs.scenario.spec import Row, Scatter, json_schema

ROOT = Path(__file__).parents[3]
STEPS = np.array([1, 3, 5, 7, 1, 1, 1, 1]) * pi / 4 + [0, 0, 0, 0, 0, 0.01, -0.01, 0.1]


def apart(quaternion, rotation):
    return (Rotation.from_quat(quaternion, scalar_first=True).inv() * rotation).magnitude()


def pitch_then_roll(t):
    angle = np.interp(t % 29, [0, 5, 8, 18, 21, 26], [0, pi, pi, -pi, -pi, 0])
    return Rotation.from_euler("y" if t < 29 else "x", angle)


@pytest.mark.parametrize(
    ("name", "seconds", "attitude"),
    [
        ("pitch_roll_360", 58, pitch_then_roll),
        ("cartwheel", 30, lambda t: Rotation.from_euler("XZ", [pi / 2, 2 * pi * t / 30])),
        ("singular_steps", 64, lambda t: Rotation.from_euler("XZ", [pi / 2, STEPS[int(t // 8)]])),
        (
            "diagonal_flip",
            10,
            lambda t: Rotation.from_rotvec(np.array([1, 1, 0]) * pi * t / 50**0.5),
        ),
    ],
)
def test_a_shipped_path_is_the_labs(name, seconds, attitude):
    trajectory = load(name).route.trajectory
    assert trajectory.end_time == seconds
    for t in np.arange(0.05, seconds, 0.3):
        knot = trajectory.at(t)
        assert knot.position == (0, 0, 1.2)
        assert apart(knot.orientation, attitude(t)) < 1e-7
        rate = (attitude(t).inv() * attitude(t + 1e-3)).as_rotvec() / 1e-3
        assert knot.rate == pytest.approx(rate, abs=1e-6)


def test_the_lemniscate_is_the_labs():
    first = prepare("lemniscate").mission.first
    assert first.frame == "cog"
    for t in np.arange(0.013, 20, 0.37):
        s, knot = 2 * pi * (t + 5) / 20, first.trajectory.at(t)
        position = (cos(s), 0.5 * sin(2 * s), 1 + 0.3 * cos(2 * s))
        velocity = np.array([-sin(s), cos(2 * s), -0.6 * sin(2 * s)]) * pi / 10
        rpy = (-0.5 * sin(2 * s), 0.5 * cos(s), pi / 2 * (1 - sin(s)))
        assert knot.position == pytest.approx(position, abs=1e-5)
        assert knot.velocity == pytest.approx(velocity, abs=1e-3)
        assert apart(knot.orientation, Rotation.from_euler("xyz", rpy)) < 1e-4


ANGLES = st.tuples(*[st.floats(-1000, 1000)] * 3)


@given(ANGLES, ANGLES, ANGLES)
def test_rows_are_joined_by_shortest_arcs_and_turns_of_any_size(first, second, turn):
    rows = [Row(t=0, position=(0, 0, 1), rpy_deg=first), Row(t=2, rpy_deg=second)]
    trajectory = from_rows([*rows, Row(t=6, turn_deg=turn)], str)
    start, end = (Rotation.from_euler("xyz", rpy, degrees=True) for rpy in (first, second))
    assert apart(trajectory.at(2 - 1e-9).orientation, end) < 1e-6
    assert 2 * hypot(*trajectory.at(1).rate) == pytest.approx((start.inv() * end).magnitude())
    quarter = end * Rotation.from_rotvec(np.array(turn) / 4, degrees=True)
    assert apart(trajectory.at(3).orientation, quarter) < 1e-9


@pytest.mark.parametrize("way", [1, -1])
def test_half_turns_go_the_way_that_the_angles_run(way):
    rows = [Row(t=n, position=(0, 0, 1), rpy_deg=(0, way * 180 * n, 0)) for n in range(7)]
    rates = [knot.rate[1] for knot in from_rows(rows, str).knots[:-1]]
    assert rates == pytest.approx([way * pi] * 6)


def test_a_whole_turn_that_the_shortest_arc_drops_is_pointed_out(write):
    text = (
        "path:\n- {t: 0, position: [0, 0, 1], rpy_deg: [0, 0, 0]}\n- {t: 9, rpy_deg: [0, 0, 360]}"
    )
    (warning,) = load(write("s.yaml", text)).warnings
    assert warning.startswith("s.yaml:3: ") and "turn_deg" in warning


def test_scatter_fills_its_stated_range_and_no_more():
    item = Scatter(
        model="a", shift=(1, 0, 0), offset_m=0.02, axis=(2, 0, 0), spin_deg=60, tilt_deg=5
    )
    moves = [draw_moves([item], seed)[0] for seed in range(300)]
    offsets = [hypot(*np.subtract(move.offset, (1, 0, 0))) for move in moves]
    turns = Rotation.from_rotvec([move.rotation for move in moves])
    tilts = np.degrees(np.arccos(turns.apply([1, 0, 0])[:, 0]))
    spins = [degrees(move.rotation[0]) for move in moves]
    assert 0.019 < max(offsets) <= 0.02
    assert 4.8 < max(tilts) <= 5
    assert -60 <= min(spins) < -55 and 55 < max(spins) <= 60
    assert draw_moves([item], 7) == [moves[7]]


def test_a_fixed_turn_is_the_same_for_every_seed():
    item = Scatter(model="a", turn_deg=(0, -30, 0))
    for seed in range(3):
        assert draw_moves([item], seed)[0].rotation == pytest.approx((0, -pi / 6, 0))


@pytest.mark.parametrize("name", shipped())
def test_a_shipped_scenario_is_valid_and_described(name):
    assert prepare(name).scenario.spec.description


def test_the_published_schema_is_current_and_agrees_with_the_reader():
    published = json.loads((ROOT / "docs" / "scenario.schema.json").read_text("utf-8"))
    assert published == json_schema(), "run: beetle list --schema > docs/scenario.schema.json"
    validator = jsonschema.Draft202012Validator(published)
    for path in shipped().values():
        validator.validate(yaml.safe_load(path.read_text("utf-8")))
    assert not validator.is_valid({"tool": "ball"})
    assert not validator.is_valid({"csv": "a", "pushes": [{"t": 1, "seconds": 1, "froce": []}]})


def test_shipped_scripts_use_only_the_public_api():
    for path in [*SHIPPED.glob("*.py"), *(ROOT / "examples").glob("*.py")]:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            for name in [node.module] if isinstance(node, ast.ImportFrom) else names:
                ours = name.split(".")[0] in ("beetle", "controller", "hw_interface", "plugins_py")
                assert not ours or name in ("beetle", "beetle.rotation", "beetle.design"), path


@pytest.mark.parametrize(
    ("world", "tool"),
    {
        "empty": None,
        "wall": "brush",
        "whiteboard": "brush",
        "valve": "fork",
        "my.sdf": None,
    }.items(),
)
def test_a_worlds_tool_is_the_one_that_its_scenarios_use(world, tool):
    assert tool_for(world) == tool
