"""Every body, joint and contact, in both engines, against statics and free fall."""

from contextlib import closing
from dataclasses import replace
from itertools import product
from math import dist, radians

import pytest
from sim_worlds import open_link, run, solid, world_file

from controller.types.rotation import arc, from_rpy
from controller.types.signals import TICK, Command, Pose, Wrench
from hw_interface.link import Truth
from hw_interface.model.moves import Move
from hw_interface.model.plant import PLANTS
from hw_interface.model.scene import load_scene
from hw_interface.sim.gazebo.engine import GazeboEngine
from hw_interface.sim.mujoco.clearance import least_clearance
from hw_interface.sim.mujoco.engine import EmbeddedEngine
from hw_interface.world_state import WorldState

G = 9.798
# A link with no <inertial> weighs 1 kg.
SPRING = """<model name="rig"><pose>-3 0 1 0 0 0</pose><link name="post"/>
<joint name="mount" type="fixed"><parent>world</parent><child>post</child></joint>
<link name="stuck"/><joint name="locked" type="revolute"><parent>post</parent><child>stuck</child>
<axis><xyz>0 0 1</xyz><limit><lower>0</lower><upper>0</upper></limit></axis></joint>
<link name="weight"/><joint name="spring" type="prismatic"><parent>post</parent>
<child>weight</child><axis><xyz>0 0 1</xyz><dynamics><damping>40</damping>
<spring_stiffness>400</spring_stiffness></dynamics></axis></joint></model>"""
MESH = """<model name="mesh"><pose>0 3 -0.5 0 0 0</pose><link name="l">
<inertial><pose>0 0 0.6 0 0 0</pose></inertial><collision name="c">
<geometry><mesh><uri>cube.obj</uri></mesh></geometry></collision></link></model>"""


def cube(folder):
    """Of 20 cm, and 50 cm above its own origin."""
    corners = product((-0.1, 0.1), (-0.1, 0.1), (0.5, 0.7))
    normals = "-1 0 0", "1 0 0", "0 -1 0", "0 1 0", "0 0 -1", "0 0 1"
    lines = [f"v {x} {y} {z}" for x, y, z in corners] + [f"vn {normal}" for normal in normals]
    for n, (a, b, c, d) in enumerate(("1243", "5786", "1562", "3487", "1375", "2684"), 1):
        lines += [f"f {a}//{n} {b}//{n} {c}//{n}", f"f {a}//{n} {c}//{n} {d}//{n}"]
    (folder / "cube.obj").write_text("\n".join(lines))


@pytest.fixture
def scene(tmp_path):
    cube(tmp_path)
    inner = solid("inner", "0.1 0.1 0.1", "0 0 0", static=False)
    models = [
        SPRING,
        solid("under", "0.4 0.4 0.2", "3 0 0.1", static=False),
        f'<model name="outer"><pose>3.05 0 0.25 0 0 0</pose><link name="own"/>{inner}</model>',
        solid("stone", "<sphere><radius>0.1</radius></sphere>", "0 -3 50 0 0 1", static=False),
        MESH,
        solid("shelf", "0.5 0.5 0.1", "-3 3 1"),
        solid("book", "0.2 0.2 0.1", "-3 3 1.1", static=False),
    ]
    path = world_file(tmp_path, "".join(models))
    path.write_text(path.read_text().replace('name="w"', 'name="my lab"'))  # no topic has a space
    return load_scene(path)


def check_statics(scene, engine):
    push = Wrench((3.0, 0.0, 0.0))
    with closing(engine):
        engine.open()
        worlds = [engine.advance(Command(), push).world for _ in range(100)]
    *_, before, world = worlds
    for each in worlds[30:]:  # no step's contacts are lost or late
        (book,) = (one for one in each.contacts if one.first == "book::l")
        assert book.force[2] == pytest.approx(G, abs=0.05)
    assert world.joints == {"rig::spring": pytest.approx(-G / 400, abs=1e-5)}
    assert world.bodies["rig::weight"].position == pytest.approx((-3, 0, 1 - G / 400), abs=1e-5)
    assert not {"rig::post", "rig::stuck", "shelf::l", "beetle::tool"} & world.bodies.keys()
    stone = world.bodies["stone::l"]
    assert stone.position == pytest.approx((0, -3, 50 - G / 2), abs=0.015)
    assert arc(stone.orientation, from_rpy(0, 0, 1)) == pytest.approx((0, 0, 0), abs=1e-9)
    assert world.bodies["outer::inner::l"].position == pytest.approx((3.05, 0, 0.25), abs=1e-3)

    weight = scene.robot.mass * G
    expected = {
        ("beetle::base_link", "floor::l"): ((-3, 0, weight), None),
        ("under::l", "outer::inner::l"): ((0, 0, -G), (3.05, 0, 0.2)),
        ("under::l", "floor::l"): ((0, 0, 2 * G), (3.025, 0, 0)),
        ("book::l", "shelf::l"): ((0, 0, G), (-3, 3, 1.05)),
        ("mesh::l", "floor::l"): ((0, 0, G), (0, 3, 0)),
    }
    found = {(one.first, one.second): one for one in world.contacts}
    assert list(found) == sorted(expected)
    for pair, (force, position) in expected.items():
        assert found[pair].force == pytest.approx(force, abs=0.05), pair
        assert not position or dist(found[pair].position, position) < 0.003, pair
    return before, world


