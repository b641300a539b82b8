"""Meshes that are not convex, in the embedded engine. Heights and angles are in closed form."""

import mujoco
import numpy as np
import pytest
from sim_meshes import box, capped, circle, cup, drilled, frame, rectangle, saved
from sim_worlds import open_link, solid, world_file

from hw_interface.model.scene import load_scene
from hw_interface.model.sdf import SdfError
from hw_interface.model.space.pieces import decomposition
from hw_interface.sim.mujoco.build import build_model
from hw_interface.sim.mujoco.coulomb import step


def ball(radius, pose):
    return solid("ball", f"<sphere><radius>{radius}</radius></sphere>", pose, False)


def started(path, **options):
    model = build_model(load_scene(path, **options))
    return model, mujoco.MjData(model)


def advance(model, data, seconds):
    for _ in range(round(seconds / model.opt.timestep)):
        step(model, data)
    return data


@pytest.mark.parametrize("static", [True, False])
@pytest.mark.parametrize(("side", "height"), [(1, 0.2 + 0.1), (-1, 0.1)])
def test_a_ball_falls_into_a_scaled_and_mirrored_cup(tmp_path, static, side, height):
    geometry = saved(tmp_path, cup(1, 0.8, 0.5, 0.1) + np.array((0, 0.3, 0)), "1 -1 2")
    body = solid("cup", geometry, "5 0 0", static) + ball(0.1, f"5 {-0.5 * side} 1.2")
    data = advance(*started(world_file(tmp_path, body)), 1.5)
    assert data.body("ball::l").xpos == pytest.approx((5, -0.5 * side, height), abs=1e-3)


@pytest.mark.parametrize(("radius", "height"), [(0.0105, 0.05), (0.0115, 0.09 + 0.05)])
def test_a_peg_enters_a_hole_of_22_mm_only_if_it_is_thinner(tmp_path, radius, height):
    peg = f"<cylinder><radius>{radius}</radius><length>0.1</length></cylinder>"
    body = solid("plate", saved(tmp_path, drilled(1, 0.011, 0.05)), "5 0 0.04")
    data = advance(*started(world_file(tmp_path, body + solid("peg", peg, "5 0 0.14", False))), 1)
    assert data.body("peg::l").xpos[2] == pytest.approx(height, abs=1e-3)


@pytest.mark.parametrize("shape", ["0.2 0.2 0.1", "<sphere><radius>0.05</radius></sphere>"])
def test_a_slider_does_not_catch_where_pieces_meet(tmp_path, shape):
    def slid(table):
        slider = solid("slider", shape, "4.1 0.7 0.15", False)
        model, data = started(world_file(tmp_path, table + slider))
        model.geom_friction[:, 0] = 0.02
        advance(model, data, 0.2).qvel[model.body("slider::l").dofadr[0]] = 1.0
        return advance(model, data, 1.8).body("slider::l").xpos.copy()

    on_box = slid(solid("table", "2 2 0.1", "5 0 0.05"))
    assert on_box[0] == pytest.approx(4.1 + 1.8 - 0.02 * 9.798 * 1.8**2 / 2, abs=0.01)
    on_pieces = slid(solid("table", saved(tmp_path, drilled(2, 0.1, 0.1)), "5 0 0"))
    assert on_pieces == pytest.approx(on_box, abs=0.01)


def test_a_wheel_turns_until_its_spoke_meets_a_pin(tmp_path):
    """A spoke of half-width w meets a pin of radius r, at R, asin((w + r)/R) before its centre."""
    wheel = np.vstack([frame(0.6, 0.5, 0.02), box((0.55, 0.02, 0.02), (0, 0, 0.01))])
    hinge = """<joint name="j" type="revolute"><parent>world</parent><child>l</child>
<axis><xyz>0 0 1</xyz><dynamics><damping>2</damping></dynamics></axis></joint></model>"""
    body = solid("wheel", saved(tmp_path, wheel), "5 0 1", False).replace("</model>", hinge)
    pin = "<cylinder><radius>0.01</radius><length>0.2</length></cylinder>"
    model, data = started(world_file(tmp_path, body + solid("pin", pin, "5 0.2 1")))
    data.joint("wheel::j").qfrc_applied = 2.0
    angle = advance(model, data, 3).joint("wheel::j").qpos[0]
    assert angle == pytest.approx(np.pi / 2 - np.arcsin(0.02 / 0.2), abs=2e-3)


