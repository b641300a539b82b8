"""Other projects' files, which hatch_build.py puts into the installed package `beetle_assets`."""

from importlib.util import find_spec
from pathlib import Path

from beetle.errors import InputError


def asset(name: str) -> Path:
    spec = find_spec("beetle_assets")
    if spec and spec.origin and (path := Path(spec.origin).with_name(name)).is_file():
        return path
    raise InputError(f"this install lacks beetle_assets/{name}: install beetle again with pip")
