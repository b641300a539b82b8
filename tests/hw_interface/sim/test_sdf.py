from math import pi

import mujoco
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from sim_worlds import world_file

from controller.types.rotation import to_rpy
from hw_interface.model.scene import WORLDS, Move, load_scene
from hw_interface.model.sdf import SdfError
from hw_interface.sim.mujoco.build import build_model

BOX = '<collision name="c"><geometry><box/></geometry></collision>'
CRATE = f'<model name="crate"><pose>2 0 0.5 0 0 0</pose><link name="l">{BOX}</link></model>'


def model(body):
    return f'<model name="m">{body}</model>'


def joint(kind, parent="world", child="a", name="j", body=""):
    ends = f"<parent>{parent}</parent><child>{child}</child>"
    return f'<joint name="{name}" type="{kind}">{ends}{body}</joint>'


def placed(scene):
    physics = build_model(scene)
    data = mujoco.MjData(physics)
    mujoco.mj_forward(physics, data)
    return data


@settings(max_examples=15)
@given(st.lists(st.tuples(*[st.floats(-3, 3)] * 6), min_size=5, max_size=5))
def test_chains_of_frames_agree_with_scipy(tmp_path_factory, poses):
    a, b, c, d, e = (" ".join(map(str, pose)) for pose in poses)
    body = f"""<model name="m"><pose relative_to="site">{b}</pose>
      <link name="tip"><pose relative_to="mark">{e}</pose></link>
      <frame name="mark" attached_to="root"><pose>{d}</pose></frame>
      <link name="root"><pose>{c}</pose></link>
      {joint("revolute", "root", "tip", body="<axis><xyz>0 2 0</xyz></axis>")}
    </model><frame name="site"><pose>{a}</pose></frame>"""
    data = placed(load_scene(world_file(tmp_path_factory.mktemp("w"), body)))
    position, turn = np.zeros(3), Rotation.identity()
    for pose in poses:
        position += turn.apply(pose[:3])
        turn *= Rotation.from_euler("xyz", pose[3:])
    assert data.body("m::tip").xpos == pytest.approx(position, abs=1e-6)
    assert data.body("m::tip").xmat == pytest.approx(turn.as_matrix().ravel(), abs=1e-6)
    assert data.joint("m::j").xaxis == pytest.approx(turn.apply([0, 1, 0]), abs=1e-6)


@pytest.mark.parametrize(
    "xyz",
    [
        '<xyz expressed_in="__model__">1 0 0</xyz>',
        "<xyz>1 0 0</xyz><use_parent_model_frame>1</use_parent_model_frame>",
    ],
)
def test_degrees_quaternions_and_an_axis_in_the_model_frame(tmp_path, xyz):
    axis = f"<pose>1 0 0 0 0 0</pose><axis>{xyz}</axis>"
    body = model(
        '<pose rotation_format="quat_xyzw">0 0 2 0 0 1 1</pose>'
        '<link name="a"><pose degrees="true">0 0 0 0 90 0</pose></link>'
        + joint("prismatic", body=axis)
    )
    hinge = placed(load_scene(world_file(tmp_path, body))).joint("m::j")
    assert hinge.xaxis == pytest.approx((0, 1, 0))
    assert hinge.xanchor == pytest.approx((0, 0, 1))


def test_includes_beside_the_world_and_on_the_resource_path(tmp_path, monkeypatch):
    for folder in (tmp_path / "near", tmp_path / "library" / "far"):
        folder.mkdir(parents=True)
        (folder / "m.sdf").write_text(f"<sdf>{CRATE}</sdf>")
        (folder / "model.config").write_text("<model><sdf>m.sdf</sdf></model>")
    monkeypatch.setenv("GZ_SIM_RESOURCE_PATH", str(tmp_path / "library"))
    body = """<include><uri>near</uri><static>true</static></include>
      <include><uri>model://far</uri><name>a&lt;b</name><pose>0 5 1 0 0 0</pose></include>"""
    scene = load_scene(world_file(tmp_path, body))
    assert scene.world.models["crate"].pose.position == (2, 0, 0.5)
    assert scene.world.models["a<b"].pose.position == (0, 5, 1)
    assert scene.tracked == "a<b"
    assert 'name="a&lt;b"' in scene.sdf


