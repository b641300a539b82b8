"""Clearances against closed forms, and routes against the bounds that they promise.

From the centre of gravity, the guard reaches 0.334 m along x, the body 0.1198 m down, and the ball
0.2997 m up. The rotors stand at (±0.1948, ±0.1948, -0.0037), and sweep spheres of 0.1202 m.
"""

from math import hypot, pi, radians
from pathlib import Path

import numpy as np
import pytest
from sim_meshes import frame, saved
from sim_worlds import solid, world_file

from beetle import InputError, Pose, Routes, Volume
from beetle.flight.routes import coordinates, search, smoothing
from beetle.rotation import add, arc, conjugate, from_rpy, rotate
from controller.types.rotation import tilt
from hw_interface.model.scene import load_scene

SLOT = Path(__file__).parents[3] / "examples/slot/slot.sdf"
HERE, THERE = Pose((0, 0, 1.2)), Pose((4, 0, 1.2))
PILLAR = solid("pillar", "0.4 0.4 6", "2 0 3")


@pytest.fixture
def within(tmp_path):
    return lambda body="", **options: Routes.in_world(world_file(tmp_path, body), **options)


@pytest.fixture(scope="module")
def slot():
    return Routes.in_world(SLOT)


def along(route, count=400):
    return [route.at(time) for time in np.linspace(0, route.end_time, count).tolist()]


def least(routes, route):
    return min(routes.clearance(Pose(knot.position, knot.orientation)) for knot in along(route))


def ball(place):
    return solid("ball", "<sphere><radius>0.01</radius></sphere>", place)


@pytest.mark.parametrize(
    ("body", "pitch", "expected"),
    [
        (solid("wall", "0.2 6 6", "1.5 0 3"), 0, 1.4 - 0.334),
        (solid("wall", "0.2 6 6", "1.5 0 3"), 90, 1.4 - 0.2997),
        (solid("wall", "0.2 6 6", "0.42 0 3"), 0, 0.32 - 0.334),
        (solid("lid", "0.1 0.1 0.1", "0 0 2.5"), 0, 0.45 - 0.2997),
        # Outside the body's box, and over 8 cm from the module: only a propeller is this near.
        (ball("0.2648 0.2648 1.8963"), 0, hypot(0.07, 0.07, 0.1) - 0.1202 - 0.01),
        ("", 180, 2 - 0.2997),
    ],
    ids=["guard", "tool", "overlap", "above", "propeller", "floor"],
)
def test_the_clearance_is_that_of_the_whole_robot(within, body, pitch, expected):
    pose = Pose((0, 0, 2), from_rpy(0, radians(pitch), 0))
    assert within(body, frame="cog").clearance(pose) == pytest.approx(expected, abs=5e-4)


def test_a_pose_is_the_tools_unless_told_otherwise(within):
    assert within().clearance(Pose((0, 0, 1))) == pytest.approx(1 - 0.2617 - 0.1239, abs=5e-4)


def test_a_window_in_a_mesh_stays_open(within, tmp_path):
    wall = solid("wall", saved(tmp_path, frame(5, 0.9, 0.1)), "1.4 0 2 0 1.5707963268 0")
    found = within(wall, frame="cog").clearance(Pose((1.45, 0, 2)))
    assert found == pytest.approx(0.45 - 0.334, abs=1e-3)


@pytest.mark.parametrize("tool", ["ball", "gripper"])
def test_no_shape_of_the_simulator_is_nearer_at_any_joint_angle(tmp_path, tool):
    import mujoco

    from hw_interface.sim.mujoco.build import build_model

    world = world_file(tmp_path, solid("post", "0.05 0.05 0.05", "0 0 5"))
    scene, routes = load_scene(world, tool), Routes.in_world(world, tool=tool)
    model, random = build_model(scene), np.random.default_rng(0)
    data, (post,) = (
        mujoco.MjData(model),
        np.flatnonzero(model.geom_bodyid == model.body("post::l").id),
    )
    ours = [g for g, body in enumerate(model.geom_bodyid) if "beetle::" in model.body(body).name]
    gaps = []
    for _ in range(300):
        turn, place = from_rpy(*random.uniform(-pi, pi, 3)), random.normal((0, 0, 5), 0.3)
        data.qpos[:] = [*place, *turn, *random.uniform(*model.jnt_range[1:].T)]
        mujoco.mj_kinematics(model, data)
        true = min(mujoco.mj_geomDistance(model, data, g, post, 9, None) for g in ours)
        if true > 0:
            gaps.append(true - routes.clearance(Pose(add(place, rotate(turn, scene.tool)), turn)))
    assert len(gaps) > 150 and -1e-4 < min(gaps) < 1e-3


