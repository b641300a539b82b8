"""Imports an installed Gazebo's Python bindings into this process."""

import contextlib
import ctypes
import importlib
import shlex
import sys
import types
from pathlib import Path

from hw_interface.link import LinkError
from hw_interface.sim.gazebo import search


def import_transport() -> None:
    """Import the release's transport module, which fixes this process's release.

    Only the `gz` package is imported. With the whole package folder on `sys.path`, its numpy or
    protobuf could mix with ours.
    """
    found = search.find()
    python, name = shlex.quote(str(found.python)), found.release.transport
    move = f"install beetle with Gazebo's Python, in a `{python} -m venv`, or {search.INSTALL}"
    ours = "{}.{}".format(*sys.version_info)
    if found.python_version != ours:
        raise LinkError(
            f"Gazebo's bindings are compiled for Python {found.python_version} and this is {ours}: "
            + move
        )
    if "gz" not in sys.modules:
        package = types.ModuleType("gz")
        package.__path__ = list(found.folders)
        sys.modules["gz"] = package
    # A process keeps the first libstdc++ that it loads, and a flight has loaded this Python's by
    # now. So must a mere check, or it would pass where the flight fails.
    with contextlib.suppress(OSError):
        ctypes.CDLL("libstdc++.so.6")
    try:
        importlib.import_module(name)
    except ImportError as error:
        prefix = search.conda_prefix(found.gz)
        foreign = prefix is not None and prefix != Path(sys.base_prefix).resolve()
        advice = move if foreign else search.install_command(found.gz, [name], again=True)
        raise LinkError(f"{name} does not load on {sys.executable} ({error}): {advice}") from error


def import_messages() -> str:
    """Check that our protobuf accepts the release's messages, and return its version."""
    import_transport()
    found, pip = search.find(), f"{shlex.quote(sys.executable)} -m pip install"
    try:
        version = str(importlib.import_module("google.protobuf").__version__)
    except ImportError as error:
        raise LinkError(f"protobuf is not installed: {pip} protobuf") from error
    try:
        importlib.import_module(f"{found.release.msgs}.actuators_pb2")
    except Exception as error:  # a TypeError if protobuf is too new, else Import- or VersionError
        script = "import google.protobuf as p; print(p.__version__)"
        theirs = search.ask(found.gz, found.python, "-c", script).strip()
        raise LinkError(
            f"protobuf {version} refuses {found.release.msgs} ({str(error).splitlines()[0]}): "
            f"{pip} protobuf=={theirs}"
        ) from error
    return version
