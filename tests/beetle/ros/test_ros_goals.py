"""ROS' messages as goals and odometry, and the flights that follow. No DDS traffic is needed."""

import subprocess
import sys
import time
from dataclasses import replace
from math import cos, dist, inf, nan, pi, sin

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import beetle
from beetle.operator.teleop.arbiter import SPRINGY
from beetle.operator.teleop.follower import Follower
from beetle.ros import inputs
from beetle.ros.news import Press, Report, Settings, TrajectoryGoal
from beetle.ros.pilot import Pilot
from controller.types.robot import Volume
from controller.types.signals import Pose, Status
from hw_interface.mocap.config import MarkerOffset
from hw_interface.spinal.site import Ros

pytest.importorskip("cyclonedds", reason="needs the extra `ros`")
from beetle.ros import messages as ros
from beetle.ros.messages import make

START = Pose((0.0, 0.0, 1.2))
REPORT = Report(20.0, 1.8e9, 5.0, Status(tool=START), None, None, None, True, "holding", None)
STILL = (0.0, 0.0, 0.0)


def header(stamp=0.0, frame="map"):
    return make("std_msgs/Header", ros.time(stamp), frame)


def stamped(pose, stamp=0.0, frame="map"):
    return make("geometry_msgs/PoseStamped", header(stamp, frame), ros.pose(pose))


def twist(linear=STILL, angular=STILL):
    return make("geometry_msgs/Twist", ros.vector(linear), ros.vector(angular))


def trajectory(*points, stamp=0.0):
    """Of (time, position) or (time, position, velocity)."""
    made = [
        make(
            "trajectory_msgs/MultiDOFJointTrajectoryPoint",
            [make("geometry_msgs/Transform", ros.vector(place), ros.quaternion((1, 0, 0, 0)))],
            [twist(one) for one in speed],
            [],
            ros.time(seconds),
        )
        for seconds, place, *speed in points
    ]
    return make("trajectory_msgs/MultiDOFJointTrajectory", header(stamp), [], made)


def wrench(force, frame="tool", torque=STILL):
    parts = make("geometry_msgs/Wrench", ros.vector(force), ros.vector(torque))
    return make("geometry_msgs/WrenchStamped", header(frame=frame), parts)


def odometry(pose, linear=STILL, angular=STILL, stamp=20.0, child="body"):
    place = make("geometry_msgs/PoseWithCovariance", ros.pose(pose), [0.0] * 36)
    motion = make("geometry_msgs/TwistWithCovariance", twist(linear, angular), [0.0] * 36)
    return make("nav_msgs/Odometry", header(stamp, "camera_init"), child, place, motion)


@pytest.fixture(scope="module")
def settings():
    return Settings("beetle", 0, Ros(), beetle.load_robot(), (), True)


@pytest.mark.parametrize(
    ("convert", "message", "why"),
    [
        (inputs.pose_goal, stamped(Pose((inf, 0, 1))), "finite"),
        (inputs.pose_goal, stamped(Pose((1e300, 0, 1))), "under 10000"),
        (inputs.pose_goal, stamped(Pose(STILL, (0, 0, 0, 0))), "quaternion"),
        (inputs.pose_goal, stamped(Pose(STILL, (nan, 0, 0, 0))), "quaternion"),
        (inputs.pose_goal, stamped(START, frame="base_link"), "not map or odom"),
        (inputs.trajectory_goal, trajectory((2, STILL), (1, (1, 0, 0))), "must rise"),
        (inputs.trajectory_goal, trajectory((0, STILL), (0, (1, 0, 0))), "time_from_start"),
        (inputs.trajectory_goal, trajectory((301, STILL)), "over 300 s"),
        (inputs.trajectory_goal, trajectory((1, STILL, (nan, 0, 0))), "finite"),
        (inputs.trajectory_goal, trajectory((1, STILL), stamp=2.0), "-18.0 s from now"),
        (inputs.trajectory_goal, trajectory((1, STILL), stamp=1.9e9), "from now"),
        (inputs.path_goal, make("nav_msgs/Path", header(), [stamped(START)] * 5001), "5000"),
        (inputs.press, wrench((0, 0, -1)), "along the tool's"),
        (inputs.press, wrench((5, 0, 5)), "along the tool's"),
        (inputs.press, wrench((0, 0, 5), torque=(0, 0, 1)), "no torque"),
        (inputs.press, wrench((0, 0, 26)), "from 2 to 25 N"),
        (inputs.press, wrench((0, 0, 0.1)), "from 2 to 25 N"),
    ],
)
def test_a_malformed_goal_is_refused_by_its_cause(convert, message, why):
    with pytest.raises(ValueError, match=why):
        convert(message, REPORT)


