"""What is refused and what is warned of before a flight. Depths and times are worked out by hand.

Level, the guard reaches 0.334 m along x from the centre, and the ball's point is 0.26 m above it.
"""

import re

import numpy as np
import pytest
from sim_meshes import frame, saved
from sim_worlds import FLOOR, solid, world_file

import beetle
from beetle.errors import InputError
from beetle.flight.backend import Backend
from beetle.flight.itinerary import PATH, STRIDE, itinerary
from beetle.flight.preparation import prepare
from beetle.inputs.scenario.loading import shipped
from controller.types.reference import Knot, Reference, Trajectory
from controller.types.robot import Volume
from controller.types.signals import Pose
from hw_interface.model.scene import load_scene
from hw_interface.model.sdf.parse import matrix
from hw_interface.model.space.pieces import cache, cutting, decomposition

WALL = solid("wall", "0.2 6 3", "1.5 0 1.5")  # its face is at x = 1.4
HOVER = "path:\n  - {t: 0, position: [0, 0, 1.2]}\n  - {t: 1}\n"

# No route leads to it, as its tool touches the wall.
BEHIND_THE_WALL = HOVER.replace("[0, 0, 1.2]", "[1.6, 0, 1.2], rpy_deg: [0, -90, 0]")


def to(x, rest="", first="", t=6):
    start = f"  - {{t: 0, position: [0, 0, 1.2]{first}}}\n"
    return f"path:\n{start}  - {{t: {t}, position: [{x}, 0, 1.2]}}\n{rest}"


def on_edge(z, seconds):
    return f"""frame: cog
path:
  - {{t: 0, position: [0, 0, 1], rpy_deg: [90, 0, 0]}}
  - {{t: 2, position: [0, 0, {z}]}}
  - {{t: {2 + seconds}}}
  - {{t: {4 + seconds}, position: [0, 0, 1]}}
"""


@pytest.fixture
def scenario(tmp_path):
    def write(text, body="", floor=FLOOR):
        world_file(tmp_path, body, floor)
        (tmp_path / "s.yaml").write_text(f"{text}world: world.sdf\n")
        return tmp_path / "s.yaml"

    return write


@pytest.mark.parametrize("name", shipped())
def test_what_is_shipped_gives_no_warning(name):
    assert not prepare(name).scenario.warnings


@pytest.mark.parametrize(
    ("text", "body", "message"),
    [
        (to(3), WALL, r"s.yaml:3: from t = 2.[12] s .* pass through the model 'wall'"),
        (to(3), solid("foil", "0.001 6 3", "1.5 0 1.5"), "pass through the model 'foil'"),
        (to(0, "  - {t: 6, position: [3, 0, 1.2]}\n"), WALL, r"t = 6.0 s .* pass through"),
        (BEHIND_THE_WALL, WALL, "s.yaml:2: on the way to the start .* 'wall'"),
        (on_edge(0.315, 3), "", r"t = [12].\d s .* 1.9 cm into the model 'floor'"),
        (HOVER, solid("crate", "1 1 1", "0 0 0.5", False), "start pose .* in the model 'crate'"),
        (HOVER, solid("crate", "1 1 1", "0 0 5", False), "start pose .* in the model 'crate'"),
        (HOVER, solid("rock", "<mesh><uri>r.stl</uri></mesh>", "5 0 0"), "cannot find 'r.stl'"),
        (HOVER, solid("hill", "<heightmap/>", "5 0 0"), "not supported by the embedded"),
    ],
    ids=["wall", "foil", "step", "approach", "lying", "crate", "fall", "mesh", "heightmap"],
)
def test_refusals(scenario, text, body, message):
    with pytest.raises(InputError, match=message):
        prepare(scenario(text, body))


@pytest.mark.parametrize(
    ("floor", "message"),
    [
        ("", "has no floor"),
        (FLOOR.replace("<plane/>", "<plane><normal>1 0 1</normal></plane>"), "floor"),
    ],
    ids=["none", "steep"],
)
def test_a_floor_that_the_robot_cannot_rest_on_is_refused_beforehand(scenario, floor, message):
    with pytest.raises(InputError, match=message):
        prepare(scenario(HOVER, floor=floor))


