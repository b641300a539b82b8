"""`beetle ros` against the real ROS 2 client, in both directions. The log is the witness."""

import json
import os
import signal
import subprocess
import sys
from math import dist, nan, pi
from pathlib import Path

import numpy as np
import pytest
from contact_flights import has_landed
from scipy.spatial.transform import Rotation

from beetle.log import read

pytestmark = pytest.mark.slow

OUTPUTS = {
    "/beetle/odom": "nav_msgs/Odometry",
    "/beetle/tool_pose": "geometry_msgs/PoseStamped",
    "/beetle/ground_truth": "geometry_msgs/PoseStamped",
    "/beetle/wrench": "geometry_msgs/WrenchStamped",
    "/beetle/joint_states": "sensor_msgs/JointState",
    "/beetle/status": "diagnostic_msgs/DiagnosticArray",
    "/clock": "rosgraph_msgs/Clock",
}
TF = dict.fromkeys(("/tf", "/tf_static"), "tf2_msgs/TFMessage")
INPUTS = {
    "/beetle/goal_pose": "geometry_msgs/PoseStamped",
    "/beetle/trajectory": "trajectory_msgs/MultiDOFJointTrajectory",
    "/beetle/path": "nav_msgs/Path",
    "/beetle/press": "geometry_msgs/WrenchStamped",
    "/beetle/land": "std_msgs/Empty",
    "/beetle/external_odom": "nav_msgs/Odometry",
}
FACING = {"x": 0.0, "y": 0.5**0.5, "z": 0.0, "w": 0.5**0.5}  # the tool along the world's +x
WALL = 1.2  # its face's x


def xyz(*values):
    return dict(zip("xyz", values, strict=True))


def pose(*position):
    return {"position": xyz(*position), "orientation": FACING}


def numbers(message, names="xyz"):
    return np.array([message[name] for name in names])


def turn(quaternion):
    return Rotation.from_quat(numbers(quaternion, "xyzw"))


def seconds(stamp):
    return round(stamp["sec"] + stamp["nanosec"] / 1e9, 2)


def node_of(flight):
    children = Path(f"/proc/{flight.pid}/task/{flight.pid}/children").read_text().split()
    return next(int(n) for n in children if b"ros.node" in Path(f"/proc/{n}/cmdline").read_bytes())


class Operator:
    """Everything waits on what the flight reports, and nothing on the wall clock."""

    def __init__(self, peer, flight, until):
        self.peer, self._flight, self._until = peer, flight, until

    def until(self, condition):
        def checked():
            assert self._flight.poll() is None, self._flight.communicate()
            return condition()

        return self._until(checked)

    def next(self, topic):
        return self.until(lambda: self.peer.take(topic))

    def status(self):
        return {
            one["key"]: one["value"] for one in self.next("/beetle/status")["status"][0]["values"]
        }

    def reaches(self, *place):
        def tool():
            return numbers(self.next("/beetle/tool_pose")["pose"]["position"])

        self.until(lambda: dist(tool(), place) < 0.02 and self.status()["activity"] == "holding")

    def is_refused(self, topic, message, why):
        self.peer.publish(topic, message)
        self.until(lambda: why in self.status()["last_refusal"])


