"""The readings of the robot's SDF sensors, as messages that the viewers know."""

from base64 import b64encode
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beetle.log.viewer_values import Json, named, time, transform
from controller.types.signals import Pose
from hw_interface.readings import Detections, ForceTorque, Image, Reading, Scan

Message = tuple[str, str, Json]  # topic, the schema's name, content

_FLOAT32 = 7  # of Foxglove's NumericType
_FIELDS = [{"name": axis, "offset": 4 * n, "type": _FLOAT32} for n, axis in enumerate("xyz")]
_ORIGIN = {"position": dict.fromkeys("xyz", 0), "orientation": {"x": 0, "y": 0, "z": 0, "w": 1}}
_OPTICAL = Pose((0.0, 0.0, 0.0), (0.5, -0.5, 0.5, -0.5))  # z forward, x to the right, y down
_TRANSFORMS = "foxglove.FrameTransforms"
_transform = partial(transform, rounded=False)


def messages(name: str, reading: Reading, nanoseconds: int, first: bool) -> Iterator[Message]:
    """The `first` reading of a sensor also places its frame on the body."""
    topic, frame = f"/sensors/{name}", f"sensors/{name}"
    now = time(nanoseconds)
    head = {"timestamp": now, "frame_id": frame}
    if first:
        frames = [_transform(now, "body", frame, reading.mount)]
        if isinstance(reading, Image):
            frames.append(_transform(now, frame, f"{frame}/optical", _OPTICAL))
        yield "/tf_static", _TRANSFORMS, {"transforms": frames}
    if isinstance(reading, Detections):
        seen = [_transform(now, frame, f"{frame}/{n}", p) for n, p in reading.models.items()]
        yield topic, _TRANSFORMS, {"transforms": seen}
    elif isinstance(reading, ForceTorque):
        wrench = {"force": named(reading.force), "torque": named(reading.torque)}
        yield topic, "beetle.ForceTorque", head | wrench
    elif isinstance(reading, Scan):
        cloud = {"pose": _ORIGIN, "point_stride": 12, "fields": _FIELDS}
        data = _packed(reading.points.astype("<f4"))
        yield topic, "foxglove.PointCloud", head | cloud | {"data": data}
    elif isinstance(reading, Image):
        yield from _image(topic, head | {"frame_id": f"{frame}/optical"}, reading)


def _image(topic: str, head: Json, image: Image) -> Iterator[Message]:
    pixels, (fx, fy, cx, cy) = image.pixels, image.intrinsics
    head = head | {"width": pixels.shape[1], "height": pixels.shape[0]}
    encoding = "32FC1" if pixels.dtype == np.float32 else "rgb8" if pixels.ndim == 3 else "mono8"
    content = {"encoding": encoding, "step": pixels[0].nbytes, "data": _packed(pixels)}
    yield f"{topic}/image", "foxglove.RawImage", head | content
    lens = {
        "distortion_model": "plumb_bob",
        "D": [0] * 5,
        "K": [fx, 0, cx, 0, fy, cy, 0, 0, 1],
        "R": [1, 0, 0, 0, 1, 0, 0, 0, 1],
        "P": [fx, 0, cx, 0, 0, fy, cy, 0, 0, 0, 1, 0],
    }
    yield f"{topic}/calibration", "foxglove.CameraCalibration", head | lens


def _packed(values: NDArray[Any]) -> str:
    return b64encode(values.tobytes()).decode()