def test_the_coordinates_give_the_attitude_back_and_their_gradient_is_right():
    random = np.random.default_rng(1)
    for rpy in [*random.uniform(-pi, pi, (20, 3)), (0, 0, 0), (pi, 0, 1)]:
        point = coordinates.to_point(Pose((1, 2, 3), from_rpy(*rpy)), 0.4)
        attitude = coordinates.attitude(point, 0.4)
        assert hypot(*arc(attitude, from_rpy(*rpy))) < 1e-7
        torque = random.normal(size=(1, 3))
        found = coordinates.gradient(np.array([point]), np.zeros((1, 3)), torque, 0.4)[0]
        moved = (coordinates.attitude(point + 1e-6 * axis, 0.4) for axis in np.eye(6))
        turns = np.array([rotate(attitude, arc(attitude, one)) for one in moved]) / 1e-6
        assert found == pytest.approx(turns @ torque[0], abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_it_turns_on_its_side_for_the_slot(slot, seed):
    route = slot.find(HERE, THERE, seed=seed)
    (inside, *_) = (knot for knot in along(route) if knot.position[0] > 2)
    assert abs(inside.position[1]) < 0.31 and inside.position[2] < 2.4
    assert tilt(inside.orientation) > radians(45)
    assert least(slot, route) >= 0.05


def test_the_seed_alone_decides_the_route(slot, capfd):
    first, other, again = (slot.find(HERE, THERE, seed=seed).table for seed in (5, 6, 5))
    assert np.array_equal(first, again) and not np.array_equal(first, other)
    assert capfd.readouterr() == ("", "")


def test_it_passes_a_pillar_upright_and_smoothly_from_rest_to_rest(within):
    routes, goal = within(PILLAR), Pose((4, 0, 1.5), from_rpy(0, 0, 2))
    route = routes.find(HERE, goal)
    assert route.pose(0).position == pytest.approx(HERE.position)
    assert route.at(route.end_time + 9).position == goal.position
    assert not any(route.at(0).velocity) and least(routes, route) > 0.1
    assert max(tilt(knot.orientation) for knot in along(route)) < radians(15)
    for knot, after in zip(route.knots, route.knots[1:], strict=False):
        reached = knot.at(after.time)
        assert reached.position == pytest.approx(after.position, abs=1e-4)
        assert reached.velocity == pytest.approx(after.velocity, abs=1e-6)
        assert hypot(*arc(reached.orientation, after.orientation)) < 1e-3


def test_a_wider_margin_is_kept(within):
    routes = within(PILLAR)
    assert least(routes, routes.find(HERE, THERE, margin=0.5)) >= 0.5


def test_the_chain_itself_is_flown_where_no_smoother_curve_is_free(slot, monkeypatch):
    monkeypatch.setattr(smoothing._Problem, "solve", lambda _: [])
    route = slot.find(HERE, THERE)
    assert least(slot, route) >= 0.05 and not route.steps


def test_an_end_may_be_nearer_than_the_margin(within):
    routes = within(PILLAR)
    goal = Pose((2.2 + 0.038 + 0.01, 0, 1.2), from_rpy(0, -pi / 2, 0))  # the ball is 1 cm from it
    assert least(routes, routes.find(HERE, goal)) == pytest.approx(0.01, abs=0.003)


def test_the_least_time_that_it_names_is_within_the_bounds(tmp_path):
    (tuning := tmp_path / "t.yaml").write_text(
        "base: default\nnmpc: {limits: {velocity: 0.7, rate: 0.9, thrust: 12}}"
    )
    routes, robot = Routes.in_world(SLOT, tuning=tuning, frame="cog"), load_scene().robot
    goal = Pose((0, 2, 1.2), from_rpy(0.6, 0, 3))
    with pytest.raises(InputError, match=r"needs [\d.]+ s .* has 1 s") as refusal:
        routes.find(HERE, goal, 1)
    knots = along(routes.find(HERE, goal, refusal.value.needed))
    shares = [max(hypot(*k.velocity) / 0.7, hypot(*k.rate) / 0.9) for k in knots]
    assert 0.8 < max(shares) < 1
    pushes = [rotate(conjugate(k.orientation), add(k.acceleration, (0, 0, 9.798))) for k in knots]
    parts = robot.mass * np.array(pushes) @ np.linalg.pinv(robot.allocation_matrix())[:, :3].T
    assert np.hypot(parts[:, ::2], parts[:, 1::2]).max() < 12
    with pytest.raises(InputError, match=r"a rotor would need 14\.9 N to hover, and has 12 N"):
        routes.find(HERE, Pose((0, 0, 2), from_rpy(pi / 2, pi / 4, 0)))


def test_a_route_stays_in_the_volume(within):
    routes = within(PILLAR, frame="cog", volume=Volume((-1, -0.1, 0), (5, 0.7, 1.3)))
    places = np.array([knot.position for knot in along(routes.find(HERE, THERE))])
    assert places[:, 1].min() > -0.1 and places[:, 1].max() < 0.7 and places[:, 2].max() < 1.3


def test_with_no_way_it_says_so_after_its_budget(within, monkeypatch):
    stages = [search._Stage(True, 0, 1, 0.4, 1000)] * 2
    monkeypatch.setattr(search, "_STAGES", stages)
    routes = within(solid("foil", "0.001 20 20", "2 0 0"), volume=Volume((-1, -1, 0), (5, 1, 2)))
    with pytest.raises(InputError, match="no route was found that keeps the robot 5 cm"):
        routes.find(HERE, THERE)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"goal": Pose((2, 2, 1))}, InputError, "goal the robot.* into the model 'wall'"),
        ({"start": Pose((0, 0, 60))}, InputError, "start is outside the flight volume"),
        ({"goal": (4, 0, 1)}, ValueError, "goal must be a Pose"),
        ({"goal": Pose((4, 0, float("nan")))}, ValueError, "three finite coordinates"),
        ({"seconds": 0}, ValueError, "seconds must be"),
        ({"margin": -1}, ValueError, "margin must be"),
        ({"seed": 0.5}, ValueError, "whole number"),
    ],
)
def test_bad_requests_are_refused(slot, arguments, error, message):
    with pytest.raises(error, match=message):
        slot.find(**{"start": HERE, "goal": THERE, **arguments})


@pytest.mark.parametrize("shift", [0, 1e-7, 0.01])
def test_a_goal_may_be_at_the_start(slot, shift):
    route = slot.find(HERE, Pose((shift, 0, 1.2)), 2)
    assert route.end_time == 2 and route.pose(1).position[0] == pytest.approx(shift / 2, abs=1e-4)
