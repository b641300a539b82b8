"""Generated and edited robots: what is read of them, what is refused, and how they move."""

import shutil
from itertools import combinations
from math import dist
from pathlib import Path

import mujoco
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from sim_worlds import world_file

from controller.types.signals import Command, Wrench
from hw_interface.model.plant import PLANTS
from hw_interface.model.robots.checks import hover_thrusts, inspect
from hw_interface.model.robots.finding import MODEL, robot_model
from hw_interface.model.robots.generator import even_azimuths_deg, model_files, size
from hw_interface.model.scene import load_scene
from hw_interface.model.sdf import SdfError
from hw_interface.sim.mujoco.build import build_model
from hw_interface.sim.mujoco.engine import EmbeddedEngine
from hw_interface.spinal.site import undrivable

UNEVEN = (30, -100, 170, 100, -35)


def generated(folder, azimuths=UNEVEN, arm=0.4, mass=4.0, edits=()):
    folder.mkdir(exist_ok=True)
    for name, text in model_files(size(azimuths, arm, mass), "mine").items():
        (folder / name).write_text(text)
    return edited(folder, edits)


def copied(folder, edits=()):
    return edited(Path(shutil.copytree(MODEL, folder / "copy")), edits)


def edited(folder, edits):
    text = (folder / "model.sdf").read_text()
    for old, new in edits:
        assert old in text
        text = text.replace(old, new, 1)
    (folder / "model.sdf").write_text(text)
    return folder


@settings(max_examples=15)
@given(st.lists(st.floats(-12, 12), min_size=3, max_size=8), st.floats(1.5, 8), st.floats(0.2, 0.7))
def test_a_generated_robot_is_sound_and_plausible(tmp_path_factory, offsets, mass, arm):
    azimuths = np.add(even_azimuths_deg(len(offsets)), offsets).tolist()[::-1]
    try:
        folder = generated(tmp_path_factory.mktemp("robot"), azimuths, arm, mass)
    except ValueError as error:
        assume("lengthen the arms" not in str(error))
        raise
    scene = load_scene(plant=PLANTS["measured"], robot=folder)
    robot, places = scene.robot, np.array(scene.robot.rotor_positions)
    assert robot.mass == pytest.approx(mass, rel=1e-6)
    turns = np.exp(1j * np.radians(azimuths))
    assert places[:, 0] + 1j * places[:, 1] == pytest.approx(arm * turns, abs=1e-5)
    assert min(dist(a, b) for a, b in combinations(places, 2)) > 2.3 * robot.propeller_radius
    assert robot.landed_height + places[0, 2] > robot.propeller_radius
    # The shipped robot's radius of gyration is 0.64 of its arm.
    assert 0.5 < np.sqrt(robot.inertia[2][2] / mass) / arm < 0.9
    yaw = np.radians(np.arange(360))
    cartwheel = np.column_stack([np.sin(yaw), np.cos(yaw), 0 * yaw])
    needed = hover_thrusts(robot.allocation_matrix(), mass * robot.gravity, cartwheel).max()
    assert 1.4 < robot.max_thrust / needed < 1.7


def test_the_shipped_hexarotor_is_what_the_generator_writes():
    for name, text in model_files(size(even_azimuths_deg(6), 0.32, 3.5, 23), "beetle_hex").items():
        assert (MODEL.parent / "beetle_hex" / name).read_text() == text


@pytest.mark.parametrize("azimuths", [even_azimuths_deg(3), UNEVEN, even_azimuths_deg(8)])
def test_the_engine_makes_the_wrench_that_the_controller_is_told_of(tmp_path, azimuths):
    """With one rotor on a stalk above its axis, and another arm raised and shortened."""
    stalk = ('"module_1">0 0 0', '"module_1">0 0 0.05')
    raised = (
        '<link name="module_2">',
        '<frame name="up"><pose>0 0 0.04 0 0 0</pose></frame><link name="module_2">',
    )
    folder = generated(tmp_path, azimuths, edits=[stalk, raised])
    edited(folder, [('"module_2">\n      <pose>', '"module_2"><pose relative_to="up">')])
    scene = load_scene(robot=folder)
    count, model = len(azimuths), build_model(scene)
    heights = [z for _, _, z in scene.robot.rotor_positions]
    assert np.subtract(heights[:3], heights[2]) == pytest.approx([0, 0.04, 0], abs=1e-9)
    data, random = mujoco.MjData(model), np.random.default_rng(0)
    thrust, servo = random.uniform(0, 10, count), random.uniform(-3, 3, count)
    for name, angle in zip(scene.actuators.servos, servo, strict=True):
        data.joint(f"beetle::{name}").qpos = angle
    data.ctrl[:count] = thrust
    mujoco.mj_forward(model, data)
    force, about_origin = data.qfrc_actuator[:3], data.qfrc_actuator[3:6]
    told = scene.robot.allocation_matrix() @ (thrust * [np.sin(servo), np.cos(servo)]).T.ravel()
    assert [*force, *(about_origin - np.cross(scene.cog, force))] == pytest.approx(told, abs=1e-3)


