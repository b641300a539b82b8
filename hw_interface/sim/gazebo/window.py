"""What we ask of Gazebo's window: markers for the reference and the prediction, and the camera."""

import time
from collections.abc import Iterator, Sequence
from typing import Any

from controller.types.rotation import Vec3, add, rotate
from controller.types.signals import Pose
from hw_interface.model.scene import ROBOT
from plugins_py.common.topics import message_type, set_vector

CameraTrack = message_type("cameratrack", "CameraTrack")
Marker = message_type("marker", "Marker")

_MARKERS = "/marker"
_AXES = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))  # each is its own colour, too
_AXIS_LENGTH, _AXIS_WIDTH = 0.2, 0.008
_PATH_COLOUR = (1.0, 0.0, 1.0)
_SPHERES, _SPHERE_WIDTH = 4, 0.022  # on the path, since Gazebo draws a line one pixel wide
_HIDDEN = (0.0, 0.0, -1.0)  # under the floor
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
        for number, marker in enumerate((*_axes(reference), *_path(prediction)), start=1):
            marker.id = number
            # The service is one-way, so with no time-out a slow window cannot hold up the flight.
            data = marker.SerializeToString()
            self._node.request_raw(_MARKERS, data, "gz.msgs.Marker", "gz.msgs.Empty", 0)


def _axes(pose: Pose) -> Iterator[Any]:
    for axis in _AXES:
        marker = _marker(Marker.BOX, axis)
        set_vector(marker.scale, [max(part * _AXIS_LENGTH, _AXIS_WIDTH) for part in axis])
        middle = add(pose.position, rotate(pose.orientation, axis), _AXIS_LENGTH / 2)
        set_vector(marker.pose.position, middle)
        turn = marker.pose.orientation
        turn.w, turn.x, turn.y, turn.z = pose.orientation
        yield marker


def _path(points: Sequence[Vec3]) -> Iterator[Any]:
    line = _marker(Marker.LINE_STRIP, _PATH_COLOUR)
    for x, y, z in points or (_HIDDEN, _HIDDEN):
        line.point.add(x=x, y=y, z=z)
    yield line
    for count in range(1, _SPHERES + 1):
        sphere = _marker(Marker.SPHERE, _PATH_COLOUR)
        set_vector(sphere.scale, (_SPHERE_WIDTH,) * 3)
        sphere.pose.position.CopyFrom(line.point[(len(line.point) - 1) * count // _SPHERES])
        yield sphere


def _marker(shape: int, colour: Vec3) -> Any:
    marker = Marker(ns=ROBOT, type=shape, visibility=Marker.GUI)
    for light in (marker.material.ambient, marker.material.diffuse, marker.material.emissive):
        light.r, light.g, light.b, light.a = *colour, 1.0
    return marker
