"""Odometry as a source of poses: the mathematics by closed forms, and flights by the truth."""

from dataclasses import replace
from math import dist, hypot, nan

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import beetle
from beetle import OdometrySample, Phase, Pose, State
from controller.estimation.frames import Transform
from controller.estimation.inertial_track import InertialTrack
from controller.types.rotation import add, arc, from_rpy, multiply, rotate

HOVER = "plant: measured\npath: [{t: 0, position: [0, 0, 0.8]}, {t: %s}]\n"
LIO = {"plant.pose_source": "lio", "plant.lio_jump": 0}
BOTH = {"plant.pose_source": "vio", "plant.mocap_beside_odometry": True}


def quaternion(rotation):
    return tuple(rotation.as_quat(scalar_first=True))


@pytest.mark.parametrize("seed", range(5))
def test_a_transform_is_found_from_one_pose_at_any_attitude(seed):
    attitude, turn = Rotation.random(rng=seed), Rotation.from_euler("z", seed - 2.5)
    source = Pose((1.0, 2.0, 3.0), quaternion(attitude))
    target = Pose(add(turn.apply(source.position), (4, 5, 6)), quaternion(turn * attitude))
    found = Transform.between(source, target)
    assert (found.heading, *found.shift) == pytest.approx((seed - 2.5, 4, 5, 6))
    assert found.undo(target).position == pytest.approx(source.position)


def test_the_track_carries_a_corrected_estimate_back():
    def state(t):  # a constant jerk, and a turn that speeds up
        return State((t**3, 0.0, 0.0), (3 * t**2, 0.0, 0.0), from_rpy(2 * t**2, 0, 0))

    track = InertialTrack(0.3)
    for tick in range(100):
        track.add((tick + 1) / 100, state(tick / 100), state((tick + 1) / 100))
    yaw = from_rpy(0, 0, 1)
    corrected = State((1.0, 5.0, 0.0), (3.0, 2.0, 0.0), multiply(yaw, state(1).orientation))
    pose, velocity = track.back(corrected, 0.853)
    assert pose.position == pytest.approx((0.853**3, 5 - 2 * 0.147, 0), abs=1e-4)
    assert velocity == pytest.approx((3 * 0.853**2, 2, 0), abs=1e-4)
    assert hypot(*arc(pose.orientation, multiply(yaw, state(0.853).orientation))) < 1e-4


@pytest.fixture
def fly(write, run_from_the_air):
    """`change` edits the sensors, given the seconds since the scored part began."""

    def fly(text, sets, change=lambda sensors, _: sensors):
        ticks, times = [], []

        def edit(link):
            exchange = link.exchange

            def edited(command):
                sensors = exchange(command)
                times.append(sensors.time)
                return change(sensors, sensors.time - times[0])

            link.exchange = edited

        result = run_from_the_air(write("s.yaml", text), ticks.append, edit, set=dict(sets))
        return result, [tick for tick in ticks if tick.scored]

    return fly


def each_sample(change, since=0.5):
    def edit(sensors, seconds):
        changed = tuple(map(change, sensors.odometry))
        return replace(sensors, odometry=changed) if seconds >= since else sensors

    return edit


def corrected(shift, heading=0.0, since=0.5):
    turn = from_rpy(0, 0, heading)

    def change(s):
        return OdometrySample(
            s.time, add(rotate(turn, s.position), shift), multiply(turn, s.orientation)
        )

    return each_sample(change, since)


def fastest(ticks):
    return (
        max(dist(a.truth.cog, b.truth.cog) for a, b in zip(ticks, ticks[20:], strict=False)) / 0.2
    )


@pytest.mark.slow
def test_a_correction_causes_no_lunge_and_is_made_up_slowly(fly):
    result, ticks = fly(HOVER % 8, LIO, corrected((0.25, 0, 0), 0.2))
    assert result.end == "completed" and fastest(ticks) < 0.15
    assert dist(ticks[100].tool.position, ticks[0].tool.position) < 0.05
    assert ticks[-1].tool.position[0] == pytest.approx(-0.25, abs=0.04)
    assert arc(ticks[-1].target.orientation, ticks[-1].tool.orientation)[2] == pytest.approx(
        -0.2, abs=0.02
    )


@pytest.mark.slow
def test_a_new_origin_does_not_move_the_robot(fly):
    result, _ = fly(HOVER % 8, LIO, corrected((0, 0, 2)))
    assert result.end == "completed" and hypot(*result.rmse.position_m) < 0.025
    assert result.odometry_rmse.position_m[2] == pytest.approx(2, abs=0.1)


