"""What the viewers are given, against the ticks of the same flight."""

import json
from dataclasses import replace
from math import dist, nan
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.spatial.transform import Rotation

from beetle import log
from beetle.viz.viewers import layout
from beetle.viz.viewers.reindex import reindex
from controller.types.signals import Pose, Wrench


@pytest.fixture(scope="module")
def flight(viewed, topics):
    opened = log.read(viewed)
    return opened, {round(tick.time, 2): tick for tick in opened.ticks()}, topics(opened.path)


def xyz(vector):
    return np.array([vector[axis] for axis in "xyz"])


def rotation(turn):
    return Rotation.from_quat([turn[part] for part in "xyzw"])


def in_world(message, frame, point=(0, 0, 0)):
    parents = {one["child_frame_id"]: one for one in message["transforms"]}
    while frame != "world":
        step = parents[frame]
        point = rotation(step["rotation"]).apply(point) + xyz(step["translation"])
        frame = step["parent_frame_id"]
    return point


def arrow(transforms, entity):
    """Its first, from tail to tip in the world."""
    one, frame = entity["arrows"][0], entity["frame_id"]
    tip = rotation(one["pose"]["orientation"]).apply(
        (one["shaft_length"] + one["head_length"], 0, 0)
    )
    return in_world(transforms, frame, tip) - in_world(transforms, frame)


@pytest.mark.slow
def test_the_frames_lead_to_the_true_tool_and_to_the_reference(flight):
    opened, ticks, found = flight
    for time, message in found["/tf"][::10]:
        tick = ticks[round(time, 2)]
        assert in_world(message, "tool") == approx(tick.truth.tool.position, abs=3e-4)
        asked = in_world(message, "reference", opened.header.robot.tool_position)
        assert asked == approx(tick.target.position, abs=3e-4)
        level = in_world(message, "centre", (1, 2, 3)) - in_world(message, "body")
        assert level == approx((1, 2, 3))
        assert in_world(message, "estimate") == approx(tick.status.state.position, abs=1e-4)
    frames = {"world", *(one["child_frame_id"] for one in found["/tf"][-1][1]["transforms"])}
    scenes = (messages[0][1] for messages in found.values() if "entities" in messages[0][1])
    assert {entity["frame_id"] for scene in scenes for entity in scene["entities"]} <= frames


@pytest.mark.slow
def test_the_thrusts_carry_the_weight_and_the_push_points_its_way(flight):
    opened, ticks, found = flight
    transforms = dict(found["/tf"])
    time, wrench = next(m for m in found["/wrench"] if ticks[round(m[0], 2)].reference.time > 1.2)
    true = next(entity for entity in wrench["entities"] if entity["id"] == "true")
    pushed = arrow(transforms[time], true) / 0.03
    assert pushed == approx(ticks[round(time, 2)].truth.external.force, abs=0.05)
    assert pushed == approx((0, 2, 0), abs=0.5)
    rotors = dict(found["/thrust"])[time]["entities"]
    thrust = sum(arrow(transforms[time], entity) for entity in rotors) / 0.03
    assert thrust + pushed == approx((0, 0, opened.header.robot.mass * 9.8), abs=3)


@pytest.mark.slow
def test_the_predicted_path_starts_at_the_tool_and_goes_where_it_then_went(flight):
    opened, ticks, found = flight
    horizon = sum(opened.header.tuning_values["nmpc"]["steps_s"])
    time, scene = next(m for m in found["/prediction"] if ticks[round(m[0], 2)].scored)
    first, *_, last = map(xyz, scene["entities"][0]["lines"][0]["points"])
    assert dist(first, ticks[round(time, 2)].tool.position) < 0.02
    assert dist(last, ticks[round(time + horizon, 2)].tool.position) < 0.1 < dist(first, last) / 2
    assert all(ticks[round(time, 2)].status.phase.armed for time, _ in found["/prediction"][:-1])


@pytest.mark.slow
def test_the_error_is_the_scores_and_the_events_end_in_the_verdict(flight):
    _, ticks, found = flight
    assert len(found["/error"]) == approx(sum(tick.scored for tick in ticks.values()) / 4, abs=1)
    for time, error in found["/error"]:
        poses = ticks[round(time, 2)].truth.tool, ticks[round(time, 2)].target
        true, asked = (Rotation.from_quat(pose.orientation, scalar_first=True) for pose in poses)
        angles = (asked.inv() * true).as_euler("xyz", degrees=True)
        assert list(error["attitude_deg"].values()) == approx(angles, abs=1e-4)
        offset = np.subtract(*(pose.position for pose in poses))
        assert xyz(error["position_m"]) == approx(offset, abs=1e-6)
    events = [(event["level"], event["message"]) for _, event in found["/events"]]
    assert events.count((2, "phase: takeoff")) == events.count((2, "the scored part begins")) == 1
    assert events[-1] == (4, "failed; ended completed") and "position_rmse_m" in events[-2][1]


@pytest.mark.slow
def test_the_log_grows_by_less_than_a_third_and_still_replays(flight, tmp_path, command):
    opened, ticks, _ = flight
    bare = log.LogWriter(tmp_path / "bare", opened.header)
    for tick in ticks.values():
        bare.write(tick)
    bare.close(opened.result)
    assert opened.path.stat().st_size < 4 / 3 * (tmp_path / "bare").stat().st_size
    status, out, _ = command("replay", opened.path)
    assert status == 0 and f"all {len(ticks)} ticks are identical" in out


def test_a_real_flight_with_unknowns_draws_what_is_known(tmp_path, header, make_tick, topics):
    out = log.LogWriter(tmp_path / "log", header)
    for n in range(9):
        tick = replace(make_tick(n), truth=None)
        tool = Pose((nan, nan, nan) if n < 8 else (1.0, 2.0, 3.0))
        status = replace(tick.status, tool=tool, external=Wrench((nan,) * 3, (nan,) * 3))
        if n >= 3:
            status = replace(status, failsafe="mocap_lost", events=("mocap_lost: 1 s",) * (n == 3))
        out.write(replace(tick, status=status))
    out.close()
    reindex(log.read(tmp_path / "log"))
    found = topics(tmp_path / "log")
    assert "null" not in json.dumps([found[topic] for topic in found.keys() - {"/tick"}])
    assert in_world(found["/tf"][-1][1], "tool") == approx((1, 2, 3), abs=1e-4)
    errors = [(time, event["message"]) for time, event in found["/events"] if event["level"] == 4]
    assert errors == [(0.03, "mocap_lost: 1 s"), (0.08, "the log was cut short here")]


def test_the_layout_plots_each_rotor_and_overwrites_nothing(tmp_path, command):
    assert layout.layout(4) == Path(layout.__file__).with_suffix(".json").read_bytes()
    assert command("layout", "--out", tmp_path / "six.json", "--rotors", 6)[0] == 0
    status, _, err = command("layout", "--out", tmp_path / "six.json")
    assert status == 2 and "not overwritten" in err
    plot = json.loads((tmp_path / "six.json").read_text())["configById"]["Plot!servo"]
    assert [path["value"] for path in plot["paths"]][-1] == "/tick.command.servo[5]"
