"""Draws a playback's rows with MuJoCo's renderer."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from math import cos, radians, sin
from typing import Any

import mujoco
import numpy as np
from PIL import Image

from beetle.errors import InputError
from beetle.viz.playback import INK, Playback
from beetle.viz.video import opengl
from beetle.viz.video.camera import FIELD_OF_VIEW, Camera
from beetle.viz.video.set import GHOST, WORLD, build
from controller.types.robot import Array
from controller.types.rotation import multiply, rotate

_TRAIL_SECONDS, _TRAIL_PIECES = 4.0, 80
_MARKS = 200  # geoms for the arrows and the trail
_GLASS = 0.1  # the opacity of what stands between the camera and the robot
_MOST_IN_THE_WAY = 8
_ARROW, _ROD = mujoco.mjtGeom.mjGEOM_ARROW, mujoco.mjtGeom.mjGEOM_CYLINDER
_DOT = mujoco.mjtGeom.mjGEOM_CAPSULE


@contextmanager
def studio(playback: Playback, camera: Camera, size: tuple[int, int]) -> Iterator["Studio"]:
    model = build(playback, size)
    view = model.vis.map
    view.znear, view.zfar = camera.distance / 30, 6 * camera.distance + 20
    view.fogstart, view.fogend = 1.5 * camera.distance, 4 * camera.distance + 8
    view.shadowclip = 7 * playback.robot.reach
    model.vis.global_.fovy = FIELD_OF_VIEW
    with opengl.context() as driver:
        try:
            context = mujoco.MjrContext(model, mujoco.mjtFontScale.mjFONTSCALE_50)
        except mujoco.FatalError as error:
            raise InputError(f"the OpenGL driver, {driver}, cannot draw: {error}") from None
        try:
            mujoco.mjr_setBuffer(mujoco.mjtFramebuffer.mjFB_OFFSCREEN, context)
            yield Studio(playback, camera, model, context)
        finally:
            context.free()


class Studio:
    def __init__(self, playback: Playback, camera: Camera, model: Any, context: Any) -> None:
        self._playback, self._camera, self._model, self._context = playback, camera, model, context
        self._data, self._options = mujoco.MjData(model), mujoco.MjvOption()
        self._scene = mujoco.MjvScene(model, model.ngeom + _MARKS)
        self._scene.flags[mujoco.mjtRndFlag.mjRND_FOG] = True
        self._opacity = model.geom_rgba[:, 3].copy()
        self._thickness, self._full_torque = playback.robot.reach / 80, playback.full_torque
        self._lens = mujoco.MjvCamera()
        self._lens.distance = camera.distance
        self._lens.azimuth, self._lens.elevation = camera.azimuth + 180, -camera.elevation

    def picture(self, row: int) -> Image.Image:
        model, data, scene = self._model, self._data, self._scene
        self._pose(row)
        self._clear_sight(row)
        self._lens.lookat[:] = self._camera.targets[row]
        self._options.geomgroup[GHOST] = self._playback.scored[row]
        everything = mujoco.mjtCatBit.mjCAT_ALL
        mujoco.mjv_updateScene(model, data, self._options, None, self._lens, everything, scene)
        self._mark_thrusts(row)
        self._mark_contact(row)
        self._mark_trail(row)
        width, height = model.vis.global_.offwidth, model.vis.global_.offheight
        area, pixels = mujoco.MjrRect(0, 0, width, height), np.empty((height, width, 3), np.uint8)
        mujoco.mjr_render(area, scene, self._context)
        mujoco.mjr_readPixels(pixels, None, area, self._context)
        return Image.fromarray(pixels[::-1])

    def _pose(self, row: int) -> None:
        playback, data, rotors = self._playback, self._data, self._playback.robot.rotors
        body, *rest = playback.poses[row]
        poses = [
            *_assembled(body, rest[:rotors]),
            *rest[rotors:],
            *_assembled(playback.ghost[row], rest[:rotors]),
        ]
        data.mocap_pos[:], data.mocap_quat[:] = np.split(np.array(poses), [3], axis=1)
        mujoco.mj_kinematics(self._model, data)
        sunward = _way(self._camera.azimuth + 40, 65)
        data.light_xpos[0], data.light_xdir[0] = self._camera.targets[row] + 8 * sunward, -sunward

    def _clear_sight(self, row: int) -> None:
        """A wall or a ceiling between the camera and the robot turns to glass."""
        model, camera = self._model, self._camera
        eye = camera.targets[row] + camera.distance * _way(camera.azimuth, camera.elevation)
        ray = self._playback.poses[row, 0, :3] - eye
        groups, hit = (np.arange(6) == WORLD).astype(np.uint8), np.zeros(1, np.int32)
        opacity = model.geom_rgba[:, 3]
        opacity[:] = self._opacity
        hiding = []
        for _ in range(_MOST_IN_THE_WAY):
            if not 0 <= mujoco.mj_ray(model, self._data, eye, ray, groups, True, -1, hit) < 1:
                break
            hiding.append(hit[0])
            opacity[hit[0]] = 0  # the next ray passes through it
        opacity[hiding] = np.minimum(self._opacity[hiding], _GLASS)
        model.geom_castshadow[:] = opacity == 1

    def _mark_thrusts(self, row: int) -> None:
        for index, newtons in enumerate(self._playback.thrust[row], 1):
            axis = np.array(rotate(self._data.mocap_quat[index], (0, 0, 1)))
            length = newtons * self._playback.thrust_scale
            self._arrow(self._data.mocap_pos[index], length * axis, self._thickness, "thrust")

    def _mark_contact(self, row: int) -> None:
        playback, reach = self._playback, self._playback.robot.reach
        anchor, force, torque = playback.anchor[row], playback.force[row], playback.torque[row]
        force = force * playback.thrust_scale
        force *= 3 * reach / max(float(np.linalg.norm(force)), 3 * reach)
        self._arrow(anchor, force, 2 * self._thickness, "contact")
        for point in playback.touches[row]:
            self._mark(_DOT, point, point + 1e-4, 2.5 * self._thickness, "contact")
        sweep = 6 * np.linalg.norm(torque) / self._full_torque
        if sweep > 1:
            turn, frame, angles = np.empty(4), np.empty(9), np.linspace(0, sweep, 20)
            mujoco.mju_quatZ2Vec(turn, torque)
            mujoco.mju_quat2Mat(frame, turn)
            circle = np.column_stack([np.cos(angles), np.sin(angles)])
            ring = anchor + 0.42 * reach * circle @ frame.reshape(3, 3)[:, :2].T
            for start, end in pairwise(ring):
                self._mark(_ROD, start, end, self._thickness, "contact")
            onward = (ring[-1] - ring[-2]) / np.linalg.norm(ring[-1] - ring[-2])
            self._arrow(ring[-1], 6 * self._thickness * onward, 1.5 * self._thickness, "contact")

    def _mark_trail(self, row: int) -> None:
        time = self._playback.time
        first = int(np.searchsorted(time, time[row] - _TRAIL_SECONDS))
        stride = (row - first) // _TRAIL_PIECES + 1
        rows = [*range(first + -first % stride, row, stride), row]  # the same ones, or it crawls
        for start, end in pairwise(self._playback.tracked[rows]):
            self._mark(_ROD, start, end, self._thickness / 2.5, "path")

    def _arrow(self, start: Array, vector: Array, radius: float, ink: str) -> None:
        if np.linalg.norm(vector) > 2 * radius:
            # MuJoCo draws an arrow half of the way.
            self._mark(_ARROW, start, start + 2 * vector, radius, ink)

    def _mark(self, kind: Any, start: Array, end: Array, radius: float, ink: str) -> None:
        geom = self._scene.geoms[self._scene.ngeom]
        self._scene.ngeom += 1
        zero, colour = np.zeros(3), np.array([*INK[ink], 1], np.float32)
        mujoco.mjv_initGeom(geom, kind, zero, zero, np.eye(3).ravel(), colour)
        mujoco.mjv_connector(geom, kind, radius, start, end)
        geom.castshadow, geom.emission = False, 0.15


def _assembled(body: Array, rotors: list[Array]) -> Iterator[Array]:
    """The body's pose, and then each rotor's in the world."""
    yield body
    attitude = tuple(body[3:])
    for rotor in rotors:
        place = body[:3] + rotate(attitude, tuple(rotor[:3]))
        yield np.array([*place, *multiply(attitude, tuple(rotor[3:]))])


def _way(azimuth: float, elevation: float) -> Array:
    around, up = radians(azimuth), radians(elevation)
    return np.array([cos(around) * cos(up), sin(around) * cos(up), sin(up)])
