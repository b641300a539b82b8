from dataclasses import replace
from math import pi

import mujoco
import numpy as np
import pytest

from beetle import log
from beetle.viz.scene import scenery_of, stage_of
from beetle.viz.scene.meshes import MOST_FACES, lightened
from controller.types.rotation import add, from_rpy, rotate
from controller.types.signals import Command, Pose, Sensors, Wrench
from hw_interface.model.moves import Move
from hw_interface.model.scene import WORLDS, load_scene
from hw_interface.model.sdf.world import compose
from hw_interface.sim.mujoco.build import build_model
from hw_interface.world_state import WorldState


def staged(path, header, scenery, ticks=()):
    out = log.LogWriter(path / "flight.mcap", header, scenery)
    for tick in ticks:
        out.write(tick)
    out.close()
    return stage_of(log.read(path))


@pytest.mark.parametrize("robot", ["beetle_art_omni", "beetle_hex"])
def test_every_shape_is_where_mujoco_has_it(tmp_path, header, make_tick, robot):
    moves = [Move("valve", (0.1, -0.2, 0.05), (0.2, 0.1, 0.5))]
    scene = load_scene("valve", "fork", moves=moves, robot=robot)
    model = build_model(scene, visuals=True)
    data, place = mujoco.MjData(model), Pose((0.3, 0.2, 1.0), from_rpy(1.0, -0.5, 2.0))
    at = model.jnt_qposadr[model.body(f"beetle::{scene.body}").jntadr[0]]
    data.qpos[at : at + 7] = (*place.position, *place.orientation)
    angles = tuple(0.4 * n - 0.9 for n in range(scene.robot.rotors))
    for name, angle in zip(scene.actuators.servos, angles, strict=True):
        data.joint(f"beetle::{name}").qpos = angle
    data.joint("valve::stem").qpos = 0.7
    mujoco.mj_kinematics(model, data)
    seen = model.geom_group == 1
    theirs = np.hstack([data.geom_xpos, data.geom_xmat[:, 2::3], model.geom_rgba])[seen]

    stage = staged(tmp_path, replace(header, robot=scene.robot), scenery_of(scene))
    wheel = data.body("valve::wheel")
    world = WorldState({"valve::wheel": Pose(tuple(wheel.xpos), tuple(wheel.xquat))})
    tick = make_tick(0, physical_tool=compose(place, Pose(scene.tool)), servo=angles, world=world)
    ours = [
        (*shown.position, *rotate(shown.orientation, (0, 0, 1)), *shape.colour)
        for part, pose in zip(stage.parts, stage.poses(tick), strict=True)
        for shape in part.shapes
        for shown in [compose(pose, shape.pose)]
    ]
    assert len(ours) == len(theirs) > 80
    assert np.abs(theirs[:, None] - ours).max(axis=2).min(axis=1).max() < 1e-6


def test_an_old_logs_free_object_goes_the_way_that_it_was_pushed(tmp_path, header, make_tick):
    reaction = Wrench((-3.0, 4.0, 1.0))
    ticks = [make_tick(n, object=0.1 * n, external=reaction) for n in range(6)]
    stage = staged(tmp_path, replace(header, scenario_values={"world": "whiteboard"}), None, ticks)
    first, last = (stage.poses(tick)[-1].position for tick in (ticks[0], ticks[-1]))
    assert add(last, first, -1.0) == pytest.approx((0.3, -0.4, 0.0))


def test_a_real_flight_shows_the_estimate_and_the_measured_servos(tmp_path, header, make_tick):
    stage = staged(tmp_path, header, scenery_of(load_scene()))
    real = replace(make_tick(0, command=Command(servo=(pi,) * 4)), truth=None)
    real = replace(real, status=replace(real.status, tool=Pose((1.0, 2.0, 3.0))))
    samples = Sensors(0.0, servo=(pi / 2,) * 4), Sensors(0.01), Sensors(5.0)
    poses = [stage.poses(replace(real, sensors=sensors)) for sensors in samples]
    assert add(poses[0][0].position, header.robot.tool_position) == pytest.approx((1, 2, 3))
    assert [rotate(p[1].orientation, (0, 0, 1))[2] for p in poses] == pytest.approx([0, 0, -1])


