"""Find Gazebo, and lend its system-wide Python bindings to a virtual environment."""

import functools
import importlib
import importlib.util
import json
import os
import re
import shutil
import subprocess
import sys
import types
from dataclasses import dataclass
from pathlib import Path

from hw_interface.link import LinkError

SYSTEM_PYTHON = Path("/usr/bin/python3")
_INSTALL = "install Gazebo Harmonic (https://gazebosim.org/docs/harmonic/install_ubuntu)"
_PACKAGES = {
    "gz.transport13": "python3-gz-transport13",
    "gz.msgs10": "python3-gz-msgs10",
    "gz.sim8": "python3-gz-sim8",
    "gz.math7": "python3-gz-math7",
    "sdformat14": "python3-sdformat14",
    "google.protobuf": "python3-protobuf",
}
_PROBE = """
import importlib.util, json, sys
def spec(name):
    try:
        return importlib.util.find_spec(name)
    except ImportError:
        return None
missing = [name for name in sys.argv[1:] if spec(name) is None]
folders = list(spec("gz").submodule_search_locations) if spec("gz") else []
print(json.dumps(["%d.%d" % sys.version_info[:2], folders, missing]))
"""


@dataclass(frozen=True)
class Bindings:
    """The Python that Gazebo's bindings are built for, and the folders of its `gz` package."""

    python: Path
    version: str
    folders: tuple[str, ...]


def find_gz() -> Path:
    found = shutil.which("gz")
    if found is None:
        raise LinkError(f"there is no `gz` on PATH: {_INSTALL}, or use --backend embedded")
    return Path(found)


def find_version() -> str:
    """The version of gz-sim 8, which may be installed beside other majors."""
    gz = find_gz()
    versions = re.findall(r"^\d+\.\d+\.\d+", _ask(gz, "sim", "--versions"), re.MULTILINE)
    for version in versions:
        if version.startswith("8."):
            return str(version)
    has = f"gz-sim {', '.join(versions)}" if versions else "no `sim` command"
    raise LinkError(f"{gz} has {has}, and gz-sim 8 is needed: {_INSTALL}")


@functools.cache
def find_bindings() -> Bindings:
    """Ask the Python beside `gz` (as in conda), and then the system's."""
    missing = list(_PACKAGES)
    for python in dict.fromkeys((find_gz().with_name("python3"), SYSTEM_PYTHON)):
        answer = _ask(python, "-c", _PROBE, *_PACKAGES) if python.exists() else ""
        if answer:
            version, folders, missing = json.loads(answer.splitlines()[-1])
            if not missing:
                return Bindings(python, version, tuple(folders))
    raise LinkError(
        f"{SYSTEM_PYTHON} cannot find {', '.join(missing)}: "
        f"sudo apt install {' '.join(_PACKAGES[name] for name in missing)}"
    )


def import_transport() -> None:
    """Make `gz.transport13` importable here.

    Only the `gz` package is borrowed. With the system's whole package folder on `sys.path`, its
    numpy or protobuf could mix with ours.
    """
    bindings = find_bindings()
    ours = "{}.{}".format(*sys.version_info)
    if bindings.version != ours:
        raise LinkError(
            f"Gazebo's bindings are compiled for Python {bindings.version} and this is {ours}: "
            f"make the environment again with `{bindings.python} -m venv` or "
            f"`uv venv --python {bindings.python}`"
        )
    if "gz" not in sys.modules:
        package = types.ModuleType("gz")
        package.__path__ = list(bindings.folders)
        sys.modules["gz"] = package
    try:
        importlib.import_module("gz.transport13")
    except ImportError as error:
        raise LinkError(
            f"gz.transport13 does not load ({error}): sudo apt install --reinstall "
            + _PACKAGES["gz.transport13"]
        ) from error


def import_messages() -> str:
    """Check that our protobuf accepts gz.msgs, and return its version."""
    import_transport()
    try:
        version = str(importlib.import_module("google.protobuf").__version__)
    except ImportError as error:
        raise LinkError("protobuf is not installed: pip install protobuf") from error
    try:
        importlib.import_module("gz.msgs10.actuators_pb2")
    except Exception as error:  # a TypeError if protobuf is too new, else Import- or VersionError
        script = "import google.protobuf as p; print(p.__version__)"
        theirs = _ask(find_bindings().python, "-c", script).strip()
        raise LinkError(
            f"protobuf {version} refuses gz.msgs10 ({str(error).splitlines()[0]}): "
            f"pip install protobuf=={theirs}"
        ) from error
    return version


def server_environment() -> dict[str, str]:
    """The server embeds whichever Python is first on PATH, and ours lacks the system's packages."""
    environment = _without_venv()
    first = str(find_bindings().python.parent)
    environment["PATH"] = os.pathsep.join((first, environment.get("PATH", os.defpath)))
    return environment


def _without_venv() -> dict[str, str]:
    return {k: v for k, v in os.environ.items() if k not in ("VIRTUAL_ENV", "PYTHONHOME")}


def _ask(program: Path, *arguments: str) -> str:
    try:
        return subprocess.run(
            [program, *arguments],
            env=_without_venv(),
            cwd="/",  # `python -c` would import from the working folder
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=20,
        ).stdout
    except (OSError, subprocess.TimeoutExpired) as error:
        raise LinkError(f"{program} does not run ({error}): {_INSTALL}") from error
