"""Find a complete Gazebo: its `gz` command, a release of gz-sim, and that one's bindings."""

import functools
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from hw_interface.link import LinkError
from plugins_py.common.releases import RELEASES, Release

SYSTEM_PYTHON = Path("/usr/bin/python3")
INSTALL = "run `bin/setup gazebo` in beetle's checkout (docs/gazebo.md has other ways)"
_PROTOBUF = "google.protobuf"
_VENDOR = "_vendor/"  # in the paths of the Gazebo that ROS 2 installs, as in opt/gz_sim_vendor/lib
_SEARCH_PATHS = ("GZ_CONFIG_PATH", "LD_LIBRARY_PATH", "PYTHONPATH")
_PROBE = """
import importlib.util, json, sys
def spec(name):
    try:
        return importlib.util.find_spec(name)
    except ImportError:
        return None
files = {name: str(found.origin) for name in sys.argv[1:] if (found := spec(name))}
folders = list(spec("gz").submodule_search_locations) if spec("gz") else []
print(json.dumps(["%d.%d" % sys.version_info[:2], folders, files]))
"""


@dataclass(frozen=True)
class Installation:
    gz: Path
    release: Release
    version: str  # of gz-sim
    python: Path  # that the bindings are built for
    python_version: str
    folders: tuple[str, ...]  # of that Python's `gz` package

    def environment(self) -> dict[str, str]:
        """The variables to run `gz` with."""
        return _environment(self.gz, self.python)


@functools.cache
def find() -> Installation:
    """The Gazebo of the environment that we run on, activated or not, or else the one on PATH."""
    problems = []
    for gz in commands():
        try:
            return _examine(gz)
        except LinkError as error:
            problems.append(str(error))
    raise LinkError(
        ". Also, ".join(problems)
        or f"there is no `gz` on PATH: {INSTALL}, or use --backend embedded"
    )


def commands() -> list[Path]:
    own = Path(sys.base_prefix, "bin", "gz")
    found = (shutil.which(own) if conda_prefix(own) else None, shutil.which("gz"))
    paths = [Path(gz).absolute() for gz in found if gz]
    # Only a link into a conda environment is followed: a launcher may go by the name it is called.
    return list(dict.fromkeys(gz.resolve() if conda_prefix(gz.resolve()) else gz for gz in paths))


def conda_prefix(program: Path) -> Path | None:
    prefix = program.parent.parent
    return prefix if (prefix / "conda-meta").is_dir() else None


def ros_prefix(gz: Path) -> Path | None:
    """Such as /opt/ros/jazzy, if this `gz` came with ROS 2."""
    return gz.parents[3] if gz.match("opt/gz_tools_vendor/bin/gz") else None


def settings(gz: Path) -> dict[str, str]:
    """What Gazebo needs of an activated conda environment, in place of any other Gazebo's."""
    prefix = conda_prefix(gz)
    if prefix is None:
        return {}
    return {
        "GZ_CONFIG_PATH": str(prefix / "share" / "gz"),
        "OGRE_RESOURCE_PATH": str(prefix / "lib" / "OGRE"),
        "OGRE2_RESOURCE_PATH": str(prefix / "lib" / "OGRE-Next"),
    }


def install_command(gz: Path, modules: list[str], again: bool = False) -> str:
    """The command that gives this `gz` those Python modules, by the manager that it came from."""
    names = ["protobuf" if name == _PROTOBUF else name.replace(".", "-") for name in modules]
    if prefix := conda_prefix(gz):
        packages = [name if name == "protobuf" else f"{name}-python" for name in names]
        return _conda_install(prefix, ["--force-reinstall"] * again + packages)
    words = ["sudo", "apt", "install"] + ["--reinstall"] * again
    if ros := ros_prefix(gz):
        stems = (name.rstrip("0123456789") for name in names if name != "protobuf")
        packages = [f"ros-{ros.name}-{stem}-vendor" for stem in stems]
        return shlex.join(words + packages + ["python3-protobuf"] * (_PROTOBUF in modules))
    return shlex.join(words + [f"python3-{_debian(name)}" for name in names])


def command_for_plots(gz: Path) -> str | None:
    """What installs Qt's charts, if they are missing: conda-forge's Jetty comes without them."""
    if prefix := conda_prefix(gz):
        qt, charts = (any(prefix.glob(f"conda-meta/qt6-{part}-*")) for part in ("main", "charts"))
        if qt and not charts:
            return _conda_install(prefix, ["qt6-charts"])
    return None


