"""Writes bags with the fields and frames of the lab's messages, from a flight in closed form."""

from functools import cache
from math import sin

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from scipy.spatial.transform import Rotation

EPOCH = 1_720_000_000.0037  # off the 10 ms grid, as any recording is
LATE = 0.002  # from a stamp to the recorder
TIME = "builtin_interfaces/Time stamp"
FIELDS = {
    "FourAxisCommand": ["float32[3] angles", "float32[3] body_rates", "float32[] base_thrust"],
    "Imu": [TIME, *(f"float32[3] {n}" for n in ("acc_data", "gyro_data", "mag_data", "angles"))],
    "ESCTelemetry": [
        *("int8 temperature", "uint16 voltage", "uint16 current", "uint16 consumption"),
        *("uint32 rpm", "uint8 crc_error"),
    ],
    "ESCTelemetryArray": [TIME, *(f"spinal/ESCTelemetry esc_telemetry_{n}" for n in (1, 2, 3, 4))],
    "ServoState": ["uint8 index", "int16 angle", "uint8 temp", "int16 load", "uint8 error"],
    "ServoControlCmd": ["uint8[] index", "int16[] angles"],
    "ServoStates": [TIME, "spinal/ServoState[] servos"],
}
UPSTREAM = {
    "FourAxisCommand": ["float32[3] angles", "float32[] base_thrust"],
    "Imu": [TIME, *(f"float32[3] {n}" for n in ("acc", "gyro", "mag")), "float32[4] quaternion"],
}
TYPES = {
    "four_axes/command": "spinal/msg/FourAxisCommand",
    "imu": "spinal/msg/Imu",
    "esc_telem": "spinal/msg/ESCTelemetryArray",
    "servo/states": "spinal/msg/ServoStates",
    "servo/target_states": "spinal/msg/ServoControlCmd",
    "gimbals_ctrl": "sensor_msgs/msg/JointState",
    "joint_states": "sensor_msgs/msg/JointState",
    "mocap/pose": "geometry_msgs/msg/PoseStamped",
    "nmpc/viz_ref": "geometry_msgs/msg/PoseArray",
    "ext_wrench_est/value": "geometry_msgs/msg/WrenchStamped",
    "battery_voltage_status": "std_msgs/msg/Float32",
    "flight_state": "std_msgs/msg/UInt8",
    "set_ref_traj": "trajectory_msgs/msg/MultiDOFJointTrajectory",
    **{f"uav/{f}/odom": "nav_msgs/msg/Odometry" for f in ("cog", "baselink", "ee_contact")},
}
GIMBALS = [f"gimbal{n}" for n in (1, 2, 3, 4)]
MISS = np.array([0.03, -0.04, 0.0])  # of the tool from its reference
VELOCITY, YAW_RATE = np.array([0.5, 0.0, 0.0]), 0.8


