"""JSON Schemas of the Foxglove types that we write. A viewer knows each by its name."""

from typing import Any

Schema = dict[str, Any]

_NUMBER, _TEXT, _FLAG = {"type": "number"}, {"type": "string"}, {"type": "boolean"}
_COUNT = {"type": "integer", "minimum": 0}
_BYTES = {"type": "string", "contentEncoding": "base64"}


def _fields(numbers: str = "", /, **others: Schema) -> Schema:
    return {"type": "object", "properties": dict.fromkeys(numbers.split(), _NUMBER) | others}


def _many(item: Schema) -> Schema:
    return {"type": "array", "items": item}


def _choice(names: str) -> Schema:
    return {"oneOf": [{"title": name, "const": n} for n, name in enumerate(names.split())]}


_LINE, _DELETION = _choice("LINE_STRIP LINE_LOOP LINE_LIST"), _choice("MATCHING_ID ALL")
_LEVEL = _choice("UNKNOWN DEBUG INFO WARNING ERROR FATAL")
_TIME = _fields(sec=_COUNT, nsec=_COUNT)
_VECTOR, _TURN, _COLOUR = _fields("x y z"), _fields("x y z w"), _fields("r g b a")
_POSE = _fields(position=_VECTOR, orientation=_TURN)
_SHOWN = {"pose": _POSE, "color": _COLOUR}
_POINTS = {"points": _many(_VECTOR), "colors": _many(_COLOUR), "indices": _many(_COUNT)}

PRIMITIVES = {
    "arrows": _fields("shaft_length shaft_diameter head_length head_diameter", **_SHOWN),
    "cubes": _fields(size=_VECTOR, **_SHOWN),
    "spheres": _fields(size=_VECTOR, **_SHOWN),
    "cylinders": _fields("bottom_scale top_scale", size=_VECTOR, **_SHOWN),
    "lines": _fields("thickness", type=_LINE, scale_invariant=_FLAG, **_SHOWN, **_POINTS),
    "triangles": _fields(**_SHOWN, **_POINTS),
    "texts": _fields("font_size", billboard=_FLAG, scale_invariant=_FLAG, text=_TEXT, **_SHOWN),
    "models": _fields(
        scale=_VECTOR,
        override_color=_FLAG,
        url=_TEXT,
        media_type=_TEXT,
        data=_BYTES,
        **_SHOWN,
    ),
}
_ENTITY = _fields(
    timestamp=_TIME,
    frame_id=_TEXT,
    id=_TEXT,
    lifetime=_fields(sec={"type": "integer"}, nsec=_COUNT),
    frame_locked=_FLAG,
    metadata=_many(_fields(key=_TEXT, value=_TEXT)),
    **{name: _many(primitive) for name, primitive in PRIMITIVES.items()},
)
_TRANSFORM = _fields(
    timestamp=_TIME,
    parent_frame_id=_TEXT,
    child_frame_id=_TEXT,
    translation=_VECTOR,
    rotation=_TURN,
)
_STAMPED: dict[str, Schema] = {"timestamp": _TIME, "frame_id": _TEXT}
_NUMERIC = _choice("UNKNOWN UINT8 INT8 UINT16 INT16 UINT32 INT32 FLOAT32 FLOAT64")

SCHEMAS = {
    "foxglove.FrameTransforms": _fields(transforms=_many(_TRANSFORM)),
    "foxglove.PoseInFrame": _fields(timestamp=_TIME, frame_id=_TEXT, pose=_POSE),
    "foxglove.SceneUpdate": _fields(
        deletions=_many(_fields(timestamp=_TIME, type=_DELETION, id=_TEXT)), entities=_many(_ENTITY)
    ),
    "foxglove.Log": _fields(
        timestamp=_TIME, level=_LEVEL, message=_TEXT, name=_TEXT, file=_TEXT, line=_COUNT
    ),
    "foxglove.PointCloud": _fields(
        **_STAMPED,
        pose=_POSE,
        point_stride=_COUNT,
        fields=_many(_fields(name=_TEXT, offset=_COUNT, type=_NUMERIC)),
        data=_BYTES,
    ),
    "foxglove.RawImage": _fields(
        **_STAMPED, width=_COUNT, height=_COUNT, encoding=_TEXT, step=_COUNT, data=_BYTES
    ),
    "foxglove.CameraCalibration": _fields(
        **_STAMPED,
        width=_COUNT,
        height=_COUNT,
        distortion_model=_TEXT,
        **dict.fromkeys("DKRP", _many(_NUMBER)),
    ),
    "beetle.ForceTorque": _fields(**_STAMPED, force=_VECTOR, torque=_VECTOR),
    "beetle.Error": _fields(position_m=_VECTOR, attitude_deg=_fields("roll pitch yaw")),
}