@pytest.mark.slow
def test_a_correction_waits_while_something_touches_the_robot(fly):
    pushed = HOVER % 8 + "pushes: [{t: 0, seconds: 5, force: [0, 5, 0], ramp: 1}]\n"
    _, ticks = fly(pushed, LIO, corrected((0.25, 0, 0), since=2))
    assert abs(ticks[490].tool.position[0]) < 0.03 and ticks[-1].tool.position[0] < -0.06


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        lambda s: replace(s, position=(nan, 0.0, 0.0)),
        lambda s: replace(s, orientation=multiply(s.orientation, from_rpy(0.7, 0, 0))),
        lambda s: replace(s, time=s.time - 0.4),
    ],
    ids=["not finite", "tilted", "too old"],
)
def test_odometry_that_cannot_be_true_ends_in_a_landing(fly, change):
    result, ticks = fly(HOVER % 8, LIO, each_sample(change))
    assert result.end == "mocap_lost" and fastest(ticks) < 0.15


@pytest.mark.slow
def test_a_velocity_is_used_unless_it_is_plainly_wrong(fly):
    def mean_speed(claimed):
        _, ticks = fly(HOVER % 8, LIO, each_sample(lambda s: replace(s, velocity=(claimed, 0, 0))))
        return np.mean([tick.status.state.velocity[0] for tick in ticks[200:]])

    assert mean_speed(0.1) > 0.01 > abs(mean_speed(2.0))


@pytest.mark.slow
@pytest.mark.parametrize(("rate", "delay"), [(5, 0.15), (200, 0.15)])
def test_it_flies_on_its_side_at_the_ends_of_rate_and_age(write, rate, delay):
    text = "plant: measured\npath: [{t: 0, position: [0, 0, 1], rpy_deg: [90, 0, 0]}, {t: 2}]"
    sets = LIO | {"plant.lio_rate": rate, "plant.lio_delay": delay}
    result = beetle.run(write("s.yaml", text), set=sets, seed=1, out=None)
    assert result.end == "completed" and hypot(*result.odometry_rmse.position_m) < 0.03


@pytest.mark.slow
def test_motion_capture_at_7_hz_arms_and_flies(write):
    result = beetle.run(write("s.yaml", HOVER % 1), set={"plant.mocap_rate": 7}, out=None)
    assert result.end == "completed"


@pytest.mark.slow
def test_either_source_carries_the_flight_when_the_other_fails(fly):
    def moved(sensors, _):
        return corrected((3, 1, 0), 2.0, since=0)(sensors, 0)

    def without_cameras(sensors, seconds):
        return replace(moved(sensors, 0), mocap=() if 1 < seconds < 4 else sensors.mocap)

    result, ticks = fly(HOVER % 8, BOTH, without_cameras)
    assert result.end == "completed" and fastest(ticks) < 0.15
    assert [event.split("from ")[1] for tick in ticks for event in tick.status.events] == [
        "the odometry",
        "motion capture",
    ]
    assert result.notes[0].startswith("the poses now come from the odometry (first at t = 1.")
    assert max(dist(tick.tool.position, tick.target.position) for tick in ticks[-100:]) < 0.015
    result, _ = fly(HOVER % 8, BOTH, lambda sensors, _: replace(sensors, odometry=()))
    assert result.end == "completed" and hypot(*result.rmse.position_m) < 0.01


def test_odometry_that_is_too_old_to_arm_on_is_named():
    late = {"plant.pose_source": "vio", "plant.vio_delay": 0.4}
    result = beetle.run("hover", set=late, out=None)
    assert result.end == "no_mocap" and "odometry's samples are 0.4" in result.notes[0]


def test_motion_capture_defines_the_world_though_the_odometry_came_first():
    robot = beetle.load_robot()
    controller = beetle.Controller(robot, beetle.load_tuning())
    hold, level = beetle.Reference(beetle.Trajectory.hold(Pose((0, 0, 1)))), (1, 0, 0, 0)
    for tick in range(1, 60):
        now = tick / 100
        imu = [beetle.ImuSample(t, (0, 0, robot.gravity), (0, 0, 0)) for t in (now - 0.005, now)]
        mocap = [beetle.MocapSample(now, (3, 4, 0.1), level)] * (tick > 20)
        odometry = [OdometrySample(now, (0, 0, 0), from_rpy(0, 0, 1))]
        controller.step(beetle.Sensors(now, imu, mocap, odometry=odometry), hold)
    state = controller.status.state
    assert controller.status.phase is Phase.PREFLIGHT
    assert add(state.position, robot.imu_position) == pytest.approx((3, 4, 0.1), abs=0.005)
    with pytest.raises(beetle.InputError, match="covariance must be 36 numbers"):
        controller.step(
            beetle.Sensors(1, odometry=[OdometrySample(1, (0, 0, 0), level, None, [1])]), hold
        )


@pytest.mark.slow
@pytest.mark.parametrize("source", ["vio", "lio"])
def test_without_an_imu_it_lands_on_odometry(write, source):
    ticks, text = [], HOVER % 3 + "faults: [{t: 0.2, seconds: 60, kind: imu_off}]"
    sets = {"plant.pose_source": source}
    result = beetle.run(write("s.yaml", text), set=sets, seed=1, out=None, progress=ticks.append)
    last = [tick for tick in ticks if tick.status.phase.armed][-1]
    assert result.end == "imu_lost" and last.truth.cog[2] - ticks[0].truth.cog[2] < 0.05
