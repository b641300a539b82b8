"""A user's files, carried to a machine that lacks them and laid out there as they were here."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

MAX_BYTES = 50_000_000  # of one job's files; more must lie on a shared disk
_NAMING_OTHERS = (".yaml", ".yml", ".json", ".sdf", ".world", ".config")
_RESOURCES = "GZ_SIM_RESOURCE_PATH"


@dataclass(frozen=True)
class JobFiles:
    files: dict[str, bytes]  # by absolute path
    home: str
    resources: tuple[str, ...]  # the folders in which SDF files look for models

    @classmethod
    def pack(cls, paths: Iterable[str]) -> "JobFiles | None":
        """None if a file is gone, or they are too large."""
        files = [Path(path) for path in paths]
        listed = filter(None, os.environ.get(_RESOURCES, "").split(os.pathsep))
        try:
            if sum(file.stat().st_size for file in files) > MAX_BYTES:
                return None
            contents = {str(file): file.read_bytes() for file in files}
        except OSError:
            return None
        return cls(contents, str(Path.home()), tuple(str(Path(f).absolute()) for f in listed))

    def unpack(self, root: Path) -> dict[str, str]:
        """Writes the files under `root`, and gives the environment in which they are found."""
        for name, data in self.files.items():
            path = under(root, name)
            path.parent.mkdir(parents=True, exist_ok=True)
            if path.suffix.lower() in _NAMING_OTHERS:
                data = os.fsencode(self.redirected(os.fsdecode(data), root))
            path.write_bytes(data)
        return {_RESOURCES: os.pathsep.join(str(under(root, f)) for f in self.resources)}

    def redirected(self, text: str, root: Path) -> str:
        """With each full path of a carried file, or of its folder, led under `root`.

        A law's path is followed by `:NAME`.
        """
        known = {*self.files, *(str(Path(name).parent) for name in self.files)} - {"/"}
        spelt = {name: name for name in known}
        spelt |= {
            "~" + name.removeprefix(self.home): name
            for name in known
            if name.startswith(f"{self.home}/")
        }
        if not spelt:
            return text
        names = "|".join(map(re.escape, sorted(spelt, key=len, reverse=True)))
        whole = rf"""(?<![\w.~-])(?:{names})(?=/?(?:$|[\s"'<,}}\]])|:\w+$)"""
        return re.sub(whole, lambda match: str(under(root, spelt[match[0]])), text)


def under(root: Path, path: str) -> Path:
    return root / os.path.normpath(path).lstrip("/")
