"""MuJoCo's window on a running flight. It shows a copy, so the mouse cannot change the flight."""

import copy
import os
import threading
import time
import warnings
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import glfw
import mujoco
import mujoco.viewer
import numpy as np

from controller.types.rotation import Vec3, add, rotate
from controller.types.signals import Pose
from hw_interface.link import LinkError, Stopped
from hw_interface.model.scene import ROBOT

_FRAME_SECONDS = 1 / 50
_AXES: tuple[Vec3, ...] = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
_AXIS_LENGTH = 0.15
_PREDICTION_COLOUR = (0.9, 0.2, 0.9)


class Viewer:
    """Holds the flight to real time. Closing the window interrupts the flight."""

    def __init__(self, model: Any, data: Any, body: str) -> None:
        check_display()
        self._source, self._source_model = data, model
        self._model = copy.copy(model)
        self._data = mujoco.MjData(self._model)
        others = set(threading.enumerate())
        self._window = mujoco.viewer.launch_passive(
            self._model, self._data, show_left_ui=False, show_right_ui=False
        )
        self._threads = set(threading.enumerate()) - others
        with self._window.lock():
            camera = self._window.cam
            camera.type = mujoco.mjtCamera.mjCAMERA_TRACKING
            camera.trackbodyid = model.body(f"{ROBOT}::{body}").id
            camera.distance, camera.azimuth, camera.elevation = 2.0, 50.0, -20.0
        self._marks: tuple[Pose, Sequence[Vec3]] | None = None
        self._next_frame = 0.0
        self._epoch = time.monotonic()  # the wall time at which the simulation's time was 0

    def mark(self, reference: Pose, prediction: Sequence[Vec3]) -> None:
        self._marks = reference, prediction

    def show(self) -> None:
        if not self._window.is_running():
            raise Stopped("the window was closed", end="interrupted")
        now = time.monotonic()
        ahead = self._epoch + self._source.time - now
        if abs(ahead) > 0.1:  # after a stall or a restored state, keep real time from here
            self._epoch -= ahead
        elif ahead > 0:
            time.sleep(ahead)
        if now >= self._next_frame:
            self._next_frame = now + _FRAME_SECONDS
            with self._window.lock():
                self._data.time, self._data.qpos[:] = self._source.time, self._source.qpos
                self._model.body_pos[:] = self._source_model.body_pos  # a reset may move models
                self._model.body_quat[:] = self._source_model.body_quat
                mujoco.mj_forward(self._model, self._data)
                self._draw_marks()
            self._window.sync()

    def close(self) -> None:
        self._window.close()
        for thread in self._threads:  # one that still draws when Python exits crashes the process
            thread.join(timeout=10)

    def _draw_marks(self) -> None:
        if self._marks is None:
            return
        reference, prediction = self._marks
        origin = reference.position
        lines = [
            (origin, add(origin, rotate(reference.orientation, axis), _AXIS_LENGTH), axis)
            for axis in _AXES
        ]
        lines += [(start, end, _PREDICTION_COLOUR) for start, end in pairwise(prediction)]
        scene = self._window.user_scn
        scene.ngeom = min(len(lines), scene.maxgeom)
        rod, zero = mujoco.mjtGeom.mjGEOM_CAPSULE, np.zeros(3)
        for index, (start, end, colour) in enumerate(lines[: scene.ngeom]):
            geom = scene.geoms[index]
            mujoco.mjv_initGeom(geom, rod, zero, zero, np.eye(3).ravel(), np.array([*colour, 1.0]))
            mujoco.mjv_connector(geom, rod, 0.004, np.array(start), np.array(end))


def check_display() -> None:
    """Without a display MuJoCo's viewer waits for ever, and without OpenGL it ends the process."""
    with warnings.catch_warnings(action="ignore"):  # glfw warns of what we go on to report
        window = None
        if glfw.init():
            glfw.window_hint(glfw.VISIBLE, False)
            window = glfw.create_window(16, 16, "", None, None)
        glfw.terminate()
    if not window:
        display = os.environ.get("DISPLAY") or "not set"
        raise LinkError(f"--gui cannot open an OpenGL window (DISPLAY is {display})")
