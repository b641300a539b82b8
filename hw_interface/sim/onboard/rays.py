"""Casts rays at the shapes of the robot and the world, in a MuJoCo model that has no physics."""

from collections.abc import Sequence
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.types.robot import Array
from controller.types.signals import Pose
from hw_interface.model.scene import ROBOT, Scene
from hw_interface.model.sdf.looks import looks
from hw_interface.model.sdf.parse import matrix
from hw_interface.model.sdf.world import Shape
from hw_interface.sim.onboard.instant import Instant

import_module("hw_interface.sim.mujoco")  # which sets MuJoCo up before its first import
mujoco = import_module("mujoco")

_SEEN, _HIDDEN = 0, 1  # groups of geoms
_GROUPS = np.array([1, 0, 0, 0, 0, 0], np.uint8)
_SMALLEST_AREA = 1e-7  # m²: MuJoCo refuses a mesh that has none


class Hits(NamedTuple):
    """One entry for each ray."""

    distance: Array  # inf where nothing is hit
    normal: Array  # in the world
    shape: NDArray[np.int32]  # -1 where nothing is hit


class RayCaster:
    def __init__(self, scene: Scene) -> None:
        spec = mujoco.MjSpec()
        spec.compiler.inertiafromgeom = mujoco.mjtInertiaFromGeom.mjINERTIAFROMGEOM_FALSE
        self._scene = scene
        self._links: list[tuple[str, str]] = []  # the model and link of each mocap body
        for model in scene.world.models.values():
            for link in model.links.values():
                body = spec.worldbody.add_body(mocap=True)
                self._links.append((model.name, link.name))
                for shape in looks(link):
                    _add_shape(spec, body, shape, any(shape is one for one in link.collisions))
        self._model = spec.compile()
        self._data = mujoco.MjData(self._model)
        self.colours: Array = self._model.geom_rgba[:, :3].astype(float)  # of each shape

    def housing(self, links: Sequence[str], pose: Pose, rays: Array, near: float) -> list[int]:
        """The shapes of these links of the robot that every ray hits from inside, or too near.

        A renderer draws neither, so a sensor looks out of its own housing. `pose` is the sensor's
        in the robot's model.
        """
        robot = self._scene.world.models[ROBOT]
        own = [model == ROBOT and link in links for model, link in self._links]
        poses = zip(own, self._links, strict=True)
        self._place([robot.links[link].pose if on else pose for on, (_, link) in poses])
        others = np.flatnonzero(~np.array(own)[self._model.geom_bodyid - 1]).tolist()
        found: list[int] = []
        while True:
            hits = self._cast(pose, rays, others + found)
            facing = np.einsum("ni,ni->n", hits.normal, rays @ matrix(pose.orientation).T) < 0
            drawn = hits.shape[facing & (hits.distance >= near)]
            if not (more := np.setdiff1d(hits.shape[hits.shape >= 0], drawn).tolist()):
                return found
            found += more

    def cast(self, instant: Instant, pose: Pose, rays: Array, hidden: list[int]) -> Hits:
        """`rays` are (n, 3) unit vectors in the frame that has `pose` in the world."""
        self._place([instant.link_pose(*link) for link in self._links])
        return self._cast(pose, rays, hidden)

    def _place(self, poses: Sequence[Pose]) -> None:
        self._data.mocap_pos[:] = [pose.position for pose in poses]
        self._data.mocap_quat[:] = [pose.orientation for pose in poses]
        mujoco.mj_kinematics(self._model, self._data)

    def _cast(self, pose: Pose, rays: Array, hidden: list[int]) -> Hits:
        model, count = self._model, len(rays)
        model.geom_group[:] = _SEEN
        model.geom_group[hidden] = _HIDDEN
        shape, distance, normal = np.empty(count, np.int32), np.empty(count), np.zeros(3 * count)
        start, ways = np.array(pose.position), (rays @ matrix(pose.orientation).T).ravel()
        results = shape, distance, normal
        mujoco.mj_multiRay(
            model, self._data, start, ways, _GROUPS, True, -1, *results, count, mujoco.mjMAXVAL
        )
        distance[shape < 0] = np.inf
        return Hits(distance, normal.reshape(-1, 3), shape)


def _add_shape(spec: Any, body: Any, shape: Shape, solid: bool) -> None:
    size, kind, mesh_name = shape.size, shape.kind, ""
    if shape.mesh:
        triangles, kind, mesh_name = shape.mesh.triangles, "mesh", f"mesh_{len(spec.meshes)}"
        sides = triangles[:, 1:] - triangles[:, :1]
        if np.abs(np.cross(sides[:, 0], sides[:, 1])).sum() < _SMALLEST_AREA:
            return
        # MuJoCo wants four corners at least.
        corners = np.tile(triangles.reshape(-1, 3), (1 if len(triangles) > 1 else 2, 1))
        mesh = spec.add_mesh(name=mesh_name)
        mesh.uservert, mesh.userface = corners.ravel(), np.arange(len(corners))
        mesh.inertia = mujoco.mjtMeshInertia.mjMESH_INERTIA_SHELL
    elif kind == "plane" and solid:
        size = (0.0, 0.0)  # which has no edge
    elif kind in ("box", "plane"):
        size = tuple(edge / 2 for edge in size)
    elif kind in ("cylinder", "capsule"):
        size = (size[0], size[1] / 2)
    body.add_geom(
        type=getattr(mujoco.mjtGeom, f"mjGEOM_{kind.upper()}"),
        meshname=mesh_name,
        size=(1.0, 1.0, 1.0) if mesh_name else (*size, 1.0, 1.0)[:3],
        pos=shape.pose.position,
        quat=shape.pose.orientation,
        rgba=shape.colour,
        contype=0,
        conaffinity=0,
    )
