"""ROS' standard messages as DDS types, made from the definitions that `rosbags` holds."""

import os
from functools import cache
from typing import Any

from cyclonedds.idl import make_idl_struct, types
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_typestore

from controller.types.rotation import Quat, Vec3
from controller.types.signals import Pose

# The two differ in the size of an id in the list of nodes. Humble cannot read the later one.
_STORE = get_typestore(
    Stores.ROS2_HUMBLE if os.environ.get("ROS_DISTRO") == "humble" else Stores.ROS2_JAZZY
)
_BASIC = {"string": str, "bool": bool, "byte": types.byte, "char": types.uint8}


@cache
def message_type(name: str) -> Any:
    """Of a name such as `std_msgs/msg/Empty`."""
    package, _, short = name.split("/")
    fields = {field: _field_type(*kind) for field, kind in _STORE.fielddefs[name][1]}
    return make_idl_struct(short, f"{package}::msg::dds_::{short}_", fields)


def type_hash(name: str) -> str:
    """REP 2011's, which a node announces beside a type's name."""
    return _STORE.hash_rihs01(name)


def id_size() -> int:
    return _STORE.fielddefs["rmw_dds_common/msg/Gid"][1][0][1][1][1]  # type: ignore[index, return-value]


def make(name: str, *fields: object) -> Any:
    """`name` may leave out the `msg/`. The fields are in their order."""
    return message_type(name.replace("/", "/msg/"))(*fields)


def time(seconds: float) -> Any:
    return make("builtin_interfaces/Time", *divmod(round(seconds * 1e9), 10**9))


def vector(v: Vec3) -> Any:
    return make("geometry_msgs/Vector3", *v)


def quaternion(q: Quat) -> Any:
    w, x, y, z = q
    return make("geometry_msgs/Quaternion", x, y, z, w)


def pose(place: Pose) -> Any:
    point = make("geometry_msgs/Point", *place.position)
    return make("geometry_msgs/Pose", point, quaternion(place.orientation))


def _field_type(kind: Nodetype, details: Any) -> Any:
    if kind is Nodetype.BASE:
        return _BASIC.get(details[0]) or getattr(types, details[0])
    if kind is Nodetype.NAME:
        return message_type(details)
    item, length = _field_type(*details[0]), details[1]
    return types.array[item, length] if kind is Nodetype.ARRAY else types.sequence[item]  # type: ignore[valid-type]