def test_a_generated_robot_stands_on_its_legs(tmp_path):
    scene = load_scene(tool="fork", robot=generated(tmp_path))
    engine, off = EmbeddedEngine(scene), Command((0.0,) * 5, (1.5,) * 5)
    state = [engine.advance(off, Wrench()) for _ in range(60)][-1]
    height = state.position[2] - scene.robot.imu_position[2]
    assert height == pytest.approx(scene.robot.landed_height, abs=5e-4)
    assert state.servo == pytest.approx(off.servo, abs=1e-3)


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("<xyz>1 0 0", "<xyz>-1 0 0", "'servo_1' is reversed"),
        ("<xyz>1 0 0", "<xyz>0 1 0", "'servo_1' is 90.0° from its arm"),
        ("<xyz>1 0 0", "<xyz>1 0 0.2", "'servo_1' is 11.3° from its arm"),
        ('"module_1">0.02185 0 0', '"module_1">0.02185 0.02 0', "passes 20 mm from"),
        ('"module_1">0.02185 0 0 0', '"module_1">0.02185 0 0 3.1416', "'rotor_1' must thrust"),
        ("servo_1 servo_2", "servo_2 servo_1", "rotors' order: servo_1 servo_2 servo_3 servo_4"),
        ("<parent>module_1", "<parent>base_link", "'rotor_1' is not fixed to a servo"),
        ("rotor_3 rotor_4<", "rotor_3 rotor_9<", "no link named 'rotor_9'"),
        ("rotor_3 rotor_4<", "rotor_3 rotor_3<", "'rotor_3' is listed twice"),
        (" rotor_3 rotor_4<", "<", "3 to 8 rotors, not 2"),
        (" servo_4<", "<", "as many servos, not 3"),
        ("<spins>1 -1 1 -1", "<spins>1 -1 1", "<spins> needs 1 or -1 for each of the 4"),
        ("<spins>1 -1 1 -1", "<spins>1 -1 1 0.5", "<spins> needs 1 or -1"),
        ("<mass>2.27784", "<mass>20", "too little thrust"),
        ("<propeller_radius>0.114", "<propeller_radius>0.2", "rotors 1 and 2 collide"),
        ("<lag>0.048", "<lag>0", "servos' <lag> must be more than 0"),
        ("<travel>3.927", "<travel>3", "differs from their joints' limits"),
        ("21.40 22.33", "22.33 21.40", "<ceiling_volts> must"),
        ("plugins_py.servo_system", "mine.servo_system", "no plugin .* plugins_py.servo_system"),
        ('"tool_mount" type="fixed"', '"tool_mount" type="revolute"', "'tool_point' is not fixed"),
        ('<link name="base_link">', '<link name="base_link"><pose>0 0 1 0 0 0</pose>', "own frame"),
        (
            '<link name="base_link">',
            '<link name="spare"/><link name="base_link">',
            "no parent joint",
        ),
        ('<link name="base_link">', '<static>1</static><link name="base_link">', "<static>"),
        ("<inertial>", '<inertial auto="true">', "automatic inertia"),
    ],
)
def test_what_the_controller_cannot_model_is_refused_by_name(tmp_path, old, new, fault):
    with pytest.raises(SdfError, match=rf"copy/\S+.sdf:\d+: .*{fault}"):
        load_scene(robot=copied(tmp_path, [(old, new)]))


def test_every_fault_is_listed(tmp_path):
    folder = copied(tmp_path, [("<xyz>1 0 0", "<xyz>-1 0 0")] * 4)
    assert len(inspect(robot_model(folder, None)).faults) == 4


