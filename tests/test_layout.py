"""The rules of the layout that import-linter cannot state."""

import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
LINTER = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]


def packages(*tops):
    """Each package's dotted name, and its folder."""
    folders = [init.parent for top in tops for init in (ROOT / top).rglob("__init__.py")]
    assert folders
    return {".".join(folder.relative_to(ROOT).parts): folder for folder in folders}


PACKAGES = packages(*LINTER["root_packages"])


def modules(folder):
    return sorted(path.stem for path in folder.glob("*.py") if path.stem != "__init__")


def test_every_package_has_its_imports_ordered_by_an_exhaustive_contract():
    ordered = {
        name
        for contract in LINTER["contracts"]
        if contract["type"] == "layers" and contract.get("exhaustive")
        for name in contract["containers"]
    }
    several = {
        name
        for name, folder in PACKAGES.items()
        if len(modules(folder)) + len(list(folder.glob("*/__init__.py"))) > 1
    }
    assert several - ordered == set()