def test_a_robot_in_the_world_gives_the_start_pose(tmp_path):
    body = """<include><uri>model://beetle_art_omni</uri><name>mine</name>
      <pose>1 2 0 0 0 0.5</pose></include>"""
    scene = load_scene(world_file(tmp_path, body), "fork")
    assert set(scene.world.models) == {"floor", "beetle"}
    robot = scene.world.models["beetle"]
    assert robot.pose.position == pytest.approx((1, 2, 0.099))
    assert to_rpy(robot.pose.orientation) == pytest.approx((0, 0, 0.5))
    assert robot.links["tool"].mass == 0.14


def test_a_move_turns_a_model_about_its_own_origin(tmp_path):
    path = world_file(tmp_path, CRATE)
    scene = load_scene(path, moves=[Move("crate", (0, 0.1, 0), (0, 0, pi / 2))])
    pose = scene.world.models["crate"].pose
    assert pose.position == pytest.approx((2, 0.1, 0.5))
    assert to_rpy(pose.orientation) == pytest.approx((0, 0, pi / 2))
    with pytest.raises(SdfError, match="no model 'crat' to move; models: crate"):
        load_scene(path, moves=[Move("crat")])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_any_encoding_and_line_ending(tmp_path, encoding):
    source = "\n" + (WORLDS / "empty.sdf").read_text().replace("A floor", "Un café")
    path = tmp_path / "saved.sdf"
    path.write_bytes(source.replace("\n", "\r\n").encode(encoding))
    assert load_scene(path).world == load_scene().world


A, B = '<link name="a"/>', '<link name="b"/>'


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("<model name=m/>", "not valid XML"),
        (model("<pose>1 2 3</pose>"), "<pose> needs 6 finite numbers"),
        (model("<pose>1 2 nan 0 0 0</pose>"), "<pose> needs 6 finite numbers"),
        (model('<pose relative_to="x"/>'), "no frame named 'x'"),
        (model('<link name="a"><pose relative_to="a"/></link>'), "depends on itself"),
        (model(A + A), "'a' is used twice"),
        (model("<link/>"), "needs a name"),
        (model('<link name="a"><inertial><mass>0</mass></inertial></link>'), "no body can have"),
        (CRATE.replace("<box/>", "<box><size>1 -1 1</size></box>"), "more than 0"),
        (model(A + joint("fixed", child="z")), "no frame named 'z'"),
        ("<gravity>1 0 -9</gravity>", "gravity must point along -z"),
        ('<model name="beetle"/>', "kept for the robot"),
        ("<include><uri>model://absent</uri></include>", "cannot find"),
        ("<include><uri>https://example.invalid/m</uri></include>", "download it"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, body, cause):
    with pytest.raises(SdfError, match=f"world.sdf:2: .*{cause}"):
        load_scene(world_file(tmp_path, body))


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (CRATE.replace("<box/>", "<mesh><uri>m.stl</uri></mesh>"), "a <mesh> collision"),
        (model(A + CRATE), "nested model 'crate'"),
        (model(A + joint("ball")), "type 'ball'"),
        (model(A + B + joint("fixed", "b", "a") + joint("fixed", "a", "b", "k")), "closed loop"),
    ],
)
def test_what_only_gazebo_can_run_loads_but_mujoco_refuses(tmp_path, body, cause):
    scene = load_scene(world_file(tmp_path, body))
    with pytest.raises(SdfError, match=f"world.sdf:2: .*{cause}.*--backend gazebo"):
        build_model(scene)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "not valid XML"),
        (f"<sdf>{CRATE}</sdf>", "with a <world> in it"),
        ('<!DOCTYPE sdf [<!ENTITY a "b">]><sdf/>', "entities are not supported"),
        ("<a>" * 200, "nested more than 100 deep"),
        (" " * 10_000_001, "limit of 10 MB"),
        (
            f"<sdf><world><include><uri>w.sdf</uri></include></world>"
            f"{model('<include><uri>w.sdf</uri></include>')}</sdf>",
            "includes itself",
        ),
    ],
    ids=["empty", "model", "entity", "deep", "large", "cycle"],
)
def test_files_that_are_no_world(tmp_path, content, cause):
    (tmp_path / "w.sdf").write_text(content)
    with pytest.raises(SdfError, match=cause):
        load_scene(tmp_path / "w.sdf")
