"""The shapes by which a link is seen, in a picture or by a sensor."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from hw_interface.model.sdf.meshes import MeshError, read_triangles
from hw_interface.model.sdf.world import Link, Mesh, Shape

_MAX_VISUAL_MESH_BYTES = 20_000_000  # bytes: every flight reads it before take-off


def looks(link: Link) -> list[Shape]:
    """Its visuals; and its collisions if it has none, or one that cannot be read."""
    skins = [read for skin in link.skins if (read := _read(skin))]
    complete = len(skins) == len(link.skins) and (skins or link.visuals)
    return [*link.visuals, *skins, *(() if complete else link.collisions)]


def _read(skin: Shape) -> Shape | None:
    path = Path(skin.file)
    with suppress(MeshError, OSError):
        if path.is_absolute() and path.stat().st_size <= _MAX_VISUAL_MESH_BYTES:
            return replace(skin, mesh=Mesh(read_triangles(path) * skin.size, skin.file))
    return None
