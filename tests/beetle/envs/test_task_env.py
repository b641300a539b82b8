"""The Gymnasium environment, against `run`, campaigns and Gymnasium's own checker."""

import json
import re
from math import dist, inf, nan
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

import beetle
import beetle.envs
from beetle import GiveUp, InputError, Pose, Reference, Trajectory

pytestmark = pytest.mark.slow

EXAMPLES = Path(__file__).parents[3] / "examples"
START = Pose((0.0, 0.0, 0.8))
STILL = [*START.position, 1, 0, 0, 0, 0]
ASIDE = """
path: [{t: 0, position: [0, 0, 0.8]}, {t: 2, position: [0.4, 0, 0.8]}]
expect: {position_rmse_m: 0.12}
"""


def make(scenario, **options):
    return gymnasium.make("beetle/Task-v0", scenario=scenario, **options)


def episode(env, act, seed=0):
    """Every step's return. `act` is given the observation; None demonstrates."""
    steps = [(env.reset(seed=seed)[0], 0.0, False, False, {})]
    while not any(steps[-1][2:4]):
        steps.append(env.step(act(steps[-1][0])) if act else env.unwrapped.demonstrate())
        assert steps[-1][0] in env.observation_space
    return steps[1:]


@pytest.fixture(scope="module")
def aside(tmp_path_factory):
    (file := tmp_path_factory.mktemp("envs") / "aside.yaml").write_text(ASIDE)
    return file


@pytest.fixture(scope="module")
def posed(aside):
    with make(aside, render_mode="rgb_array") as env:
        yield env


@pytest.fixture(scope="module")
def actuated(aside):
    with make(aside, action="actuators", rate=100) as env:
        yield env


@pytest.mark.filterwarnings("error", "ignore:.*symmetric and normalized")
@pytest.mark.parametrize("name", ["posed", "actuated"])
def test_it_passes_the_checker(request, name):
    check_env(request.getfixturevalue(name).unwrapped, skip_render_check=name != "posed")


def test_the_manuals_program_succeeds(capsys):
    text = (EXAMPLES.parent / "docs/gymnasium.md").read_text("utf-8")
    exec(re.findall("```python\n(.*?)```", text, re.DOTALL)[0], {})
    assert capsys.readouterr().out.startswith("True {'position_rmse_m'")


def test_a_demonstration_is_the_flight_of_run(posed, aside):
    *_, (_, _, terminated, truncated, info) = episode(posed, None, seed=3)
    result = beetle.run(aside, seed=3, set={"takeoff_seed": 0}, out=None)
    assert terminated and not truncated and info["is_success"] and result.passed
    assert info["metrics"] == result.metrics


def test_tracking_is_scored_against_the_path_and_not_the_action(posed):
    idle, led = episode(posed, lambda _: STILL), episode(posed, _ahead_of_the_target)
    # The RMS of a ramp from 0 to 0.4 m.
    assert idle[-1][4]["metrics"]["position_rmse_m"] == pytest.approx(0.4 / 3**0.5, abs=0.03)
    assert not idle[-1][4]["is_success"] and "position_rmse_m" in idle[-1][4]["failed"][0]
    assert led[-1][4]["is_success"] and led[-1][1] > 10 > idle[-1][1]
    assert sum(step[1] for step in led[:-1]) > sum(step[1] for step in idle[:-1])
    assert [step[0]["time"][0] for step in idle[:3]] == pytest.approx([0.1, 0.2, 0.3])


def _ahead_of_the_target(observation):
    action = observation["target"].copy()
    action[:3] += 0.7 * observation["target_twist"][:3]
    return action


def test_demonstrated_commands_fly_the_same_path_again(actuated):
    shown = episode(actuated, None)
    actions = iter([step[4]["action"] for step in shown])
    again = episode(actuated, lambda _: next(actions))
    ends = [steps[-1][4]["truth"].cog for steps in (shown, again)]
    assert dist(*ends) < 0.01 and ends[0][0] > 0.3


def test_rotors_that_stop_terminate_it(actuated):
    *_, (observation, _, terminated, truncated, info) = episode(actuated, lambda _: np.zeros(8))
    assert terminated and not truncated and observation["time"] < 1
    assert info["end"] != "completed" and not info["is_success"]
    with pytest.raises(gymnasium.error.ResetNeeded):
        actuated.step(np.zeros(8))