def test_a_log_without_shapes_gets_the_shipped_ones(tmp_path, header):
    scene = load_scene("valve", "fork")
    old = replace(header, robot=scene.robot, scenario_values={"world": "valve", "tool": "fork"})
    stage = staged(tmp_path, old, None)
    assert stage.note is None
    shipped = scenery_of(scene).parts
    for ours, theirs in zip(stage.parts, shipped, strict=True):
        assert ours == theirs or theirs.name == "valve::wheel"
    (wheel,) = (part for part in stage.parts if part.name == "valve::wheel")
    assert (wheel.motion, wheel.origin, wheel.axis) == ("hinge", (1.2, 0, 1.2), (1, 0, 0))
    assert len(wheel.shapes) == 16


def test_a_log_without_shapes_of_the_users_own_files_gets_a_sketch(tmp_path, header, make_tick):
    robot = replace(header.robot, tool_position=(0.3, 0.0, 0.1))
    stage = staged(tmp_path, replace(header, robot=robot, scenario_values={"world": "a.sdf"}), None)
    assert "approximate" in stage.note and "bare floor" in stage.note
    shipped = scenery_of(load_scene()).parts
    for ours, theirs in zip(stage.parts, shipped, strict=True):
        assert (*ours.origin, *ours.axis) == pytest.approx((*theirs.origin, *theirs.axis), abs=1e-3)


def test_a_heavy_mesh_is_thinned_and_keeps_its_form_while_a_light_one_stays_whole():
    u, v = np.meshgrid(np.linspace(0, 2 * pi, 200), np.linspace(0.1, pi - 0.1, 200))
    grid = np.stack([np.cos(u) * np.sin(v), np.sin(u) * np.sin(v), np.cos(v)], axis=-1)
    a, b, c, d = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
    ball = np.concatenate([np.stack(t, axis=2).reshape(-1, 3, 3) for t in ((a, b, c), (a, c, d))])
    heavy, light = (
        np.reshape(vertices, (-1, 3))[np.reshape(faces, (-1, 3))]
        for vertices, faces in lightened([ball, ball[20_000:20_100]])
    )
    assert light == pytest.approx(ball[20_000:20_100], abs=1e-4)
    assert MOST_FACES / 2 < len(heavy) <= MOST_FACES - 100
    area = np.linalg.norm(np.cross(*(heavy[:, 1:] - heavy[:, :1]).swapaxes(0, 1)), axis=1).sum() / 2
    assert area == pytest.approx(4 * pi * np.cos(0.1), rel=0.02)


@pytest.mark.parametrize(("mesh", "kind"), [("skin.obj", "mesh"), ("gone.glb", "box")])
def test_a_mesh_visual_outlives_its_file_and_collisions_stand_in_for_one_unread(
    tmp_path, header, mesh, kind
):
    (tmp_path / "skin.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")
    crate = f"""<model name="crate"><static>true</static><pose>3 0 0 0 0 0</pose><link name="a">
        <collision name="c"><geometry><box/></geometry></collision>
        <visual name="v"><material><diffuse>1 0 0 1</diffuse></material>
          <geometry><mesh><uri>{mesh}</uri><scale>2 3 1</scale></mesh></geometry></visual>
    </link></model></world>"""
    (tmp_path / "a.sdf").write_text((WORLDS / "empty.sdf").read_text().replace("</world>", crate))
    scenery = scenery_of(load_scene(tmp_path / "a.sdf"))
    (tmp_path / "skin.obj").unlink()
    (shape,) = staged(tmp_path, header, scenery).parts[-1].shapes
    assert (shape.kind, shape.pose.position) == (kind, (3, 0, 0))
    if kind == "mesh":
        corners = np.reshape(shape.vertices, (-1, 3))[list(shape.faces)]
        assert (corners.tolist(), shape.colour) == ([[0, 0, 0], [2, 0, 0], [0, 3, 0]], (1, 0, 0, 1))
