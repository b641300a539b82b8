from math import pi
from xml.etree.ElementTree import fromstring

import mujoco
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from sdf_cases import CASES, Case, include, joint, model, versioned_model
from sdf_facts import differences, our_facts, read
from sim_worlds import FLOOR, world_file

from controller.types.rotation import to_rpy
from hw_interface.model.moves import Move
from hw_interface.model.scene import WORLDS, load_scene
from hw_interface.model.sdf import SdfError
from hw_interface.sim.mujoco.build import build_model

BOX = '<collision name="c"><geometry><box/></geometry></collision>'
CRATE = f'<model name="crate"><pose>2 0 0.5 0 0 0</pose><link name="l">{BOX}</link></model>'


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


@pytest.mark.parametrize("name", CASES)
def test_cases_read_as_the_specification_says(tmp_path, name):
    world, text = read(CASES[name].write(tmp_path))
    assert not differences(our_facts(world), CASES[name].facts, CASES[name].facts)
    fromstring(text)  # as the Gazebo backend must
    (tmp_path / "flat.sdf").write_text(text)
    assert not differences(our_facts(read(tmp_path / "flat.sdf")[0]), our_facts(world))


@pytest.mark.parametrize("name", ["turned inertial", "products of inertia"])
def test_the_engine_has_the_inertia_that_was_read(tmp_path, name):
    body = build_model(load_scene(CASES[name].write(tmp_path))).body("m::a")
    axes = Rotation.from_quat(np.roll(body.iquat, -1)).as_matrix()
    inertia = axes @ np.diag(body.inertia) @ axes.T
    assert inertia == pytest.approx(np.array(CASES[name].facts["m/a inertia"]), abs=1e-5)


@pytest.mark.parametrize(
    ("name", "body"),
    [("a model", "m::a"), ("an include", "part::a"), ("a merge", "m::a")],
)
def test_the_engine_puts_the_placement_frame_at_the_pose(tmp_path, name, body):
    data = placed(load_scene(CASES[f"placement of {name}"].write(tmp_path)))
    handle = data.body(body).xpos + data.body(body).xmat.reshape(3, 3) @ (1, 0, 0)
    assert handle == pytest.approx((0, 0, 2))


def test_a_spring_pulls_towards_its_reference(tmp_path):
    data = placed(load_scene(CASES["spring"].write(tmp_path)))
    assert data.joint("m::j").qfrc_passive == pytest.approx([3 * 0.4])


def test_a_config_lists_a_version_from_the_future(tmp_path):
    case = Case("1.10", include("m"), {}, versioned_model("1.5", "1.6", "2.0"))
    assert load_scene(case.write(tmp_path)).world.models["m"].pose.position == (0, 0, 1)


def test_a_size_of_zero_that_changes_no_physics_is_taken(tmp_path):
    """No case for the oracle: Harmonic keeps such a size, and Jetty puts 1 in its place."""
    floor = FLOOR.replace("<plane/>", "<plane><size>0 0</size></plane>")
    flat = '<visual name="v"><geometry><box><size>1 1 0</size></box></geometry></visual>'
    scene = load_scene(world_file(tmp_path, "", floor.replace("</link>", f"{flat}</link>")))
    assert build_model(scene, visuals=True).body("floor::l").geomnum == 1


def test_lines_are_counted_through_comments(tmp_path):
    with pytest.raises(SdfError, match=r"world\.sdf:4: <link> needs a name"):
        load_scene(world_file(tmp_path, "<!-- a\n--b\n-->" + model("<link/>")))


def test_degrees_quaternions_and_an_axis_in_the_model_frame(tmp_path):
    axis = '<pose>1 0 0 0 0 0</pose><axis><xyz expressed_in="__model__">1 0 0</xyz></axis>'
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
      <include><uri>model://far</uri><name>a&lt;b</name><pose>0 5 1 0 0 0</pose></include>
      <include><uri>far</uri><name>bare</name></include>"""
    scene = load_scene(world_file(tmp_path, body))
    assert scene.world.models["crate"].pose.position == (2, 0, 0.5)
    assert scene.world.models["a<b"].pose.position == (0, 5, 1)
    assert "bare" in scene.world.models
    assert scene.object.startswith("a<b::")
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
        (model("<pose>1 2 1_0 0 0 0</pose>"), "<pose> needs 6 finite numbers"),
        (model('<pose relative_to="x"/>'), "no frame named 'x'"),
        (model('<link name="a"><pose relative_to="a"/></link>'), "depends on itself"),
        (model("<static>yes</static>"), "static must be true or false, not 'yes'"),
        (model('<pose degrees="on"/>'), "degrees must be true or false"),
        (model(A + A), "'a' is used twice"),
        (model("<link/>"), "needs a name"),
        (
            model('<link name="a"><inertial><mass>0</mass></inertial></link>'),
            "physically impossible",
        ),
        (CRATE.replace("<box/>", "<box><size>1 -1 1</size></box>"), "more than 0"),
        (model(A + joint("fixed", child="z")), "no frame named 'z'"),
        ("<gravity>1 0 -9</gravity>", "gravity must point along -z"),
        (include("model://beetle_art_omni", merge=True), "can have no <link>"),
        (include("model://beetle_art_omni", "<experimental:params/>"), "not supported"),
        ('<model name="beetle"/>', "reserved for the robot"),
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
        (CRATE.replace("<box/>", "<heightmap/>"), "a <heightmap> collision"),
        (CRATE.replace("<box/>", "<mesh><submesh/></mesh>"), "a <submesh> collision"),
        (model(A + joint("screw")), "type 'screw'"),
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
        ("<sdf>" + "<!--" * 100_000, "not valid XML"),
        ('<sdf version="new"><world/></sdf>', "looks like 1.10, not 'new'"),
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
    ids=["empty", "comment", "version", "model", "entity", "deep", "large", "cycle"],
)
def test_files_that_are_no_world(tmp_path, content, cause):
    (tmp_path / "w.sdf").write_text(content)
    with pytest.raises(SdfError, match=cause):
        load_scene(tmp_path / "w.sdf")