def test_faults_of_every_kind_come_at_once(tmp_path):
    changes = [
        ("plugins_py.lockstep_system", "a"),
        ("plugins_py.sensor_system", "b"),
        ("<lag>0.048</lag>", ""),
        ("<max_thrust>23", "<max_thrust>-1"),
        ("<spins>1 -1 1 -1", "<spins>1"),
        ("<travel>3.927", "<travel>3"),
        ("<xyz>1 0 0", "<xyz>-1 0 0"),
        ('"tool_mount" type="fixed"', '"tool_mount" type="prismatic"'),
    ]
    faults = "\n".join(inspect(robot_model(copied(tmp_path, changes), None)).faults)
    words = "lockstep_system sensor_system <lag> <max_thrust> <spins> limits reversed 'tool_mount'"
    assert [word for word in words.split() if word not in faults] == []


def test_a_model_with_no_plugins_is_told_all_that_it_lacks(tmp_path):
    hinge = '<joint name="{1}_joint" type="revolute"><parent>{0}</parent><child>{1}</child></joint>'
    links = "".join(f'<link name="{name}"/>' for name in ("body", "pod", "prop"))
    joints = hinge.format("body", "pod") + hinge.format("pod", "prop")
    (tmp_path / "r.sdf").write_text(f'<sdf><model name="r">{links}{joints}</model></sdf>')
    faults = "\n".join(inspect(robot_model(tmp_path / "r.sdf", None)).faults)
    assert faults.count("no plugin") == 4 and "beetle robot import" in faults
    assert "'tool_point'" in faults and "'prop_joint' moves" in faults and "pod_joint" not in faults


def test_joints_without_limits_are_endless_whatever_the_plugin_says(tmp_path):
    folder = copied(tmp_path, [('type="revolute"', 'type="continuous"')] * 4)
    scene = load_scene(robot=folder)
    assert scene.robot.endless_servos and "turn without end" in scene.doubts[0]
    assert "continuous" not in scene.sdf  # Gazebo would not turn such a joint
    assert "limits" in undrivable(scene.robot)
    engine, far = EmbeddedEngine(scene), Command((0.0,) * 4, (7.0,) * 4)
    state = [engine.advance(far, Wrench()) for _ in range(120)][-1]
    assert state.servo == pytest.approx(far.servo, abs=1e-2)


def test_the_robot_that_a_world_includes_is_the_one_that_flies(tmp_path):
    folder = copied(tmp_path, [("<mass>2.27784", "<mass>3.27784")])
    include = "<include><uri>copy</uri><name>mine</name><pose>1 2 0 0 0 0</pose></include>"
    world = world_file(tmp_path, include)
    for named in (None, folder):
        scene = load_scene(world, "fork", robot=named)
        assert scene.robot.mass == pytest.approx(load_scene(tool="fork").robot.mass + 1)
        assert scene.world.models["beetle"].pose.position[:2] == (1, 2)
    with pytest.raises(SdfError, match=r"includes the robot 'mine' .* not 'beetle_hex'"):
        load_scene(world, robot="beetle_hex")
    with pytest.raises(SdfError, match="only one robot can fly, but the world has mine, twin"):
        load_scene(world_file(tmp_path, include + include.replace("mine", "twin")))


def test_a_tool_is_a_file_the_robots_own_or_shipped(tmp_path):
    folder, shipped = copied(tmp_path), load_scene().robot.mass
    ball = folder / "tools" / "ball.sdf"
    ball.write_text(ball.read_text().replace("<mass>0.103", "<mass>0.303"))
    for robot, tool in ((folder, None), (folder, "ball"), (None, ball)):
        assert load_scene(tool=tool, robot=robot).robot.mass == pytest.approx(shipped + 0.2)
    ball.write_text(ball.read_text().replace("tool_point", "tip"))
    with pytest.raises(SdfError, match=r"ball\.sdf:4: a tool needs .* 'tool_point'"):
        load_scene(tool=ball)


def test_the_body_may_have_any_name(tmp_path):
    file = copied(tmp_path) / "model.sdf"
    file.write_text(file.read_text().replace("base_link", "hull").replace('"beetle"', '"mine"'))
    scene = load_scene(robot=file)
    assert scene.robot == load_scene().robot
    assert EmbeddedEngine(scene).advance(Command(), Wrench()).position[2] > 0.1
