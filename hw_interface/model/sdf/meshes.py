"""The triangles of a collision mesh, in metres. They are (triangle, corner, axis) arrays."""

import re
from functools import lru_cache
from io import BytesIO
from pathlib import Path

import numpy as np

from controller.types.robot import Array
from hw_interface.encoding import decode

MAX_BYTES = 100_000_000
_STL_HEADER = 84
_STL_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
_CONE_SIDES = 48


class MeshError(Exception):
    """The text says why the file gives no triangles."""


def read_triangles(path: Path) -> Array:
    if path.suffix.lower() not in _READERS:
        raise MeshError(f"{path.name} is not STL, OBJ or COLLADA; convert it")
    try:
        status = path.stat()
        if status.st_size > MAX_BYTES or not path.is_file():
            raise MeshError(
                f"{path} is not a file, or is over the limit of {MAX_BYTES // 10**6} MB"
            )
        return _read(path, status.st_mtime_ns, status.st_size)
    except OSError as cause:
        raise MeshError(f"{path}: {cause.strerror}") from None


def binary_stl(triangles: Array) -> bytes:
    facets = np.zeros(len(triangles), _STL_FACET)
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    facets["normal"] = normals / np.linalg.norm(normals, axis=1, keepdims=True)
    facets["corners"] = triangles
    return bytes(_STL_HEADER - 4) + len(triangles).to_bytes(4, "little") + facets.tobytes()


def cone(radius: float, length: float) -> Array:
    """Its tip is on +z, and its origin halfway up."""
    angles = np.linspace(0, 2 * np.pi, _CONE_SIDES + 1)
    rim = [(radius * np.cos(angle), radius * np.sin(angle), -length / 2) for angle in angles]
    ends = (0, 0, length / 2), (0, 0, -length / 2)
    return np.array([(end, rim[i], rim[i + 1]) for end in ends for i in range(_CONE_SIDES)])


@lru_cache(maxsize=32)
def _read(path: Path, *_version: int) -> Array:
    """A world often holds many copies of one model."""
    try:
        triangles = _READERS[path.suffix.lower()](path.read_bytes()).reshape(-1, 3, 3)
    except (ValueError, IndexError, OverflowError) as cause:
        raise MeshError(f"{path} is damaged: {' '.join(str(cause).split())[:100]}") from None
    if not (np.abs(triangles) < 1e9).all():
        raise MeshError(f"{path} has a vertex that is not finite")
    sides = triangles[:, 1:] - triangles[:, :1]
    triangles = triangles[np.cross(sides[:, 0], sides[:, 1]).any(axis=1)]
    if not len(triangles):
        raise MeshError(f"{path} holds no triangles")
    return triangles


def _stl(data: bytes) -> Array:
    # A binary file may begin with "solid" too. Text, read as a count, is far too large.
    count = int.from_bytes(data[_STL_HEADER - 4 : _STL_HEADER], "little")
    if count and len(data) >= _STL_HEADER + count * _STL_FACET.itemsize:
        return np.frombuffer(data, _STL_FACET, count, _STL_HEADER)["corners"].astype(float)
    source = decode(data).lower()
    if "endsolid" not in source:
        raise ValueError("it is cut short, or is not an STL file")
    return np.array(re.findall(r"\bvertex\s+(\S+)\s+(\S+)\s+(\S+)", source), dtype=float)


def _obj(data: bytes) -> Array:
    corners: list[list[float]] = []
    faces = []
    for line in decode(data).splitlines():
        kind, *words = line.partition("#")[0].split() or [""]
        if kind == "v":
            x, y, z = map(float, words[:3])
            corners.append([x, y, z])
        elif kind == "f":
            stated = (int(word.partition("/")[0]) for word in words)
            at = [index - 1 if index > 0 else len(corners) + index for index in stated]
            faces += [(at[0], at[i], at[i + 1]) for i in range(1, len(at) - 1)]
    return np.array(corners)[np.array(faces, dtype=int)]


def _collada(data: bytes) -> Array:
    """As in Gazebo, the file's unit counts and its <up_axis> does not."""
    import collada

    # A broken reference to a material does not affect the shape.
    harmless = [collada.common.DaeUnsupportedError, collada.common.DaeBrokenRefError]
    try:
        document = collada.Collada(BytesIO(data), ignore=harmless)
        parts = [
            part for shape in document.scene.objects("geometry") for part in shape.primitives()
        ]
        sets = [part.triangleset() if hasattr(part, "triangleset") else part for part in parts]
        found = [part.vertex[part.vertex_index] for part in sets if len(part)]
    except Exception as cause:  # a damaged file surfaces as whichever error it happens to cause
        raise ValueError(cause) from None
    triangles = [np.empty((0, 3, 3)), *(part for part in found if part.shape[1] == 3)]
    return np.concatenate(triangles) * (document.assetInfo.unitmeter or 1.0)


_READERS = {".stl": _stl, ".obj": _obj, ".dae": _collada}