@pytest.mark.parametrize("stamp", [21.5, 1.8e9 + 1.5])
def test_a_trajectory_starts_at_its_stamp_on_either_clock(stamp):
    goal = inputs.trajectory_goal(trajectory((1, STILL), stamp=stamp), REPORT)
    assert goal.start == pytest.approx(6.5)


def test_a_path_is_timed_by_its_stamps_or_else_by_its_length():
    def times(*stamps):
        poses = [stamped(Pose((0.4 * n, 0.0, 1.2)), stamp) for n, stamp in enumerate(stamps, 1)]
        goal = inputs.path_goal(make("nav_msgs/Path", header(), poses), REPORT)
        return goal.knots[:, 0].tolist()

    assert times(7, 7, 7) == pytest.approx([1, 2, 3])
    assert times(7, 7.001, 7.002) == pytest.approx([1, 2, 3])  # each stamped as it was made
    assert times(100, 103, 104) == pytest.approx([1, 4, 5])


def test_a_press_in_the_world_frame_is_turned_to_the_tool():
    facing = replace(REPORT, status=Status(tool=Pose.of((0, 0, 1), (0, 90, 0))))
    assert inputs.press(wrench((5, 0, 0), "map"), facing).force == pytest.approx(5)


def as_ours(rotation):
    return tuple(rotation.as_quat(scalar_first=True))


vectors = st.tuples(*[st.floats(-0.25, 0.25)] * 3)


@given(vectors, vectors, vectors, vectors, st.sampled_from(["child", "world"]))
def test_odometry_of_a_sensor_elsewhere_on_the_body_gives_the_imus_motion(
    settings, attitude, rate, lever, mounting, frame
):
    """The sensor's velocity is taken from two of its places, a microsecond apart."""
    imu, speed, degrees = (
        np.array([1.0, 2.0, 3.0]),
        np.array([0.5, -0.2, 0.1]),
        np.multiply(mounting, 300),
    )
    body, mount = (
        Rotation.from_rotvec(np.multiply(attitude, 7)),
        Rotation.from_euler("xyz", degrees, True),
    )

    def sensor(dt):
        return imu + speed * dt + (body * Rotation.from_rotvec(np.multiply(rate, dt))).apply(lever)

    linear = (sensor(1e-6) - sensor(0)) / 1e-6
    linear = (body * mount).inv().apply(linear) if frame == "child" else linear
    message = odometry(Pose(sensor(0), as_ours(body * mount)), linear, mount.inv().apply(rate))
    site = Ros(odometry_twist=frame, odometry_offset=MarkerOffset(lever, tuple(degrees)))
    sample = inputs.odometry(message, replace(settings, site=site), 20.05)
    assert sample.position == pytest.approx(imu)
    assert sample.velocity == pytest.approx(speed, abs=1e-5)
    assert abs(np.dot(sample.orientation, as_ours(body))) == pytest.approx(1)


def test_odometry_that_states_no_velocity_or_covariance_gives_none(settings):
    sample = inputs.odometry(odometry(START), settings, 20.0)
    assert (sample.velocity, sample.covariance) == (None, None)


def test_the_real_robot_takes_odometry_only_with_this_computers_date(settings):
    real = replace(settings, simulated=False)
    assert inputs.odometry(odometry(START, stamp=time.time() + 0.5), real, 20.0)
    with pytest.raises(ValueError, match="clock"):
        inputs.odometry(odometry(START, stamp=20.0), real, 20.0)


@pytest.fixture(scope="module")
def simulation():
    def hover(_):
        while True:
            yield beetle.Reference(beetle.Trajectory.hold(START))

    with beetle.Simulation(hover) as flying:
        yield flying