def test_the_embedded_engine_agrees_with_statics(scene):
    before, world = check_statics(scene, EmbeddedEngine(scene))
    assert world.bodies["book::l"] is before.bodies["book::l"]  # at rest, so it is not logged again


@pytest.mark.slow
def test_gazebo_agrees_with_statics(gazebo, scene, tmp_path):
    check_statics(scene, GazeboEngine(scene, log_path=tmp_path / "gazebo.log"))


@pytest.mark.slow
def test_gazebo_finds_the_contact_with_a_bare_floor_without_sensors(gazebo, tmp_path):
    scene, load = load_scene(), Wrench((3.0, 0.0, -10.0), (0.4, 0.0, 0.0))
    with closing(GazeboEngine(scene, log_path=tmp_path / "gazebo.log")) as engine:
        engine.open()
        (ours,), (theirs,) = (
            [each.advance(Command(), load) for _ in range(40)][-1].world.contacts
            for each in (engine, EmbeddedEngine(scene))
        )
        climb = Command((12.0,) * 4, (0.0,) * 4)
        assert [engine.advance(climb, Wrench()) for _ in range(30)][-1].world.contacts == ()
    assert (ours.first, ours.second) == (theirs.first, theirs.second)
    assert ours.force == pytest.approx(theirs.force, abs=0.02)
    assert dist(ours.position, theirs.position) < 0.001 < abs(ours.position[1]) / 5


def test_a_joint_that_cannot_move_is_never_the_object(scene):
    assert (scene.object, scene.movers.joints) == ("rig::spring", ("rig::spring",))


def test_the_robots_contacts_add_up_to_its_change_of_momentum_and_end_as_it_lifts_off():
    link, mass = open_link(), load_scene().robot.mass
    heights, forces = [], []
    for thrust in [12.0] * 25 + [0.0] * 75:
        run(link, Command((thrust,) * 4, (0.0,) * 4), 1)
        truth = link.truth
        force = sum(contact.force[2] for contact in truth.contacts)
        assert force == pytest.approx(truth.contact_wrench.force[2], abs=0.002)
        heights.append(truth.cog[2])
        forces.append(force)
    top = heights.index(max(heights))
    assert forces[top] == 0 and max(forces) > 5 * mass * G
    # From the top of the hop to rest, the floor has made up for all of gravity's impulse.
    assert sum(forces[top:]) * TICK == pytest.approx(mass * G * (99 - top) * TICK, rel=0.1)


def test_the_scatter_and_the_physical_tool_are_in_the_truth():
    link = open_link(PLANTS["measured"], world="wall")
    assert link.truth.scatter == {}
    start = load_scene("wall").poses["wall"]
    moves = [Move("wall", (0.1, 0, 0), (0, 0, radians(2))), Move("wall", (0, 0.2, 0))]
    link.reseed(1, load_scene("wall").with_moves(moves), [], [])
    run(link, Command(), 1)
    truth, moved = link.truth, link.truth.scatter["wall"]
    assert moved.offset + moved.rotation == pytest.approx((0.1, 0.2, 0, 0, 0, radians(2)))
    assert dist(moved.pose.position, start.position) == pytest.approx(0.05**0.5)
    tool = link._engine.physics.data.body("beetle::tool")
    assert truth.physical_tool.orientation == pytest.approx(tool.xquat, abs=1e-9)
    assert truth.physical_tool.position[:2] == pytest.approx(tool.xpos[:2], abs=1e-5)
    assert dist(truth.physical_tool.position, truth.tool.position) > 1e-4


def test_clearance_follows_the_robot_and_a_moving_body(tmp_path):
    ball = "<sphere><radius>0.1</radius></sphere>"
    models = solid("ball", ball, "5 0 0.1", static=False) + solid("roof", "4 4 0.2", "0 0 3.1")
    scene = load_scene(world_file(tmp_path, models))
    robot = scene.world.models["beetle"].links["base_link"]
    (body,) = (shape for shape in robot.collisions if shape.name == "body")
    bottom = body.pose.position[2] - body.size[2] / 2

    def at(height, ball_height):
        """The ball is under the middle of the robot's body."""
        x, y, z = scene.tool
        world = WorldState({"ball::l": Pose((0, 0, ball_height))})
        pose = Pose((x, y, z + height))
        return replace(Truth(pose, (0, 0, 0), (0.0,) * 4, Wrench(), None, False), world=world)

    truths = [at(1, 0.1), at(1, 0.8), at(1.5, 0.8)]
    assert least_clearance(scene, truths) == pytest.approx(1 + bottom - 0.9, abs=1e-6)
    assert least_clearance(scene, truths, "floor") == pytest.approx(1 + bottom, abs=1e-6)
    assert least_clearance(scene, [at(1, 0.95)], "ball::l") == 0
    # The tool is in the roof, and does not count.
    assert least_clearance(scene, [at(3.01 - scene.tool[2], 0.1)], "roof") > 0.05
