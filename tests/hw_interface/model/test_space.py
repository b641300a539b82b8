"""Solids against MuJoCo's distances, and where the robot starts."""

from math import hypot

import mujoco
import numpy as np
import pytest
from sdf_cases import include
from sim_worlds import FLOOR, open_link, solid, world_file

from hw_interface.model.scene import ROBOT, load_scene
from hw_interface.model.sdf.parse import matrix
from hw_interface.model.space.outline import outline
from hw_interface.model.space.solids import Space
from hw_interface.sim.mujoco.build import build_model

ROUND = "<radius>0.6</radius><length>1</length>"
SHAPES = {
    "box": "1 2 1.5",
    **{kind: f"<{kind}>{ROUND}</{kind}>" for kind in ("sphere", "cylinder", "capsule", "cone")},
    "ellipsoid": "<ellipsoid><radii>0.5 0.7 1</radii></ellipsoid>",
}


@pytest.mark.parametrize("kind", SHAPES)
def test_the_robot_touches_a_solid_where_mujoco_says_so(tmp_path, kind):
    scene = load_scene(world_file(tmp_path, solid("it", SHAPES[kind], "5 0 5 0.3 0.5 0.7")))
    (it,) = (part for part in Space(scene.world, ROBOT).solids if part.model == "it")
    shape, physics = outline(scene.world.models[ROBOT], (0, 0, 0)), build_model(scene)
    data, rng, verdicts = mujoco.MjData(physics), np.random.default_rng(0), []
    for _ in range(100):
        position, turn = rng.normal((5, 0, 5), 0.7), rng.normal(size=4)
        turn /= np.linalg.norm(turn)
        data.qpos[:7] = *position, *turn
        mujoco.mj_forward(physics, data)
        depth = shape.depth(it, position, matrix(tuple(turn)))
        if abs(depth) > 0.015:
            verdicts.append(depth > 0)
            assert (data.ncon > 0) == (depth > 0)
    assert 15 < sum(verdicts) < len(verdicts) - 15


def lowered(z):
    return FLOOR.replace("<link", f"<pose>0 0 {z} 0 0 0</pose><link")


PLACED = include("model://beetle_art_omni", "<pose>0 0 1.2 0 0 0</pose>")


@pytest.mark.parametrize(
    ("body", "floor", "ground"),
    [
        (solid("wall", "0.2 4 2", "0.45 0 1"), FLOOR, 0),  # 2 cm from the guard
        (solid("roof", "9 9 0.1", "0 0 2.5"), FLOOR, 0),
        (solid("pad", "1 1 0.05", "0 0 0.025"), FLOOR, 0.05),
        ("", lowered(-0.5), -0.5),
        ("", lowered(3), 3),
        (solid("slab", "9 9 1", "0 0 0"), "", 0.5),
        (solid("table", "1 1 1", "0 0 0.5") + PLACED, FLOOR, 1),
    ],
    ids=["wall", "roof", "pad", "low", "high", "slab", "placed"],
)
def test_it_stays_at_the_origin_on_whatever_is_the_floor(tmp_path, body, floor, ground):
    path = world_file(tmp_path, body, floor)
    scene = load_scene(path)
    assert not scene.start.moved and scene.start.ground == pytest.approx(ground)
    expected = (0, 0, ground + scene.robot.landed_height)
    assert open_link(world=path).truth.cog == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize(
    "body",
    [
        solid("it", "1 1 1", "0 0 0.5", False),
        solid("it", "1 1 1", "0 0 0.5"),
        solid("it", "0.05 0.05 0.1", "0 0 0.05"),
        solid("it", "1 1 0.04", "0 0 0.75"),
        solid("it", "<sphere><radius>0.2</radius></sphere>", "0 0 4", False),
    ],
    ids=["crate", "block", "stone", "table", "falling"],
)
def test_a_taken_origin_moves_the_start_for_both_engines(tmp_path, body):
    path = world_file(tmp_path, body)
    scene = load_scene(path)
    x, y, z = scene.start.pose.position
    assert scene.start.taken_by == "it" and 0.5 < hypot(x, y) <= 1.5
    assert f">{x} {y} {z} " in scene.sdf  # which Gazebo is given
    expected = (x, y, scene.robot.landed_height)
    assert open_link(world=path).truth.cog == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize(
    ("body", "floor", "cause"),
    [
        ("", "", "no floor"),
        ("", lowered(-97), "no floor"),
        (solid("lid", "40 40 0.1", "0 0 0.5"), FLOOR, "'lid' is in the robot's way"),
    ],
    ids=["none", "deep", "covered"],
)
def test_nowhere_to_stand(tmp_path, body, floor, cause):
    assert cause in load_scene(world_file(tmp_path, body, floor)).start.fault