def test_with_no_other_floor_it_stands_on_a_belt_that_its_feet_just_fit(scenario):
    belt = solid("belt", "5 0.2 0.1", "0 0 0")
    start = prepare(scenario(HOVER, floor=belt)).scene.start
    assert start.ground == pytest.approx(0.05) and not start.moved
    with pytest.raises(InputError, match="'parcel' is in the robot's way"):
        prepare(scenario(HOVER, solid("parcel", ".1 .1 .1", "0 0 1", False), belt))


WIND = """<wind><linear_velocity>1 0 0</linear_velocity></wind>
<plugin filename="gz-sim-wind-effects-system" name="gz::sim::systems::WindEffects"/>"""
KITE = solid("kite", "1 1 1", "5 0 0.5", False).replace(
    "<link", "<enable_wind>1</enable_wind><link"
)


@pytest.mark.parametrize(
    ("text", "body", "message"),
    [
        (to(1.076), WALL, r"from t = 6.0 s .* 1.0 cm into the model 'wall'"),
        (to(3, "expect: {end: crashed}\n"), WALL, "pass through"),
        (to(3, "compliance: {stiffness: [0, 0, 0]}\n"), WALL, "pass through"),
        (to(3), solid("box", "0.2 1 2", "1.5 0 1", False), "pass through the model 'box'"),
        (to(3), solid("table", "1 1 0.5", "3 0 0.25"), "s.yaml:3: as it lands .* 'table'"),
        (on_edge(0.315, 0.1), "", "1.9 cm into the model 'floor'"),
        (on_edge(0.33, 3), "", "0.4 cm into the model 'floor'"),
        (to(-2), solid("stone", ".3 .3 .3", "0 0 .15"), r"'stone', so .* free floor at \(1, 0\)"),
        (HOVER, WIND + KITE, "wind blows on the robot, but not on 'kite'"),
    ],
    ids=["graze", "meant", "compliant", "loose", "landing", "dip", "shallow", "moved", "wind"],
)
def test_warnings(scenario, text, body, message):
    (warning,) = prepare(scenario(text, body)).scenario.warnings
    assert re.search(message, warning)


@pytest.mark.parametrize(
    "text",
    [
        to(1.06),
        to(1.43, first=", rpy_deg: [0, 90, 0]"),
        "path:\n  - {t: 0, position: [0, 0, 1], rpy_deg: [180, 0, 0]}\n"
        "  - {t: 6, position: [0, 0, -0.02]}\n",
    ],
    ids=["close", "tool on the wall", "tool on the floor"],
)
def test_a_near_miss_and_the_tool_at_work_pass_in_silence(scenario, text):
    assert not prepare(scenario(text, WALL)).scenario.warnings


def window(folder, opening):
    """A wall from x = 1.4 to 1.5, whose square opening is centred on the centre of gravity."""
    return solid("wall", saved(folder, frame(5, opening, 0.1)), "1.4 0 0.94 0 1.5707963268 0")


@pytest.mark.parametrize("backend", ["embedded", "gazebo"])
def test_a_path_through_a_window_is_checked_against_its_frame(scenario, tmp_path, backend):
    def warnings(text, opening):
        path = scenario(text, window(tmp_path, opening))
        return prepare(path, backend=Backend(backend)).scenario.warnings

    assert not warnings(to(3), 0.7)
    (warning,) = warnings(to(3), 2 * (0.334 - 0.01))
    assert "1.0 cm into the model 'wall'" in warning
    with pytest.raises(InputError, match="pass through the model 'wall'"):
        warnings(to(3).replace(", 0, 1.2", ", 1, 1.2"), 0.7)


def test_the_robot_flies_through_a_window(scenario, tmp_path):
    path = scenario(to(3, t=3), window(tmp_path, 1.0))
    assert beetle.run(path, out=None).passed