@pytest.fixture
def fly(simulation, settings):
    """`goals` gives, for a time, the goal that arrives then. Returns the ticks."""

    def run(goals, seconds):
        ticks = [simulation.reset()]
        pilot = Pilot(Follower(settings.robot, Volume(), START), True, SPRINGY)
        for step in range(1, round(seconds * 100)):
            now, status = step / 100, ticks[-1].status
            if goal := goals(now):
                pilot.take(goal, now, status)
            ticks.append(simulation.step(pilot.step(now, status)))
        assert not simulation.done
        return ticks

    return run


def hovers(ticks):
    return max(dist(tick.tool.position, ticks[-1].tool.position) for tick in ticks[-100:]) < 0.02


def on_circle(time):
    return (0.5 * sin(time), 0.5 - 0.5 * cos(time), 1.2), (0.5 * cos(time), 0.5 * sin(time), 0.0)


@pytest.mark.slow
def test_a_long_dense_trajectory_is_tracked_in_short_pieces_and_ends_at_rest(fly):
    points = [(time, *on_circle(time)) for time in np.linspace(0, 2 * pi, 4000).tolist()]
    goal = inputs.trajectory_goal(trajectory(*points), REPORT)
    ticks = fly(lambda now: now == 0.01 and goal, 10)
    misses = [dist(ticks[n].tool.position, on_circle((n - 1) / 100)[0]) for n in range(200, 500)]
    assert max(misses) < 0.03
    assert max(len(tick.reference.trajectory.knots) for tick in ticks) < 70
    assert hovers(ticks) and dist(ticks[-1].tool.position, START.position) < 0.02


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["poses", "trajectories"])
def test_a_stream_that_stops_ends_in_a_hover_at_its_last_goal(fly, kind):
    def goals(now):
        if now > 2:
            return None
        if kind == "poses":
            return inputs.pose_goal(stamped(Pose((0.3 * now, 0.0, 1.2))), REPORT)
        ahead = [(t, (0.3 * (now + t), 0.0, 1.2), (0.3, 0.0, 0.0)) for t in (0.0, 0.5)]
        return inputs.trajectory_goal(trajectory(*ahead), REPORT)

    ticks = fly(goals, 6)
    assert hovers(ticks)
    assert ticks[-1].tool.position[0] == pytest.approx(0.6 if kind == "poses" else 0.75, abs=0.02)


@pytest.mark.slow
def test_the_guard_keeps_a_trajectory_off_the_floor_and_the_next_goal_is_flown(fly):
    down = inputs.trajectory_goal(trajectory((1, (0, 0, -5))), REPORT)
    ticks = fly({0.01: down, 5.0: inputs.pose_goal(stamped(START), REPORT)}.get, 10)
    assert any(event.startswith("guard: ") for tick in ticks for event in tick.status.events)
    assert not any(tick.truth.contacts for tick in ticks)
    assert dist(ticks[-1].tool.position, START.position) < 0.03


@pytest.mark.slow
def test_a_trajectory_into_a_wall_pushes_no_harder_than_a_pose_goal_and_is_resumed():
    def at(x):
        return Pose.of((x, 0, 1.2), (0, 90, 0))

    way = beetle.Trajectory.through([(2, at(1.9)), (5, at(1.9)), (7, at(0.8))])
    seen = []

    def script(flight):
        yield beetle.Reference(beetle.Trajectory.hold(at(1.0)))
        pilot = Pilot(Follower(flight.robot, Volume(), at(1.0)), True, SPRINGY)
        pilot.take(TrajectoryGoal(way.table, None), flight.time, flight.status)
        while flight.time < 10:
            yield pilot.step(flight.time, flight.status)
            seen.append((pilot.activity, -flight.status.external.force[0], flight.status.tool))

    assert beetle.run(script, set={"world": "wall"}, out=None).end == "completed"
    assert seen[490][:2] == ("blocked", pytest.approx(25, abs=1))
    assert seen[-1][0] == "holding" and dist(seen[-1][2].position, at(0.8).position) < 0.03


