"""A plain `pip install` brings all that the source imports. A developer has more installed."""

import ast
import sys
import tomllib
from collections import defaultdict
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text())
OURS = SETTINGS["tool"]["importlinter"]["root_packages"]
DECLARED = {canonicalize_name(Requirement(it).name) for it in SETTINGS["project"]["dependencies"]}
GENERATOR = (
    "controller/*/equations/*.py",
    "controller/native/algebra.py",
    "controller/native/program.py",
)
# What comes another way, and the files that may import it.
ELSEWHERE = {
    "acados_template": GENERATOR,
    "cyclonedds": ("beetle/ros/graph.py", "beetle/ros/messages.py"),
    "dask": ("beetle/studies/campaign/workers.py",),
    "distributed": ("beetle/studies/campaign/workers.py",),
    "kiss_icp": ("examples/lidar_odometry/fly.py",),
    "motioncapture": ("hw_interface/mocap/relay.py",),
    "qtm_rt": ("hw_interface/mocap/relay.py",),
    "pydantic_core": ("*.py",),  # pydantic pins it
    "policy": ("examples/learn_button/learn.py",),  # the file beside it
    "sklearn": ("examples/learn_button/learn.py",),
}


@pytest.fixture(scope="module")
def importers():
    """Each foreign package, and the files that import it, in a function or not."""
    found = defaultdict(set)
    for file in (file for top in (*OURS, "examples") for file in (ROOT / top).rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                names = [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom) and not node.level:
                names = [node.module]
            else:
                continue
            for top in {name.partition(".")[0] for name in names}:
                if top not in OURS and top not in sys.stdlib_module_names:
                    found[top].add(file.relative_to(ROOT))
    assert "numpy" in found
    return found


def test_the_source_imports_only_what_is_declared(importers):
    # Python 3.11 finds no owner for a module that is one compiled file.
    owners = {"manifold3d": ["manifold3d"], **packages_distributions()}
    undeclared = [
        f"{file} imports {name}"
        for name, files in importers.items()
        if not DECLARED & {canonicalize_name(owner) for owner in owners.get(name, ())}
        for file in files
        if not any(file.match(pattern) for pattern in ELSEWHERE.get(name, ()))
    ]
    assert undeclared == []


def test_all_that_is_declared_is_locked():
    lines = (ROOT / "requirements.lock").read_text().splitlines()
    assert DECLARED - {line.partition("==")[0] for line in lines} == set()
