"""What is installed: the packages that beetle requires, and the version of its acados."""

import shlex
import subprocess
import sys
from contextlib import suppress
from importlib import metadata

from packaging.requirements import Requirement

from beetle.errors import InputError
from controller.native.build import Acados

# Packages whose folder others write to as well, and all that must be installed again to mend each.
_NATIVE = {"casadi": ("casadi",), "mujoco": ("mujoco", "mujoco-core", "mujoco-studio")}
_PIP = f"{shlex.quote(sys.executable)} -m pip install"


def check_versions() -> None:
    """Raises InputError unless each of beetle's requirements is installed at a fitting version."""
    try:
        required = [Requirement(line) for line in metadata.requires("beetle") or ()]
    except metadata.PackageNotFoundError:
        raise InputError("beetle is not installed: run bin/setup, or pip install it") from None
    unmet = {}
    for wanted in required:
        if wanted.marker and not wanted.marker.evaluate({"extra": ""}):
            continue
        found = _version(wanted.name)
        if found is None or not wanted.specifier.contains(found, prereleases=True):
            unmet[f"{wanted.name}{wanted.specifier}"] = found or "none"
    if unmet:
        needs = "; ".join(f"{wanted}, and finds {found}" for wanted, found in unmet.items())
        raise InputError(f"beetle needs {needs}: {_PIP} {shlex.join(unmet)}")


def check_packages() -> str:
    """The native ones are also imported, in a child process, as a broken one may crash it."""
    check_versions()
    for name, parts in _NATIVE.items():
        command = [sys.executable, "-P", "-c", f"import {name}"]
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode:
            lines = done.stderr.strip().splitlines() or [f"status {done.returncode}"]
            why = next((line for line in reversed(lines) if "Error" in line), lines[-1])
            pins = [f"{part}=={found}" if (found := _version(part)) else part for part in parts]
            raise InputError(
                f"{name} does not load ({why}): {_PIP} --force-reinstall --no-deps {' '.join(pins)}"
            )
    versions = ", ".join(f"{name} {_version(name)}" for name in _NATIVE)
    return f"{versions}, and all others at versions that fit"


def acados_version(acados: Acados) -> str:
    """Its libraries do not say. Ours has a file for it, and a build from source has git's tags."""
    if acados.version:
        return acados.version
    if (acados.root / ".git").exists():
        command = ["git", "-C", str(acados.root), "describe", "--tags", "--always"]
        with suppress(OSError, subprocess.CalledProcessError):
            return subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL).strip()
    with suppress(OSError):
        if commit := (acados.root / "lib" / "git_commit_hash").read_text().strip():
            return f"commit {commit}"
    return "an unknown version"


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None