def test_a_failsafe_terminates_it(aside):
    with make(aside, set={"faults": [{"t": 0.2, "seconds": 9, "kind": "mocap_off"}]}) as env:
        *_, (observation, _, terminated, _, info) = episode(env, lambda _: STILL)
    assert terminated and info["end"] == "mocap_lost" and observation["time"] < 2


def test_a_bad_action_changes_nothing(posed):
    posed.reset(seed=1)
    expected = posed.step(STILL)
    posed.reset(seed=1)
    for bad in ([nan] * 8, [inf, *STILL[1:]], STILL[:7], [STILL], None, ["1"] * 8, [1, [2]]):
        with pytest.raises(InputError, match="an action"):
            posed.step(bad)
    assert data_equivalence(posed.step(STILL), expected, exact=True)


@pytest.mark.parametrize("action", [[0] * 8, [1e30, 0, -1e30, 0, 0, 0, 9, 7]])
def test_the_guard_holds_any_finite_pose(posed, action):
    info = episode(posed, lambda _: action)[-1][4]
    assert info["end"] == "completed" and any("guard" in note for note in info["notes"])


def test_a_script_that_gives_up_ends_only_a_demonstration():
    def script(flight):
        while flight.time < 0.3:
            yield Reference(Trajectory.hold(START))
        raise GiveUp("no_contact", "nothing is there")

    with make(script, set={"seconds": 1}) as env:
        for _ in range(2):
            *_, (observation, _, terminated, truncated, info) = episode(env, lambda _: STILL)
            assert truncated and not terminated and observation["time"] == 1
            assert "no_contact: nothing is there" in info["notes"][-1]
        observation, _, terminated, _, info = episode(env, None)[-1]
        assert terminated and info["end"] == "no_contact" and observation["time"] < 0.4


def test_poses_are_the_tools_also_where_the_scenario_steers_the_centre(aside):
    with make(aside, seconds=3.05, set={"frame": "cog", "path.1.position": [0, 0, 0.8]}) as env:
        observation, _, _, truncated, info = episode(env, lambda seen: seen["target"])[-1]
    assert truncated and observation["time"] == pytest.approx(3.05)
    assert dist(info["truth"].cog, START.position) < 0.05 and observation["target"][2] > 0.95
    assert dist(info["truth"].tool.position, observation["target"][:3]) < 0.05


def test_a_seed_draws_the_plant_of_the_campaigns_flight(aside, command, tmp_path):
    vary = "--vary=plant.mass_scale=0.9,1.1"
    command("campaign", aside, "--runs=1", "--seed=7", "--workers=1", vary, "--out", tmp_path / "c")
    flight = json.loads((tmp_path / "c/flights.jsonl").read_text())
    with make(aside, ranges={"plant.mass_scale": (0.9, 1.1)}, episodes_per_plant=3) as env:
        assert episode(env, None, seed=7)[-1][4]["metrics"] == flight["metrics"]
        second, third, fourth = (env.reset()[1] for _ in range(3))
    assert second["drawn"] == (f"plant.mass_scale={flight['plant']['mass_scale']}",)
    assert second["drawn"] == third["drawn"] != fourth["drawn"] and second["seed"] != third["seed"]


def test_a_plant_that_cannot_take_off_is_named(aside):
    flat = {"plant.battery_volts": (19, 19.5)}
    with make(aside, ranges=flat) as env, pytest.warns(UserWarning, match="with the draw of seed"):
        with pytest.raises(InputError, match=r"5 draws in a row.*battery"):
            env.reset(seed=0)
        with pytest.raises(gymnasium.error.ResetNeeded):
            env.unwrapped.step(STILL)


def test_observations_are_estimates_and_the_reward_is_given_the_truth(aside):
    def height(tick, info):
        assert tick.truth is info["truth"]
        return tick.truth.physical_tool.position[2]

    with make(aside, reward=height, set={"plant.mocap_offset": [0, 0, 0.03]}) as env:
        env.reset(seed=0)
        observation, reward, *_ = env.step(STILL)
    assert abs(observation["tool"][2] - reward) == pytest.approx(0.03, abs=0.005)


