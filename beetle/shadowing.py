"""A user may well have a controller.py, and Python knows only one module by each name."""

import ast
import sys
from importlib.util import find_spec
from pathlib import Path

from beetle.errors import InputError

_PACKAGES = ("controller", "hw_interface", "plugins_py")
_ROOT = Path(__file__).resolve().parents[1]


class Shadowed(InputError, SystemExit):
    """Raised by `import beetle`. If nothing catches it, Python exits with 2 and no traceback."""

    code = 2


def refuse_shadowing() -> None:
    """Ends the program if Python would find another module in place of one of our packages."""
    for name in _PACKAGES:
        spec = find_spec(name)
        if spec and spec.origin and (found := Path(spec.origin).resolve()).parent != _ROOT / name:
            theirs = found.parent if spec.submodule_search_locations else found
            problem = f"{theirs} hides beetle's own `{name}` package"
            advice = "rename it, or take its folder off Python's path"
            print(f"beetle: {problem}; {advice}", file=sys.stderr)
            raise Shadowed(f"{problem}; {advice}")


def refuse_hidden_neighbours(script: Path, source: str) -> None:
    """A scenario's script that imports a controller.py beside it would get our package instead."""
    folder = script.resolve().parent
    for name in _PACKAGES:
        for theirs in (folder / f"{name}.py", folder / name / "__init__.py"):
            if folder != _ROOT and theirs.is_file() and name in _imported(source):
                raise InputError(
                    f"{script} imports `{name}`, which is a package of beetle's; rename {theirs}"
                )


def _imported(source: str) -> set[str]:
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):  # running the script reports it, with the line
        return set()
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module or "" for node in nodes if isinstance(node, ast.ImportFrom)]
    return {name.partition(".")[0] for name in names}