def test_a_ros_node_flies_the_robot_to_a_wall_presses_and_lands(peer, start, until, tmp_path):
    for topic, kind in OUTPUTS.items():  # ROS' sensor-data profile, and its default one
        peer.subscribe(topic, kind, reliable=topic not in ("/clock", "/beetle/odom"))
    for topic, kind in INPUTS.items():
        peer.advertise(topic, kind, reliable=topic != "/beetle/press")
    where = "--world", "wall", "--position", "0.9", "0", "1.0", "--rpy-deg", "0", "90", "0"
    flight = start("ros", *where, "--no-report")
    operator = Operator(peer, flight, until)

    operator.until(lambda: peer.graph("flight", "/beetle"))
    operator.until(lambda: all(len(peer.hashes(topic)) > 1 for topic in OUTPUTS | INPUTS))
    graph = peer.graph("flight", "/beetle")
    for side, topics in (("publishes", OUTPUTS | TF), ("takes", INPUTS)):
        assert graph[side] == {t: [kind.replace("/", "/msg/")] for t, kind in topics.items()}
    assert all(len(set(peer.hashes(topic))) == 1 for topic in OUTPUTS | INPUTS)

    operator.until(lambda: operator.status()["ready"] == "true")
    peer.publish("/beetle/goal_pose", {"header": {"frame_id": "map"}, "pose": pose(0.9, 0.2, 1.1)})
    operator.reaches(0.9, 0.2, 1.1)
    points = [
        {"transforms": [{"translation": xyz(*place), "rotation": FACING}], "time_from_start": time}
        for time, place in (({"sec": 1}, (0.9, 0.0, 1.1)), ({"sec": 2}, (1.0, 0.0, 1.3)))
    ]
    peer.publish("/beetle/trajectory", {"points": points})
    operator.until(lambda: operator.status()["activity"] == "following")
    moving = operator.next("/beetle/odom")
    operator.reaches(1.0, 0.0, 1.3)

    operator.is_refused("/beetle/goal_pose", {"pose": pose(nan, 0, 1)}, "finite")
    operator.is_refused("/beetle/goal_pose", {"header": {"frame_id": "camera"}}, "'camera'")
    operator.is_refused("/beetle/trajectory", {}, "from 1 to 5000 points")
    peer.publish("/beetle/goal_pose", {"pose": pose(1.0, 0.0, 1.2)}, times=10_000)
    operator.reaches(1.0, 0.0, 1.2)
    peer.publish(
        "/beetle/path", {"poses": [{"pose": pose(x, 0.0, 1.2)} for x in (1.05, WALL - 0.03)]}
    )
    operator.reaches(WALL - 0.03, 0.0, 1.2)

    def pressed():
        peer.publish("/beetle/press", {"wrench": {"force": xyz(0, 0, 5)}})
        return operator.next("/beetle/wrench")["wrench"]["force"]["z"] < -4.5

    operator.until(pressed)
    seen = {topic: operator.next(topic) for topic in OUTPUTS}
    echo = {
        "header": {"stamp": operator.next("/clock")["clock"]},
        "child_frame_id": "base_link",
        "pose": {"pose": seen["/beetle/ground_truth"]["pose"]},
    }
    peer.publish("/beetle/external_odom", echo)
    operator.until(lambda: operator.status()["activity"] == "holding")  # the press has run out
    listener = [sys.executable, Path(__file__).with_name("tf_listener.py")]
    frames = json.loads(subprocess.check_output(listener))
    peer.publish("/beetle/land", {})
    output = flight.communicate(timeout=180)
    assert flight.returncode == 0, output
    until(lambda: peer.graph("flight", "/beetle") is None)

    log = read(tmp_path / "runs" / "ros")
    ticks = {round(tick.time, 2): tick for tick in log.ticks()}
    assert has_landed(ticks[max(ticks)])
    assert [note for note in log.result.notes if "refused: 3;" in note]
    check_outputs(seen, frames, moving, ticks)
    (sample,) = (one for tick in ticks.values() for one in tick.sensors.odometry)
    mocap = next(
        t.sensors.mocap for t in ticks.values() if t.time > sample.time and t.sensors.mocap
    )
    assert sample.time == pytest.approx(seconds(echo["header"]["stamp"]))
    assert sample.position == pytest.approx(mocap[0].position, abs=0.01)
    assert abs(np.dot(sample.orientation, mocap[0].orientation)) > 0.999


def check_outputs(seen, frames, moving, ticks):
    def tick_of(message):
        return ticks[seconds(message["header"]["stamp"])]

    assert seconds(seen["/clock"]["clock"]) in ticks
    assert (moving["header"]["frame_id"], moving["child_frame_id"]) == ("odom", "base_link")
    attitude, state = turn(moving["pose"]["pose"]["orientation"]), tick_of(moving).status.state
    assert attitude.as_rotvec() == pytest.approx((0, pi / 2, 0), abs=0.1)
    assert numbers(moving["pose"]["pose"]["position"]) == pytest.approx(state.position)
    twist = moving["twist"]["twist"]
    assert attitude.apply(numbers(twist["linear"])) == pytest.approx(state.velocity, abs=1e-9)
    assert numbers(twist["angular"]) == pytest.approx(state.rate)

    wrench = seen["/beetle/wrench"]
    assert wrench["header"]["frame_id"] == "base_link"
    assert tick_of(wrench).truth.external.force[0] < -3  # the wall pushes back along the world's x
    joints = seen["/beetle/joint_states"]
    assert len(set(joints["name"])) == 4
    assert joints["position"] == pytest.approx(tick_of(joints).truth.servo, abs=0.1)

    parents = {child: one["header"]["frame_id"] for child, one in frames.items()}
    on_body = ["tool", "imu_link", *(f"rotor_{n}" for n in range(1, 5))]
    assert parents == {"odom": "map", "base_link": "odom"} | dict.fromkeys(on_body, "base_link")
    body, tick = frames["base_link"]["transform"], tick_of(frames["base_link"])
    arm = turn(body["rotation"]).apply(numbers(frames["tool"]["transform"]["translation"]))
    assert numbers(body["translation"]) + arm == pytest.approx(tick.truth.tool.position, abs=0.02)
    rotors = (turn(frames[f"rotor_{n}"]["transform"]["rotation"]) for n in range(1, 5))
    thrust = sum(r.apply((0, 0, f)) for r, f in zip(rotors, tick.command.thrust, strict=True))
    sideways, upward = np.split(turn(body["rotation"]).apply(thrust), [2])
    assert upward > 25 and np.linalg.norm(sideways) < 12  # the rotors' z axes carry the weight


def test_a_flight_whose_node_is_killed_lands(peer, start, until, tmp_path):
    peer.subscribe("/uav/one/status", OUTPUTS["/beetle/status"])
    flight = start("ros", "--namespace", "/uav/one", "--no-report")
    until(lambda: "takeoff" in str(peer.take("/uav/one/status")))
    os.kill(node_of(flight), signal.SIGKILL)
    assert flight.wait(180) == 1
    log = read(tmp_path / "runs" / "ros")
    assert log.result.end == "ros_lost" and has_landed(list(log.ticks())[-1])