def test_the_sensors_of_the_sdf_are_observed(tmp_path):
    camera = "<camera><image><width>8</width><height>6</height>{}</image></camera>"
    scan = "<scan><horizontal><samples>5</samples></horizontal></scan><range><max>9</max></range>"
    pitched = "<pose>1 0 0 0 {} 0</pose>".format
    sensors = f"""
      <sensor name="colour" type="camera">{camera.format("")}</sensor>
      <sensor name="grey" type="camera">{camera.format("<format>L8</format>")}</sensor>
      <sensor name="depth" type="depth_camera">{camera.format("")}</sensor>
      <sensor name="lidar" type="gpu_lidar">{pitched(-1)}<lidar>{scan}</lidar></sensor>
      <sensor name="height" type="gpu_lidar">{pitched(1.5708)}<lidar>{scan}</lidar></sensor>
    </link>"""
    tool = (EXAMPLES / "find_box/camera_ball.sdf").read_text().replace("</link>", sensors)
    (file := tmp_path / "eyes.sdf").write_text(tool)
    with make(EXAMPLES / "find_box/find_box.yaml", set={"tool": file}, seconds=0.2) as env:
        observation, *_, info = episode(env, None)[-1]
    shapes = {"colour": (6, 8, 3), "grey": (6, 8, 1), "depth": (6, 8, 1), "lidar": (1, 5)}
    assert {name: observation[f"sensors/{name}"].shape for name in shapes} == shapes
    assert (observation["sensors/lidar"] == 9).all()
    height = info["truth"].physical_tool.position[2]
    assert observation["sensors/height"] == pytest.approx(height, abs=0.1)
    assert observation["sensors/finder/box"].shape == (8,)


def test_the_picture_shows_the_robot_and_where_the_target_is(posed):
    def target(picture):
        return np.argwhere((picture == (26, 178, 51)).all(axis=-1)).mean(axis=0)

    posed.reset(seed=0)
    first = posed.render()
    episode(posed, lambda _: STILL)
    red = (first[..., 0] > 120) & (first[..., 1] < 50)  # two of the propellers
    assert first.shape == (240, 320, 3) and red.sum() > 100
    assert target(posed.render())[1] > target(first)[1] + 30


def test_a_vector_over_processes_flies_the_same_episodes(posed, aside):
    options = {"scenario": aside, "vector_kwargs": {"context": "spawn"}}
    vector = gymnasium.make_vec("beetle/Task-v0", 2, "async", **options)
    try:
        vector.reset(seed=5)
        alone = episode(posed, lambda _: STILL, seed=6)
        steps = [vector.step(np.array([STILL] * 2)) for _ in range(len(alone) + 1)]
    finally:
        vector.close()
    observations, _, terminated, _, info = steps[-2]
    assert terminated.all() and info["truth"][1] == alone[-1][4]["truth"] != info["truth"][0]
    assert (observations["tool"][1] == alone[-1][0]["tool"]).all()
    assert (steps[-1][0]["time"] == 0).all()


def test_a_policy_flies_the_same_as_a_script():
    def policy(observation):
        seen.append({key: observation[key] for key in ("time", "tool", "twist", "wrench", "grip")})
        return [observation["tool"][0] + 0.1, 0, 0.8, 1, 0, 0, 0.1, observation["time"][0]]

    def script(flight):
        yield from beetle.envs.fly_policy(flight, policy, START, seconds=1, rate=20)

    def still(flight):
        while True:
            yield Reference(Trajectory.hold(START))

    seen = []
    assert beetle.run(script, out=None).passed
    with make(still, rate=20, seconds=1) as env:
        episode(env, policy)
    assert len(seen) == 40 and data_equivalence(seen[:20], seen[20:], exact=True)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"action": "force"}, "'pose' or 'actuators'"),
        *(({"rate": rate}, "100 Hz divided by a whole number") for rate in (30, 0, 200, nan, "10")),
        *(({"seconds": seconds}, "seconds") for seconds in (0, nan, inf)),
        ({"ranges": "unmesured"}, "unmeasured"),
        ({"ranges": {"plant.mass_scale": (2, 1)}}, "above the high"),
        ({"ranges": "robustness", "set": {"plant.mass_scale": 1}}, "also drawn"),
        ({"episodes_per_plant": 0}, "whole number from 1"),
        ({"sensors": ["camera"]}, "the robot has none"),
        ({"reward": 1}, "a function"),
        ({"backend": "spinal"}, "real robot"),
    ],
)
def test_a_bad_option_is_named(options, cause):
    with pytest.raises(InputError, match=cause):
        make("hover", **options)
