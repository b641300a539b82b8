"""A picture from a camera that follows the robot. It is ray-cast, so it needs no OpenGL."""

from math import radians, tan

import numpy as np
from numpy.typing import NDArray

from controller.types.robot import Array
from controller.types.rotation import ZERO, add, conjugate, from_rpy, rotate, scaled
from controller.types.signals import Pose, Wrench
from hw_interface.link import Truth
from hw_interface.model.scene import Scene
from hw_interface.model.sdf.parse import matrix
from hw_interface.sim.engine import EngineState
from hw_interface.sim.onboard.instant import Instant
from hw_interface.sim.onboard.rays import RayCaster

WIDTH, HEIGHT = 320, 240
_FOCAL = HEIGHT / 2 / tan(radians(20))  # pixels
_DISTANCE = 4.0  # of the camera, in reaches of the robot
# Each view's pitch and heading, in the order in which they are tried.
_VIEWS = [
    from_rpy(0.0, radians(pitch), radians(heading))
    for heading in (60, -60, 120, -120, 0, 180)
    for pitch in (15, 0, -15)
]
_SKY, _TARGET = (0.7, 0.8, 0.9), (0.1, 0.7, 0.2)
_TILE = 0.5  # m, of the floor's pattern
_DOT = 3  # pixels: the radius of the target's mark


class Picture:
    def __init__(self, scene: Scene) -> None:
        self._caster = RayCaster(scene)
        self._u, self._v = np.meshgrid(
            WIDTH / 2 - 0.5 - np.arange(WIDTH), HEIGHT / 2 - 0.5 - np.arange(HEIGHT)
        )
        rays = np.column_stack([np.full(self._u.size, _FOCAL), self._u.ravel(), self._v.ravel()])
        self._rays = rays / np.linalg.norm(rays, axis=1, keepdims=True)

    def draw(self, scene: Scene, truth: Truth, target: Pose) -> NDArray[np.uint8]:
        """Rows from the top, of red, green and blue. A dot marks `target`."""
        tool = truth.physical_tool or truth.tool
        imu = tool.moved(add(scene.imu, scene.tool, -1.0))
        state = EngineState(
            (), imu.position, imu.orientation, truth.servo, (), Wrench(), truth.world
        )
        instant = Instant(0, 0, scene, state, ZERO, Wrench())
        eye = self._eye(instant, tool.moved(scaled(scene.robot.tool_position, -0.5)))
        colour = self._shaded(instant, eye).reshape(HEIGHT, WIDTH, 3)
        x, y, z = rotate(conjugate(eye.orientation), add(target.position, eye.position, -1.0))
        if x > 0:
            colour[np.hypot(self._u - _FOCAL * y / x, self._v - _FOCAL * z / x) < _DOT] = _TARGET
        return (255 * colour.clip(0, 1)).round().astype(np.uint8)

    def _eye(self, instant: Instant, subject: Pose) -> Pose:
        """The first view in which nothing hides the robot, nor lies close to the camera's axis."""
        reach = instant.scene.robot.reach
        # From the edge of the robot back to the camera, and to points above and below that.
        back = np.array([[-1.0, 0.0, up] for up in (-0.1, 0.0, 0.1)])
        for view in _VIEWS:
            edge = Pose(subject.position, view).moved((-1.5 * reach, 0.0, 0.0))
            free = self._caster.cast(instant, edge, back, []).distance.min()
            if free > (_DISTANCE - 1.5) * reach:
                return Pose(subject.position, view).moved((-_DISTANCE * reach, 0.0, 0.0))
        return Pose(subject.position, _VIEWS[0]).moved((-1.5 * reach, 0.0, 0.0))

    def _shaded(self, instant: Instant, eye: Pose) -> Array:
        """Lit from the camera. The floor has tiles, which show the robot's motion."""
        hits = self._caster.cast(instant, eye, self._rays, [])
        hit = hits.shape >= 0
        ways, distance = self._rays[hit] @ matrix(eye.orientation).T, hits.distance[hit]
        light = 0.6 + 0.4 * np.abs(np.einsum("ni,ni->n", hits.normal[hit], ways))
        points = eye.position + ways * distance[:, None]
        pale = (np.abs(points[:, 2]) < 1e-3) & ((points[:, :2] // _TILE).sum(axis=1) % 2 == 1)
        light *= 1 + 0.2 * pale * np.exp(-distance / 10)
        colour = np.full((len(self._rays), 3), _SKY)
        colour[hit] = self._caster.colours[hits.shape[hit]] * light[:, None]
        return colour
