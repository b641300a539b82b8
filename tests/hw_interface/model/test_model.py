"""The model against the figures of the paper and the lab."""

from dataclasses import replace
from math import radians
from xml.etree.ElementTree import fromstring

import mujoco
import numpy as np
import pytest

from hw_interface.model.plant import PLANTS
from hw_interface.model.scene import WORLDS, load_scene
from hw_interface.model.sdf import SdfError
from hw_interface.model.sdf.parse import parse_world
from hw_interface.sim.mujoco.build import build_model


@pytest.mark.parametrize(
    ("tool", "mass", "inertia", "rotor_z", "tool_z"),
    [
        ("ball", 3.0386, (0.06280, 0.06208, 0.09488), -0.00368, 0.2617),
        ("brush", 3.0356, (0.06195, 0.06124, 0.09493), -0.00296, 0.2964),
        ("fork", 3.0756, (0.06411, 0.06339, 0.09534), -0.00585, 0.2535),
    ],
)
def test_published_mass_and_inertia(tool, mass, inertia, rotor_z, tool_z):
    robot = load_scene(tool=tool).robot
    assert robot.mass == pytest.approx(mass, abs=1e-6)
    assert np.diag(robot.inertia) == pytest.approx(inertia, abs=1e-5)
    assert robot.rotor_positions[0][2] == pytest.approx(rotor_z, abs=1e-5)
    assert robot.tool_position[2] == pytest.approx(tool_z, abs=1e-4)


def test_published_geometry():
    robot = load_scene().robot
    x, y = (0.194824, -0.194837), (0.194652, -0.195008)
    corners = [(x[0], y[0]), (x[1], y[0]), (x[1], y[1]), (x[0], y[1])]
    assert np.array(robot.rotor_positions)[:, :2] == pytest.approx(np.array(corners), abs=1e-6)
    assert robot.imu_position == pytest.approx((-0.0175, -0.0017, 0.0457), abs=5e-5)
    assert robot.landed_height == pytest.approx(0.120, abs=5e-4)
    assert robot.reach > 0.395  # the sweep of the propellers
    assert robot.module_moment < 0
    assert np.linalg.cond(robot.allocation_matrix()) == pytest.approx(5.1, abs=0.05)


def test_the_plant_reaches_the_physics_and_not_the_controller():
    ideal = load_scene()
    scene = load_scene(plant=replace(PLANTS["realistic"], servo_lag_scale=1.5))
    assert scene.robot == ideal.robot
    model = build_model(scene)
    data = mujoco.MjData(model)
    mujoco.mj_forward(model, data)
    body = data.body("beetle::base_link")
    assert model.body_subtreemass[body.id] == pytest.approx(3.0386 * 1.03)
    offset = body.subtree_com - body.xpos - ideal.cog
    assert offset == pytest.approx((0.003, -0.003, 0.005), abs=1e-9)
    text = fromstring(scene.sdf)
    assert text.findtext(".//plugin/gains") == "1.03 0.97 1.02 0.96"
    assert float(text.findtext(".//plugin/zeros").split()[1]) == radians(-1)
    assert scene.actuators.servo_lag == pytest.approx(0.072)


@pytest.mark.parametrize("world", sorted(path.stem for path in WORLDS.glob("*.sdf")))
def test_the_text_for_gazebo_is_the_world_that_mujoco_gets(world):
    scene = load_scene(world, "fork", PLANTS["realistic"])
    assert "<include" not in scene.sdf
    assert parse_world(fromstring(scene.sdf)[0]) == scene.world
    assert build_model(scene, visuals=True).ngeom > build_model(scene).ngeom


def test_unknown_names_list_the_known():
    with pytest.raises(SdfError, match="'spoon'; tools: ball, brush, camera_fork, fork"):
        load_scene(tool="spoon")
    with pytest.raises(SdfError, match=r"unknown world 'moon'.*empty"):
        load_scene("moon")


@pytest.mark.parametrize(
    "change", [{"mass_scale": 0}, {"command_delay": -0.01}, {"cog_offset": (0, float("nan"), 0)}]
)
def test_an_impossible_plant_is_refused_by_name(change):
    with pytest.raises(ValueError, match=next(iter(change))):
        replace(PLANTS["realistic"], **change)
