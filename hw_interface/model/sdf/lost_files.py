"""The files that a flat world's visuals name, and that no engine will find."""

import os
import xml.etree.ElementTree as ET
from collections.abc import Iterator
from pathlib import Path

_BUILT_IN = ("file://media/materials/scripts/gazebo.material", "__default__")
_SEARCH_PATHS = ("GZ_SIM_RESOURCE_PATH", "GZ_FILE_PATH", "SDF_PATH")


def lost_files(sdf: str) -> list[str]:
    """The meshes, textures and material scripts of visuals that are nowhere to be found."""
    visuals = ET.fromstring(sdf).iter("visual")
    return list(dict.fromkeys(name for one in visuals for _, _, name in lost_parts(one)))


def lost_parts(visual: ET.Element) -> Iterator[tuple[ET.Element, ET.Element, str]]:
    """Each mesh, map or script with such a file: its parent, itself, and the file's name."""
    for parent in visual.iter():
        for part in parent:
            files = part.findall("uri") if part.tag in ("mesh", "script") else []
            for file in [part] if part.tag.endswith("_map") else files:
                if (name := (file.text or "").strip()) and not _may_be_found(name):
                    yield parent, part, name
                    break


def _may_be_found(name: str) -> bool:
    """What lay beside its SDF file has a full path by now. Gazebo may fetch or find the rest."""
    scheme, _, path = name.rpartition("://")
    folders = [part for key in _SEARCH_PATHS for part in os.environ.get(key, "").split(os.pathsep)]
    paths = (Path(folder, path) for folder in ("/", *folders))
    return scheme in ("http", "https") or name in _BUILT_IN or any(map(os.path.exists, paths))
