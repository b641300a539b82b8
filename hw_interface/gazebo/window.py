"""What we ask of Gazebo's window: markers for the reference and the prediction, and the camera."""

import time
from collections.abc import Sequence
from typing import Any

from gz.msgs10.cameratrack_pb2 import CameraTrack
from gz.msgs10.marker_pb2 import Marker

from controller.rotation import Vec3, add, rotate
from controller.signals import Pose
from hw_interface.scene import ROBOT

_MARKERS = "/marker"
_AXES = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))  # each is its own colour, too
_AXIS_LENGTH = 0.25
_PATH_COLOUR = (1.0, 0.45, 0.0)
_FRAME = 0.05
# The window forgets a target that it has not loaded yet. After these the camera is the user's.
_AIMING_FRAMES = 100


def is_open(node: Any) -> bool:
    """A window offers its markers once it has drawn a frame."""
    return _MARKERS in node.service_list()


class Window:
    def __init__(self, node: Any) -> None:
        self._node = node
        self._camera = node.advertise("/gui/track", CameraTrack)
        self._frames, self._next_frame = 0, 0.0

    def draw(self, reference: Pose, prediction: Sequence[Vec3]) -> None:
        if time.monotonic() < self._next_frame:
            return
        self._next_frame = time.monotonic() + _FRAME
        self._frames += 1
        if self._frames <= _AIMING_FRAMES and self._frames % 10 == 1:
            # Following would tie the camera to the body's frame, and roll it through a cartwheel.
            aim = CameraTrack(track_mode=CameraTrack.TRACK, track_pgain=0.2)
            aim.track_target.name = ROBOT
            self._camera.publish(aim)
        origin = reference.position
        for number, axis in enumerate(_AXES, start=1):
            tip = add(origin, rotate(reference.orientation, axis), _AXIS_LENGTH)
            self._line(number, axis, (origin, tip))
        self._line(len(_AXES) + 1, _PATH_COLOUR, prediction or (origin, origin))

    def _line(self, number: int, colour: Vec3, points: Sequence[Vec3]) -> None:
        marker = Marker(ns=ROBOT, id=number, type=Marker.LINE_STRIP, visibility=Marker.GUI)
        for light in (marker.material.ambient, marker.material.diffuse, marker.material.emissive):
            light.r, light.g, light.b, light.a = *colour, 1.0
        for x, y, z in points:
            marker.point.add(x=x, y=y, z=z)
        # The service is one-way, so with no time-out a slow window cannot hold up the flight.
        data = marker.SerializeToString()
        self._node.request_raw(_MARKERS, data, "gz.msgs.Marker", "gz.msgs.Empty", 0)
