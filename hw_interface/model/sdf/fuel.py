"""Finds what Gazebo has already downloaded from a Fuel server. Nothing is downloaded here.

The cache holds SERVER/OWNER/models/NAME/VERSION/, with the owner and the name in lower case.
"""

import os
import re
from pathlib import Path
from urllib.parse import unquote

_ADDRESS = re.compile(
    r"https?://(?P<server>[^/\s]+)/+(?:\d+\.\d+/+)?(?P<owner>[^/\s]+)/+models/+(?P<name>[^/]+)"
    r"(?:/+(?P<version>\d{1,9}|tip))?(?:/+files/+(?P<file>.+))?/*"
)


def cache() -> Path:
    return Path(os.environ.get("GZ_FUEL_CACHE_PATH") or os.path.expanduser("~/.gz/fuel"))  # noqa: PTH111


def is_fuel(uri: str) -> bool:
    return bool(_ADDRESS.fullmatch(uri))


def cached(uri: str) -> Path | None:
    """The model's folder, or the file in it, that `uri` names. With no version, the highest."""
    address = _ADDRESS.fullmatch(uri)
    if not address:
        return None
    server = cache() / address["server"].replace(":", "%3A").replace("@", "%40")
    versions = {
        int(folder.name): folder
        for owner in _named(server, address["owner"])
        for model in _named(owner / "models", address["name"])
        for folder in _inside(model)
        if folder.name.isdecimal() and os.access(folder / "model.config", os.F_OK)
    }
    stated = int((address["version"] or "tip").replace("tip", "0"))
    folder = versions.get(stated or max(versions, default=0))
    if folder is None:
        return None
    file = address["file"] or ""
    paths = (folder.absolute() / name for name in (file, unquote(file)))
    return next((path for path in paths if os.access(path, os.F_OK)), None)


def _named(folder: Path, name: str) -> list[Path]:
    """A space is written either as it is or as %20, in an address and in the cache."""
    return [path for path in _inside(folder) if unquote(path.name).lower() == unquote(name).lower()]


def _inside(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except OSError:
        return []
