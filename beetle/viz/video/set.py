"""The MuJoCo model that renders a recorded flight."""

from collections.abc import Sequence
from typing import Any

import mujoco
import numpy as np

from beetle.viz.playback import INK, Playback
from beetle.viz.scene import Part, Shape
from controller.types.rotation import tilt

WORLD, ROBOT, GHOST = 0, 1, 2  # groups of geoms
SKY = (0.933, 0.949, 0.965)
_SQUARE = 0.5  # m, of the floor
_SMALLEST_AREA = 1e-7  # m²: MuJoCo refuses a mesh that has none
_GHOST_OPACITY = 0.15


def build(playback: Playback, size: tuple[int, int]) -> Any:
    """Its mocap bodies are the playback's moving parts, and then the ghosts of the robot's."""
    spec = mujoco.MjSpec()
    _light(spec, size)
    robot = playback.moving[: 1 + playback.robot.rotors]
    for part in playback.still:
        _add(spec, spec.worldbody.add_body(pos=part.origin), part, WORLD)
    for part in playback.moving:
        _add(spec, spec.worldbody.add_body(mocap=True), part, ROBOT)
    for part in robot:
        _add(spec, spec.worldbody.add_body(mocap=True), part, GHOST)
    return spec.compile()


def _light(spec: Any, size: tuple[int, int]) -> None:
    spec.compiler.inertiafromgeom = mujoco.mjtInertiaFromGeom.mjINERTIAFROMGEOM_FALSE
    spec.stat.extent = 1.0  # the lengths of `visual.map` are then in metres
    visual = spec.visual
    visual.global_.offwidth, visual.global_.offheight = size
    # In software, time goes by the vertex as much as by the pixel.
    visual.quality.numslices, visual.quality.numstacks, visual.quality.numquads = 14, 6, 1
    visual.quality.shadowsize, visual.quality.offsamples = 1536, 4
    visual.headlight.ambient, visual.headlight.diffuse = (0.58,) * 3, (0.3,) * 3
    visual.headlight.specular = (0.0,) * 3
    visual.rgba.fog = (*SKY, 1)
    sun = mujoco.mjtLightType.mjLIGHT_DIRECTIONAL
    spec.worldbody.add_light(type=sun, diffuse=(0.36,) * 3, specular=(0.1,) * 3)
    spec.add_texture(
        name="sky",
        type=mujoco.mjtTexture.mjTEXTURE_SKYBOX,
        builtin=mujoco.mjtBuiltin.mjBUILTIN_FLAT,
        rgb1=SKY,
        rgb2=SKY,
        width=2,
        height=12,
    )
    spec.add_texture(
        name="squares",
        type=mujoco.mjtTexture.mjTEXTURE_2D,
        builtin=mujoco.mjtBuiltin.mjBUILTIN_CHECKER,
        rgb1=(1.0,) * 3,
        rgb2=(0.955,) * 3,
        width=256,
        height=256,
    )
    floor = spec.add_material(name="floor", texuniform=True, texrepeat=(1 / _SQUARE,) * 2)
    floor.specular, floor.emission = 0, 0.13
    floor.textures[mujoco.mjtTextureRole.mjTEXROLE_RGB] = "squares"


def _add(spec: Any, body: Any, part: Part, group: int) -> None:
    for shape in part.shapes:
        colour: Sequence[float] = shape.colour
        if group == GHOST:
            if shape.colour[3] < 1:
                continue
            colour = (*INK["reference"], _GHOST_OPACITY)
        if form := _form(spec, shape):
            place = {"pos": shape.pose.position, "quat": shape.pose.orientation}
            body.add_geom(**form, **place, rgba=colour, group=group, contype=0, conaffinity=0)


def _form(spec: Any, shape: Shape) -> dict[str, Any] | None:
    kind = getattr(mujoco.mjtGeom, f"mjGEOM_{shape.kind.upper()}")
    a, b, c = np.maximum((*shape.size, 0, 0, 0)[:3], 1e-5)
    match shape.kind:
        case "mesh":
            name = _mesh(spec, shape)
            return {"type": kind, "meshname": name} if name else None
        case "plane":
            level = {"material": "floor"} if tilt(shape.pose.orientation) < 0.1 else {}
            return {"type": kind, "size": (*(edge / 2 or 50 for edge in shape.size), 5), **level}
        case "box":
            return {"type": kind, "size": (a / 2, b / 2, c / 2)}
        case "cylinder" | "capsule":
            return {"type": kind, "size": (a, b / 2, 0)}
    return {"type": kind, "size": (a, b, c)}


def _mesh(spec: Any, shape: Shape) -> str | None:
    """Both sides of every face, each with its own corners: a mesh may be open, or wound any way."""
    triangles = np.reshape(shape.vertices, (-1, 3))[np.array(shape.faces, int).reshape(-1, 3)]
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    if np.abs(normals).sum() < _SMALLEST_AREA:
        return None
    corners = np.concatenate([triangles, triangles[:, ::-1]]).reshape(-1, 3)
    mesh = spec.add_mesh(name=f"mesh_{len(spec.meshes)}")
    mesh.uservert, mesh.userface = corners.ravel(), np.arange(len(corners))
    mesh.inertia = mujoco.mjtMeshInertia.mjMESH_INERTIA_SHELL
    return mesh.name