def test_a_mesh_too_large_to_split_is_a_hull_only_where_it_must(scenario, tmp_path, monkeypatch):
    monkeypatch.setattr(decomposition, "MAX_TRIANGLES", 31)
    wall = window(tmp_path, 1.0)
    (warning,) = prepare(scenario(HOVER, wall)).scenario.warnings
    assert re.search("'wall' has 32 triangles, over the limit of 31, so .* convex hull", warning)
    with pytest.raises(InputError, match="convex hull of the model 'wall'"):
        prepare(scenario(to(3), wall))
    (warning,) = prepare(scenario(to(3), wall), backend=Backend("gazebo")).scenario.warnings
    assert "pass through the convex hull" in warning


def test_pieces_that_are_not_exact_are_warned_of(scenario, tmp_path, monkeypatch):
    monkeypatch.setattr(cutting, "MAX_CUTS", 0)
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path)
    wall = window(tmp_path, 1.0)
    (warning,) = prepare(scenario(HOVER, wall)).scenario.warnings
    assert re.search("a mesh of 'wall' .* 50 mm", warning)
    with pytest.raises(InputError, match="convex hull of the model 'wall'"):
        prepare(scenario(to(3), wall))
    (warning,) = prepare(scenario(to(3), wall), backend=Backend("gazebo")).scenario.warnings
    assert "pass through the convex hull" in warning


def test_of_the_free_places_it_takes_one_from_which_it_gets_to_the_start(scenario):
    body = solid("stone", ".3 .3 .3", "0 0 .15") + solid("screen", ".1 1.5 3", "-1 0 1.5")
    path = scenario(HOVER.replace("[0,", "[-3,"), body)
    assert load_scene(path.with_name("world.sdf")).start.pose.position[:2] == (1, 0)
    setup = prepare(path)
    x, y, _ = setup.scene.start.pose.position
    (warning,) = setup.scenario.warnings
    assert f"({x:g}, {y:g})" in warning and abs(y) > 1


def test_the_swept_poses_are_the_trajectorys_own():
    robot, rng = load_scene().robot, np.random.default_rng(0)
    knot = Knot(0.0, (0, 0, 5), (0.5, 0.5, -0.5, 0.5), *map(tuple, rng.normal(0, 0.5, (4, 3))))
    path = Trajectory([knot, knot.at(3.0)])
    legs = itinerary(robot, Volume(), Pose((0, 0, 0.1)), Reference(path), path)
    (leg,) = (leg for leg in legs if leg.name == PATH)
    for time, position, turn in zip(leg.times, leg.positions, leg.turns, strict=True):
        pose = path.pose(time)
        assert turn == pytest.approx(matrix(pose.orientation))
        assert position + turn @ robot.tool_position == pytest.approx(pose.position)
    assert np.linalg.norm(np.diff(leg.positions, axis=0), axis=1).max() < 2 * STRIDE


@pytest.mark.slow
def test_a_flight_from_free_floor_says_where_it_began_and_lands_there(scenario):
    ticks, ball = [], solid("ball", "<sphere><radius>0.3</radius></sphere>", "0 0 4", False)
    result = beetle.run(scenario(HOVER, ball), out=None, progress=ticks.append)
    assert result.passed and any("free floor" in note for note in result.notes)
    assert sum(tick.scored for tick in ticks) == pytest.approx(100, abs=1)
    assert ticks[0].truth.cog[0] > 0.9
    assert ticks[-1].truth.cog == pytest.approx(ticks[0].truth.cog, abs=0.05)


def test_it_does_not_fly_back_through_a_model(scenario):
    stone = solid("stone", ".3 .3 .3", "0 0 .15")
    assert prepare(scenario(to(-4), stone)).mission.way_back is not None
    hedge = solid("hedge", ".1 6 .7", "-2 0 .35")
    assert prepare(scenario(to(-4), stone + hedge)).mission.way_back is None
