"""What the node publishes."""

from math import hypot
from typing import Any

from beetle.ros import messages as ros
from beetle.ros.graph import Node
from beetle.ros.messages import make
from beetle.ros.news import BASE, IMU, MAP, ODOM, TOOL, Refusals, Report, Settings
from controller.types.rotation import ZERO, conjugate, from_rotation_vector, rotate, scaled
from controller.types.signals import Pose, Quad

_STATUS_SECONDS = 0.1
_OK, _WARN, _ERROR = 0, 1, 2
_UNKNOWN = [0.0] * 36  # a covariance
_TRANSFORMS = "tf2_msgs/msg/TFMessage"


class Outputs:
    def __init__(self, node: Node, settings: Settings) -> None:
        self._settings, robot = settings, settings.robot
        self._odometry = node.publisher("odom", "nav_msgs/msg/Odometry")
        self._tool = node.publisher("tool_pose", "geometry_msgs/msg/PoseStamped")
        self._wrench = node.publisher("wrench", "geometry_msgs/msg/WrenchStamped")
        self._joints = node.publisher("joint_states", "sensor_msgs/msg/JointState")
        self._status = node.publisher("status", "diagnostic_msgs/msg/DiagnosticArray", True)
        self._transforms = node.publisher("/tf", _TRANSFORMS)
        if settings.simulated:
            self._clock = node.publisher("/clock", "rosgraph_msgs/msg/Clock")
            self._truth = node.publisher("ground_truth", "geometry_msgs/msg/PoseStamped")
        fixed = [
            _transform(ros.time(0), MAP, ODOM, Pose(ZERO)),
            _transform(ros.time(0), BASE, TOOL, Pose(robot.tool_position)),
            _transform(ros.time(0), BASE, IMU, Pose(robot.imu_position)),
        ]
        node.publisher("/tf_static", _TRANSFORMS, latched=True)(make("tf2_msgs/TFMessage", fixed))
        self._volts: float | None = None
        self._said: tuple[float, object] = 0.0, None  # when the last status went, and its gist

    def publish(self, report: Report, refusals: Refusals) -> None:
        stamp = ros.time(report.time if self._settings.simulated else report.date)
        in_world, in_body = (make("std_msgs/Header", stamp, frame) for frame in (ODOM, BASE))
        if report.truth:
            self._clock(make("rosgraph_msgs/Clock", stamp))
            self._truth(make("geometry_msgs/PoseStamped", in_world, ros.pose(report.truth)))
        self._publish_status(in_body, report, refusals)
        if report.status.state.position == ZERO:  # the filter has had no pose yet
            return
        state, external = report.status.state, report.status.external
        body, to_body = Pose(state.position, state.orientation), conjugate(state.orientation)
        speeds = ros.vector(rotate(to_body, state.velocity)), ros.vector(state.rate)
        twist = make("geometry_msgs/Twist", *speeds)
        self._odometry(
            make(
                "nav_msgs/Odometry",
                in_world,
                BASE,
                make("geometry_msgs/PoseWithCovariance", ros.pose(body), _UNKNOWN),
                make("geometry_msgs/TwistWithCovariance", twist, _UNKNOWN),
            )
        )
        self._tool(make("geometry_msgs/PoseStamped", in_world, ros.pose(report.status.tool)))
        parts = (ros.vector(rotate(to_body, part)) for part in (external.force, external.torque))
        wrench = make("geometry_msgs/Wrench", *parts)
        self._wrench(make("geometry_msgs/WrenchStamped", in_body, wrench))
        frames = [_transform(stamp, ODOM, BASE, body)]
        if report.servo:
            frames += self._rotor_frames(stamp, report.servo)
            names = self._settings.joints
            self._joints(make("sensor_msgs/JointState", in_body, names, report.servo, [], []))
        self._transforms(make("tf2_msgs/TFMessage", frames))

    def _rotor_frames(self, stamp: Any, angles: Quad) -> list[Any]:
        """Each tilts right-handed about its outward arm, and thrusts along its z."""
        frames = []
        for index, (x, y, z) in enumerate(self._settings.robot.rotor_positions):
            tilt = from_rotation_vector(scaled((x, y, 0.0), angles[index] / hypot(x, y)))
            frames.append(_transform(stamp, BASE, f"rotor_{index + 1}", Pose((x, y, z), tilt)))
        return frames

    def _publish_status(self, header: Any, report: Report, refusals: Refusals) -> None:
        status, self._volts = report.status, report.volts or self._volts
        gist = status.phase, report.ready, report.end
        if gist == self._said[1] and report.time - self._said[0] < _STATUS_SECONDS - 1e-6:
            return
        self._said = report.time, gist
        values = {
            "phase": status.phase,
            "ready": str(report.ready).lower(),
            "activity": report.activity,
            "failsafe": status.failsafe or "",
            "end": report.end or "",
            "volts": f"{self._volts:.2f}" if self._volts else "",
            "refused": refusals.count,
            "last_refusal": refusals.last,
        }
        pairs = [make("diagnostic_msgs/KeyValue", key, str(one)) for key, one in values.items()]
        level = _ERROR if status.failsafe else _OK if report.end in (None, "completed") else _WARN
        name, text = self._settings.namespace, status.failsafe or str(status.phase)
        entry = make("diagnostic_msgs/DiagnosticStatus", level, name, text, "", pairs)
        self._status(make("diagnostic_msgs/DiagnosticArray", header, [entry]))


def _transform(stamp: Any, parent: str, child: str, place: Pose) -> Any:
    parts = ros.vector(place.position), ros.quaternion(place.orientation)
    header, transform = (
        make("std_msgs/Header", stamp, parent),
        make("geometry_msgs/Transform", *parts),
    )
    return make("geometry_msgs/TransformStamped", header, child, transform)