@pytest.mark.slow
def test_a_press_that_is_not_sent_again_eases_off(fly):
    ticks = fly(lambda now: now < 1 and Press(4.0), 7)
    forces = [(tick.reference.compliance or SPRINGY).press[2] for tick in ticks]
    assert max(forces) == 4 and not any(forces[310:])
    assert max(abs(np.diff([force for force in forces if force]))) < 0.05
    assert hovers(ticks) and dist(ticks[-1].tool.position, START.position) < 0.02


def test_every_socket_of_the_node_is_bound_to_loopback(domain, monkeypatch):
    monkeypatch.setenv("CYCLONEDDS_URI", "<not even XML")  # which must not count
    program = f"""
import os, socket
from beetle.ros.graph import Node, Ros
node = Node("beetle", {domain}, Ros())
for number in range(3, 100):
    if os.path.exists(path := f"/proc/self/fd/{{number}}") and "socket" in os.readlink(path):
        with socket.socket(fileno=os.dup(number)) as found:
            if found.family != socket.AF_UNIX:
                print(found.getsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, 16))
"""
    lines = subprocess.check_output([sys.executable, "-c", program], text=True).splitlines()
    assert len(lines) >= 2 and set(lines) == {repr(b"lo\0")}


def test_goals_of_several_topics_count_in_the_order_of_sending(domain):
    program = f"""
from beetle.ros.graph import DataWriter, Node, Ros, Subscriptions, make
node, kinds = Node("beetle", {domain}, Ros()), dict.fromkeys("abcd", "std_msgs/msg/Bool")
subscriptions = Subscriptions(node, kinds)
writers = {{t: DataWriter(node.participant, node._topic(t, kinds[t])) for t in kinds}}
# Within a process, DDS delivers during the call. The second c is late, and d has a slow clock.
for seconds in dict(a=102, b=103, c=101), dict(c=102), dict(d=50):
    for topic, sent in seconds.items():
        writers[topic].write(make("std_msgs/Bool", True), sent * 10**9)
    print(*(topic for topic, _ in subscriptions.take()))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "c a b\n\nd\n"


@pytest.mark.slow
def test_the_node_closes_although_a_subscriber_has_died(domain):
    program = f"""
import os, time
from beetle.ros.graph import Node, Ros, Subscriptions, make
kind, subscriber = "std_msgs/msg/Bool", os.fork()
node = Node("beetle", {domain}, Ros())
if not subscriber:
    subscriptions = Subscriptions(node, {{"a": kind}})
    while not any(subscriptions.take()):
        subscriptions.wait(1)
    os._exit(0)
publish = node.publisher("a", kind)
while not os.waitpid(subscriber, os.WNOHANG)[0]:
    publish(make("std_msgs/Bool", True))
    time.sleep(0.05)
publish(make("std_msgs/Bool", False))
node.close()
os._exit(0)
"""
    subprocess.run([sys.executable, "-c", program], check=True, timeout=180)


@pytest.mark.parametrize(
    ("words", "site", "why"),
    [
        (["--namespace", "my robot"], "{}", "ROS name"),
        ([], "{interface: nothere0}", "this computer has only lo"),
        ([], "{peers: [127.0.0.1]}", "peers need an interface"),
        ([], "{interface: lo, peers: [laptop]}", "IPv4"),
        ([], "{odometry_topic: 'a b'}", "ROS name"),
        (["--live-at", "nowhere:1"], "{}", "IPv4:PORT"),
    ],
)
def test_bad_settings_are_refused_in_one_line(command, write, words, site, why):
    file = write("site.yaml", f"volume: {{low: [-2, -2, -1], high: [2, 2, 3]}}\nros: {site}\n")
    status, _, error = command("ros", "--site", file, *words)
    assert (status, error.count("\n")) == (2, 1) and why in error


def test_a_missing_extra_and_a_bad_domain_are_named(command, write, monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    monkeypatch.setenv("ROS_DOMAIN_ID", "233")
    assert "from 0 to 232" in command("ros")[2]
    monkeypatch.setitem(sys.modules, "cyclonedds", None)
    assert "pip install 'cyclonedds" in command("ros")[2]
