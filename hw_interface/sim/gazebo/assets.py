"""Mends a flat world's references to files that Gazebo would refuse or crash on."""

import copy
import hashlib
import xml.etree.ElementTree as ET
from contextlib import suppress
from pathlib import Path
from tempfile import NamedTemporaryFile

from controller.native.build import cache_folder
from hw_interface.model.sdf.lost_files import lost_parts
from hw_interface.model.sdf.meshes import MeshError, binary_stl, read_triangles


def loadable(sdf: str) -> str:
    """The same physics, and all that can be seen of it."""
    root = ET.fromstring(sdf)
    mended = [_without_lost_files(link) for link in root.iter("link")]
    mended += [_as_stl(mesh) for mesh in root.iterfind(".//collision/geometry/mesh")]
    return ET.tostring(root, encoding="unicode") if any(mended) else sdf


def _without_lost_files(link: ET.Element) -> bool:
    """One lost file keeps a world from loading. A link that loses a shape shows its collisions."""
    lost = [(visual, *found) for visual in link.findall("visual") for found in lost_parts(visual)]
    shapes = {visual for visual, _, part, _ in lost if part.tag == "mesh"}
    for _, parent, part, _ in lost:
        parent.remove(part)
    for visual in shapes:
        link.remove(visual)
    for collision in link.findall("collision") if shapes else ():
        shown = ET.SubElement(link, "visual", name=f"{collision.get('name')}_as_visual")
        shown.extend(
            [copy.deepcopy(part) for part in collision if part.tag in ("pose", "geometry")]
        )
        ET.SubElement(ET.SubElement(shown, "material"), "diffuse").text = "0.6 0.6 0.6 1"
    return bool(lost)


def _as_stl(mesh: ET.Element) -> bool:
    """DART crashes on a part that has no normals, or only lines. An STL file has neither.

    A mesh that we cannot read is left to Gazebo. The copy is kept, so that `gazebo.sdf` can be run.
    """
    uri = mesh.find("uri")
    if uri is None or mesh.find("submesh") is not None:
        return False
    if (path := Path((uri.text or "").strip())).is_absolute() and path.suffix.lower() != ".stl":
        with suppress(MeshError, OSError):
            uri.text = str(_cached(binary_stl(read_triangles(path))))
            return True
    return False


def _cached(data: bytes) -> Path:
    file = cache_folder() / "meshes" / f"{hashlib.sha256(data).hexdigest()[:32]}.stl"
    if not (file.is_file() and file.read_bytes() == data):
        file.parent.mkdir(parents=True, exist_ok=True)
        with NamedTemporaryFile(dir=file.parent, delete=False) as partial:
            partial.write(data)
        Path(partial.name).replace(file)  # whole, as another flight may be loading it
    return file
