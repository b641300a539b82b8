"""The robot's gz-transport topics, for both ends. Stamps are simulated time in microseconds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from plugins_py.common.releases import loaded


def message_type(file: str, name: str) -> Any:
    return getattr(import_module(f"{loaded().msgs}.{file}_pb2"), name)


Actuators = message_type("actuators", "Actuators")
Clock = message_type("clock", "Clock")
Contacts = message_type("contacts", "Contacts")
Double = message_type("double", "Double")
Doubles = message_type("double_v", "Double_V")
Header = message_type("header", "Header")
Imu = message_type("imu", "IMU")
Pose = message_type("pose", "Pose")
Wrench = message_type("wrench", "Wrench")

TICK_US = 10_000
IMU_US = 5_000


@dataclass(frozen=True, eq=False)
class Topic:
    name: str
    type: Any

    @property
    def type_name(self) -> str:
        return str(self.type.DESCRIPTOR.full_name)

    def path(self, model: str) -> str:
        return f"/model/{model}/{self.name}"

    def advertise(self, node: Any, model: str) -> Any:
        return node.advertise(self.path(model), self.type)

    def stamped(self, time_us: int) -> Any:
        message = self.type()
        when = message.header.stamp
        when.sec, when.nsec = time_us // 1_000_000, time_us % 1_000_000 * 1000
        return message


COMMAND = Topic("command", Actuators)
GRIP = Topic("grip", Double)

IMU = Topic("imu", Imu)
POSE = Topic("imu_pose", Pose)
ACTUATORS = Topic("actuators", Actuators)
OBJECT = Topic("object", Double)
CONTACT = Topic("contact", Wrench)

REQUEST = Topic("lockstep/request", Header)
STATUS = Topic("lockstep/status", Header)
STATE = Topic("lockstep/state", Doubles)
# A `position` after the servos' is the grip, and a `velocity` of six numbers the load.
STEP = Topic("lockstep/command", Actuators)
LOAD = Topic("lockstep/load", Wrench)
CONTACT_POINTS = Topic("lockstep/contact_points", Contacts)


def valid_name(topic: str) -> str:
    """As gz-transport's AsValidTopic, by which the server names its own."""
    return re.sub("@|~|//|:=", "", topic.replace(" ", "_"))


def stamp(message: Any) -> int:
    when = message.header.stamp
    return int(when.sec * 1_000_000 + when.nsec // 1000)


def vector(field: Any) -> tuple[float, float, float]:
    return field.x, field.y, field.z


def set_vector(field: Any, value: Sequence[float]) -> None:
    field.x, field.y, field.z = value


def to_header(**values: object) -> Any:
    return Header(data=[Header.Map(key=key, value=[str(value)]) for key, value in values.items()])


def from_header(header: Any) -> dict[str, str]:
    return {entry.key: "".join(entry.value) for entry in header.data}