def test_a_cup_as_the_tool_holds_a_ball(tmp_path):
    geometry = saved(tmp_path, cup(0.1, 0.08, 0.1, 0.02))
    (tmp_path / "cup.sdf").write_text(f"""<sdf version="1.10"><model name="cup"><link name="tool">
<inertial><mass>0.05</mass><inertia><ixx>1e-4</ixx><iyy>1e-4</iyy><izz>1e-4</izz></inertia>
</inertial><collision name="c"><geometry>{geometry}</geometry></collision></link>
<frame name="tool_point" attached_to="tool"><pose>0 0 0.1 0 0 0</pose></frame></model></sdf>""")
    model, data = started(world_file(tmp_path, ball(0.02, "5 0 0.02")), tool=tmp_path / "cup.sdf")
    flange = advance(model, data, 0.2).body("beetle::tool").xpos.copy()
    at = model.jnt_qposadr[model.body("ball::l").jntadr[0]]
    data.qpos[at : at + 3] = np.add(flange, (0, 0, 0.13))
    resting = advance(model, data, 0.5).body("ball::l").xpos
    assert resting[2] - flange[2] == pytest.approx(0.02 + 0.02, abs=1e-3)


ROOMS = {
    "slabs": np.vstack(
        [box((6, 6, 0.2), (0, 0, z)) for z in (-0.1, 3.1)] + [box((0.2, 6, 3), (3, 0, 1.5))]
    ),
    "cavity": np.vstack([box((6, 6, 3), (0, 0, 1.5)), box((6.4, 6.4, 3.4), (0, 0, 1.5))]),
    "no roof": cup(6.4, 6, 3.2, 0.2) - (0, 0, 0.2),
    "sheet": box((6, 6, 3), (0, 0, 1.5))[:-2],
}


@pytest.mark.parametrize("name", ROOMS)
def test_the_robot_stands_on_the_floor_of_a_room(tmp_path, name):
    room = solid("room", saved(tmp_path, ROOMS[name]), "0 0 0")
    link = open_link(world=world_file(tmp_path, room, floor=""))
    assert link.truth.cog == pytest.approx((0, 0, load_scene().robot.landed_height), abs=1e-3)


def test_a_room_that_is_too_large_to_split_is_left_to_gazebo(tmp_path, monkeypatch):
    monkeypatch.setattr(decomposition, "MAX_TRIANGLES", 35)
    path = world_file(tmp_path, solid("room", saved(tmp_path, ROOMS["slabs"]), "0 0 0"), floor="")
    with pytest.raises(SdfError, match=r"36 triangles, over the limit of 35.*--backend gazebo"):
        open_link(world=path)


def test_a_rock_is_not_hollow(tmp_path):
    rock = solid("rock", saved(tmp_path, box((3, 3, 3), (0, 0, 1.5))), "0 0 0")
    start = load_scene(world_file(tmp_path, rock)).start
    assert start.taken_by == "rock" and start.moved


@pytest.mark.parametrize(
    "stage",
    [
        np.vstack([box((4, 4, 0.3), (0, 0, 0.15)), box((3, 3, 0.2), (0, 0, 0.4))]),
        capped([rectangle(edge, edge, z) for edge, z in ((3, 0), (2, 0.3), (3, 0.5))]),
        capped([circle(radius, z, 6) for radius, z in ((2, 0), (1.5, 0.1), (2, 0.5))]),
    ],
)
def test_the_robot_stands_on_a_raised_floor_and_not_between_its_pieces(tmp_path, stage):
    path = world_file(tmp_path, solid("stage", saved(tmp_path, stage), "0 0 0"), floor="")
    start = load_scene(path).start
    assert start.ground == pytest.approx(0.5) and not (start.moved or start.fault)