def _conda_install(prefix: Path, words: list[str]) -> str:
    manager = next(filter(shutil.which, ("micromamba", "mamba")), "conda")
    return shlex.join([manager, "install", "-p", str(prefix), "-c", "conda-forge", *words])


def ask(gz: Path, program: Path, *arguments: str) -> str:
    """What `gz` itself, or a Python of its, prints."""
    try:
        done = subprocess.run(
            [program, *arguments],
            env=_environment(gz, program),
            cwd="/",  # `python -c` would import from the working folder
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=20,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise LinkError(f"{program} does not run ({error}): {INSTALL}") from error
    if done.returncode and done.stderr.strip() and not done.stdout:
        raise LinkError(f"{program} fails ({done.stderr.strip().splitlines()[0]}): {INSTALL}")
    return done.stdout


def _examine(gz: Path) -> Installation:
    versions = re.findall(r"^\d+\.\d+\.\d+\S*", ask(gz, gz, "sim", "--versions"), re.MULTILINE)
    known = [(r, v) for r in RELEASES for v in versions if v.startswith(f"{r.major}.")]
    if not known:
        has = f"gz-sim {', '.join(versions)}" if versions else "no `sim` command"
        needed = " or ".join(str(major) for major in sorted(r.major for r in RELEASES))
        raise LinkError(f"{gz} has {has}, and gz-sim {needed} is needed: {INSTALL}")
    beside = gz.with_name("python3")
    pythons = dict.fromkeys([beside] if conda_prefix(gz) else [beside, SYSTEM_PYTHON])
    problems = []
    for release, version in known:
        missing = wanted = [*release.modules, _PROTOBUF]
        for python in filter(Path.exists, pythons):
            if answer := ask(gz, python, "-c", _PROBE, *wanted):
                python_version, folders, files = json.loads(answer.splitlines()[-1])
                missing = [name for name in wanted if not _belongs(gz, name, files.get(name))]
                if not missing:
                    return Installation(gz, release, version, python, python_version, (*folders,))
        problems.append(_lacks(gz, release, missing))
    raise LinkError(problems[0])


def _belongs(gz: Path, module: str, file: str | None) -> bool:
    """ROS 2's Gazebo without bindings of its own has no loader for Python systems either.

    So those of Gazebo's own Ubuntu packages, which the same Python finds, are of no use to it.
    """
    ros = ros_prefix(gz)
    if file is None or ros is None or module == _PROTOBUF:
        return file is not None
    return Path(file).is_relative_to(ros) or _VENDOR in file


def _lacks(gz: Path, release: Release, missing: list[str]) -> str:
    lack = f"Gazebo {release.name} at {gz} lacks the Python modules {', '.join(missing)}"
    command = install_command(gz, missing)
    if ros_prefix(gz) is None or missing == [_PROTOBUF]:
        return f"{lack}: `{command}`, or {INSTALL}"
    return (
        f"{lack}. It came with ROS 2, whose older packages have none (in Jazzy, before "
        f"gz_sim_vendor 0.0.13), and python3-gz-* do not work with it. Upgrade with "
        f"`sudo apt update && {command}` and source ROS again; or use Gazebo's own packages in a "
        f"shell without ROS; or {INSTALL}"
    )


def _environment(gz: Path, program: Path) -> dict[str, str]:
    """The server embeds whichever Python is first on PATH, and `gz` runs on the first Ruby."""
    environment = {k: v for k, v in os.environ.items() if k not in ("VIRTUAL_ENV", "PYTHONHOME")}
    for key in _SEARCH_PATHS if ros_prefix(gz) is None else ():
        if _VENDOR in environment.get(key, ""):  # ROS is sourced, and has another Gazebo
            kept = [one for one in environment.pop(key).split(os.pathsep) if _VENDOR not in one]
            environment |= {key: os.pathsep.join(kept)} if kept else {}
    path = os.pathsep.join((str(program.parent), environment.get("PATH", os.defpath)))
    return environment | settings(gz) | {"PATH": path}


def _debian(name: str) -> str:
    """Jetty's modules have no number, but its Ubuntu packages do."""
    numbers = {"gz-sim": 10, "gz-transport": 15, "gz-msgs": 12, "gz-math": 9, "sdformat": 16}
    return f"{name}{numbers.get(name, '')}"
