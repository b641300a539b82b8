"""Publishes how the flight is going: as numbers to plot, text, and pictures for the window."""

import time
from math import degrees, hypot
from textwrap import wrap
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from controller.types.rotation import add, arc, scaled
from controller.types.signals import Pose
from hw_interface import readings
from hw_interface.link import Readout
from hw_interface.model.scene import ROBOT
from hw_interface.sim.gazebo.layout import PANEL_SIZE, PANEL_TOPIC, camera_topic
from plugins_py.common.topics import Double, Topic, message_type, set_vector

_Image, _Vector = message_type("image", "Image"), message_type("vector3d", "Vector3d")
_RGB_INT8 = 3  # of gz.msgs.PixelFormatType
_STATUS = Topic("flight/status", message_type("stringmsg", "StringMsg"))
_POSITION_ERROR = Topic("flight/position_error_mm", _Vector)
_ATTITUDE_ERROR = Topic("flight/attitude_error_deg", _Vector)
_PANEL = Topic(PANEL_TOPIC, _Image)

_PICTURE_PERIOD_S = 0.1
_PICTURE_SHARE = 0.2  # of the wall time, at most: a large camera is slow to compute
_INK, _ALARM, _PAPER = (30, 30, 30), (200, 0, 0), (250, 250, 250)
_FONT_SIZE, _LINE_HEIGHT, _MARGIN, _VALUE_X, _VALUE_CHARACTERS = 15, 20, 6, 80, 30


class ReadoutPublisher:
    def __init__(self, node: Any, rotors: int, cameras: list[str]) -> None:
        self._thrusts = [Topic(f"flight/thrust_{n}", Double) for n in range(1, rotors + 1)]
        self._cameras = {name: Topic(camera_topic(name), _Image) for name in cameras}
        fixed = _STATUS, _POSITION_ERROR, _ATTITUDE_ERROR, _PANEL
        self._publishers = {
            topic: topic.advertise(node, ROBOT)
            for topic in (*fixed, *self._thrusts, *self._cameras.values())
        }
        self._font = ImageFont.load_default(_FONT_SIZE)
        self._next_picture = 0.0

    def publish(self, time_us: int, reference: Pose, readout: Readout) -> None:
        # Gazebo's plots span 0 to 3 at least, which would hide an error in metres or radians.
        offset = scaled(add(readout.tracked.position, reference.position, -1.0), 1000)
        turn = scaled(arc(reference.orientation, readout.tracked.orientation), degrees(1))
        for topic, error in (_POSITION_ERROR, offset), (_ATTITUDE_ERROR, turn):
            set_vector(message := topic.stamped(time_us), error)
            self._publishers[topic].publish(message)
        for topic, thrust in zip(self._thrusts, readout.thrust, strict=False):
            self._send(topic, time_us, thrust)
        rows = _rows(readout, hypot(*offset), hypot(*turn))
        self._send(_STATUS, time_us, "; ".join(f"{name}: {text}" for name, text in rows.items()))
        if (begun := time.monotonic()) < self._next_picture:
            return
        if self._publishers[_PANEL].has_connections():
            self._send_picture(_PANEL, time_us, self._panel(rows, bool(readout.failsafe)))
        for name, topic in self._cameras.items():
            if self._publishers[topic].has_connections() and name in readout.readings:
                self._send_picture(topic, time_us, _colours(readout.readings[name]))
        spent = time.monotonic() - begun
        self._next_picture = begun + max(_PICTURE_PERIOD_S, spent / _PICTURE_SHARE)

    def _panel(self, rows: dict[str, str], alarm: bool) -> NDArray[np.uint8]:
        picture, top = Image.new("RGB", PANEL_SIZE, _PAPER), _MARGIN
        pen = ImageDraw.Draw(picture)
        for name, text in rows.items():
            ink = _ALARM if alarm and name == "Failsafe" else _INK
            pen.text((_MARGIN, top), name, ink, self._font)
            for line in wrap(text, _VALUE_CHARACTERS):
                pen.text((_VALUE_X, top), line, ink, self._font)
                top += _LINE_HEIGHT
        return np.asarray(picture)

    def _send(self, topic: Topic, time_us: int, data: object) -> None:
        message = topic.stamped(time_us)
        message.data = data
        self._publishers[topic].publish(message)

    def _send_picture(self, topic: Topic, time_us: int, pixels: NDArray[np.uint8]) -> None:
        image = topic.stamped(time_us)
        image.height, image.width, _ = pixels.shape
        image.step, image.pixel_format_type = 3 * image.width, _RGB_INT8
        image.data = pixels.tobytes()
        self._publishers[topic].publish(image)


def _rows(readout: Readout, error_mm: float, error_deg: float) -> dict[str, str]:
    return {
        "Phase": readout.phase,
        "Failsafe": readout.failsafe or "none",
        "Error": f"{error_mm:.0f} mm, {error_deg:.1f} deg",
        "Contact": f"{hypot(*readout.contact):.1f} N; estimated {hypot(*readout.estimated):.1f} N",
        "Thrusts": ", ".join(f"{thrust:.1f}" for thrust in readout.thrust) + " N",
    }


def _colours(reading: readings.Reading) -> NDArray[np.uint8]:
    """Depth is white at the camera, and darker up to the farthest point in view."""
    assert isinstance(reading, readings.Image)
    pixels: Any = reading.pixels
    if pixels.dtype != np.uint8:
        farthest = pixels.max(where=np.isfinite(pixels), initial=1e-3)
        pixels = (255 - 200 * pixels / farthest).clip(0, 255).astype(np.uint8)
    return np.dstack([pixels] * 3) if pixels.ndim == 2 else np.asarray(pixels)
