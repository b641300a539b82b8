"""Finds the folders that `$(find name)`, `package://name` and `model://name` mean, without ROS."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from urllib.parse import unquote

from hw_interface.model.sdf.document import SdfError, read, source, text
from hw_interface.model.sdf.files import exists, resource_path

_DEPTH = 3  # of a package under a folder that is searched
_ABOVE = 2  # folders above the file's own package that are searched


class Packages:
    """Looks in `folders`, then round `file`, nearest first, then on ROS's and Gazebo's paths."""

    def __init__(self, file: Path, folders: Sequence[Path] = ()) -> None:
        self._folder = file.absolute().parent.resolve()
        self._given = [folder.absolute() for folder in folders]
        self._found: dict[str, Path | None] = {}

    def find(self, name: str) -> Path | None:
        if name not in self._found:
            named = (root / name for root in self._roots if exists(root / name))
            same = (root for root in self._roots if root.name == name)
            declared = (folder for folder in self._declared() if _name(folder) == name)
            self._found[name] = next(declared, None) or next(named, None) or next(same, None)
        return self._found[name]

    def file(self, uri: str) -> Path | None:
        """A mesh. In a package that has been renamed, it is found from the folders above."""
        if match := re.fullmatch(r"(?:package|model)://([^/]+)/+(.*)", uri):
            folders, name = [self.find(match[1]), *self._around], match[2]
        elif match := re.fullmatch(r"(?:file://)?\$\(find ([^)]+)\)/+(.*)", uri):
            folders, name = [self.find(match[1])], match[2]
        else:
            folders, name = [*self._around], uri.removeprefix("file://")
        names = dict.fromkeys([name, unquote(name), name.replace("\\", "/")])
        paths = (folder / one for folder in folders if folder for one in names)
        return next((path for path in paths if exists(path) and path.is_file()), None)

    def including(self, file: Path) -> list[Path]:
        """The xacro files of its own package that include a file of this name."""
        own = next(filter(_name, self._around), None)
        named = re.compile(rf"""filename=["'][^"']*\b{re.escape(file.name)}["']""")
        found = []
        for other in sorted(own.rglob("*.xacro"), reverse=True) if own else ():
            with suppress(SdfError):
                found += [other] * bool(named.search(source(other)))
        return found

    @cached_property
    def _around(self) -> list[Path]:
        """The file's folder and those above it, but never one as wide as /tmp or a home."""
        above = [self._folder, *self._folder.parents]
        own = next((n for n, folder in enumerate(above) if _name(folder)), 0)
        near = above[1 : own + _ABOVE + 1]
        return [self._folder, *(one for one in near if len(one.parts) > 2 and one != Path.home())]

    @cached_property
    def _roots(self) -> list[Path]:
        def listed(variable: str) -> list[Path]:
            return [Path(one) for one in os.environ.get(variable, "").split(os.pathsep) if one]

        shares = [prefix / "share" for prefix in listed("AMENT_PREFIX_PATH")]
        ros = [*listed("ROS_PACKAGE_PATH"), *shares]
        return [*self._given, *self._around, *ros, *resource_path()]

    def _declared(self) -> Iterator[Path]:
        for root in self._roots:
            for depth in range(_DEPTH + 1):
                yield from sorted(file.parent for file in root.glob("*/" * depth + "package.xml"))


def _name(folder: Path) -> str:
    if exists(folder / "package.xml"):
        with suppress(SdfError):
            return text(read(folder / "package.xml"), "name")
    return ""