def stamp(time):
    ns = round(EPOCH * 1e6) * 1000 + round(time * 1e9)
    return {"sec": ns // 10**9, "nanosec": ns % 10**9}


def xyz(vector):
    return dict(zip("xyz", map(float, vector), strict=True))


def pose(position, wxyz):
    return {"position": xyz(position), "orientation": dict(zip("wxyz", wxyz, strict=True))}


def attitude(time):
    return Rotation.from_euler("xyz", [0.3, 0, YAW_RATE * time])


def place(time, lever=(0, 0, 0)):
    return np.array([0, 0, 1.0]) + VELOCITY * time + attitude(time).apply(lever)


def servo(time):
    return [0.1 * n + 0.5 * sin(3 * time) for n in (1, 2, 3, 4)]


def flight(robot, seconds=2.0):
    """(topic, time of its stamp, fields). The state is `hover` from 0.5 s to 1.8 s; a trajectory
    for the tool is sent from 0.8 s to 1 s, and so followed until 1.5 s."""
    for n in range(round(seconds * 200)):
        t = n / 200
        head = {"header": {"stamp": stamp(t)}}
        acc, gyro = [0.1, t, 9.8], [0.01, 0.02, -t]
        imu = {"acc_data": acc, "gyro_data": gyro, "acc": acc, "gyro": gyro}
        yield "imu", t, {"stamp": stamp(t), **imu}
        if n % 2:
            continue
        q = attitude(t).as_quat(scalar_first=True)
        yield "four_axes/command", t, {"base_thrust": [7 + t, 7.25, 7.5, 7.75]}
        yield "gimbals_ctrl", t, {**head, "name": GIMBALS, "position": servo(t)}
        targets = [round(2048 + angle * 651.8986) for angle in servo(t)]
        yield "servo/target_states", t, {"index": [3, 2, 1, 0], "angles": targets[::-1]}
        read = servo(t - 0.04)
        yield "joint_states", t, {**head, "name": GIMBALS[::-1], "position": read[::-1]}
        counts = [{"index": i, "angle": round(2048 + a * 651.8986)} for i, a in enumerate(read)]
        yield "servo/states", t, {"stamp": stamp(t), "servos": counts}
        escs = {f"esc_telemetry_{i}": {"rpm": 7000 + i, "crc_error": n == 40} for i in (1, 2, 3, 4)}
        yield "esc_telem", t, {"stamp": stamp(t), **escs}
        yield "mocap/pose", t, {**head, "pose": pose(place(t, robot.imu_position), q)}
        levers = {"cog": (0, 0, 0), "baselink": robot.imu_position}
        twist = {"linear": xyz(VELOCITY), "angular": xyz(attitude(t).inv().apply([0, 0, YAW_RATE]))}
        for name, lever in (levers | {"ee_contact": robot.tool_position}).items():
            odom = {"pose": {"pose": pose(place(t, lever), q)}, "twist": {"twist": twist}}
            yield f"uav/{name}/odom", t, head | odom
        yield "flight_state", t, {"data": 3 if t < 0.5 else 5 if t < 1.8 else 4 if t < 1.9 else 0}
        if n % 10:
            continue
        asked = (attitude(t) * Rotation.from_euler("y", 2, degrees=True)).as_quat(scalar_first=True)
        horizon = [pose(place(t + k / 10, robot.tool_position) - MISS, asked) for k in range(3)]
        yield "nmpc/viz_ref", t, {**head, "poses": horizon}
        yield "battery_voltage_status", t, {"data": 24.5}
        wrench = {"force": xyz([0, 0, 2]), "torque": xyz([0.5, 0, 0])}
        head = {"header": {"stamp": stamp(t), "frame_id": "beetle1/cog"}}
        yield "ext_wrench_est/value", t, {**head, "wrench": wrench}
        if 0.8 <= t <= 1:
            yield "set_ref_traj", t, {"joint_names": ["ee"]}


def build(store, kind, values):
    """Whatever `values` leaves out is zero."""

    def field(description, value):
        node, detail = description
        if node.name == "NAME":
            return build(store, detail, value or {})
        if node.name == "BASE":
            return value if value is not None else "" if detail[0] == "string" else 0
        inner, length = detail
        items = [field(inner, item) for item in (value if value is not None else [None] * length)]
        numeric = inner[0].name == "BASE" and inner[1][0] != "string"
        return np.array(items, dtype=inner[1][0]) if numeric else items

    fields = store.fielddefs[kind][1]
    return store.types[kind](**{name: field(kind, values.get(name)) for name, kind in fields})


@cache
def types(ros1, upstream):
    """A store of types, and what serialises with it: most bags share most of their messages."""
    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_HUMBLE)
    for name, lines in (FIELDS | UPSTREAM if upstream else FIELDS).items():
        store.register(get_types_from_msg("\n".join(lines), f"spinal/msg/{name}"))
    done = {}

    def serialise(kind, values):
        if (kind, id(values)) not in done:
            method = store.serialize_ros1 if ros1 else store.serialize_cdr
            done[kind, id(values)] = values, method(build(store, kind, values), kind)
        return done[kind, id(values)][1]

    return store, serialise


def write(path, messages, *, prefix="/beetle1/", form="ros1", upstream=False, recorder_ahead=0.0):
    """`form` is ros1, bz2, lz4, sqlite3, mcap or zstd. A topic with a leading slash keeps it."""
    ros1 = form in ("ros1", "bz2", "lz4")
    store, serialise = types(ros1, upstream)
    if ros1:
        writer = rosbag1.Writer(path)
        writer.chunk_threshold = 50_000
        if form != "ros1":
            writer.set_compression(writer.CompressionFormat[form.upper()])
    else:
        plugin = rosbag2.StoragePlugin["MCAP" if form == "mcap" else "SQLITE3"]
        writer = rosbag2.Writer(path, version=9, storage_plugin=plugin)
        if form == "zstd":
            writer.set_compression(rosbag2.CompressionMode.FILE, rosbag2.CompressionFormat.ZSTD)
    connections = {}
    with writer:
        for topic, time, values in messages:
            kind = next(kind for name, kind in TYPES.items() if topic.endswith(name))
            if topic not in connections:
                name = topic if topic.startswith("/") else prefix + topic
                connections[topic] = writer.add_connection(name, kind, typestore=store)
            recorded = stamp(time + LATE + recorder_ahead)
            data = serialise(kind, values)
            writer.write(connections[topic], recorded["sec"] * 10**9 + recorded["nanosec"], data)
    return path
