"""Times, poses and transforms as Foxglove's. Figures are rounded to 0.1 mm, for display."""

from collections.abc import Sequence
from typing import Any

from controller.types.rotation import Quat
from controller.types.signals import Pose

Json = dict[str, Any]


def time(nanoseconds: int) -> Json:
    return {"sec": nanoseconds // 10**9, "nsec": nanoseconds % 10**9}


def vector(v: Sequence[float]) -> Json:
    return {"x": round(v[0], 4), "y": round(v[1], 4), "z": round(v[2], 4)}


def turn(q: Quat) -> Json:
    return {"x": round(q[1], 4), "y": round(q[2], 4), "z": round(q[3], 4), "w": round(q[0], 4)}


def pose(place: Pose) -> Json:
    return {"position": vector(place.position), "orientation": turn(place.orientation)}


def transform(now: Json, parent: str, child: str, place: Pose, rounded: bool = True) -> Json:
    """A sensor's measurement is not `rounded`: the log has it nowhere else."""
    position, q = place.position, place.orientation
    return {
        "timestamp": now,
        "parent_frame_id": parent,
        "child_frame_id": child,
        "translation": vector(position) if rounded else named(position),
        "rotation": turn(q) if rounded else named(q, "wxyz"),
    }


def named(values: Sequence[float], names: str = "xyz") -> Json:
    return dict(zip(names, values, strict=True))
