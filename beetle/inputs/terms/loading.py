"""Finds and runs the files that a tuning's `nmpc.terms` names."""

from collections.abc import Sequence
from pathlib import Path

from beetle.errors import InputError
from beetle.inputs.files import read_text, spelled
from beetle.inputs.scenario.script import blamed, compile_file, run_file
from controller.types.robot import Robot
from controller.types.terms import Terms

SHIPPED = {path.stem: path for path in (Path(__file__).parents[2] / "tunings").glob("*.py")}


def resolved(name: str, folder: Path, place: str) -> str:
    """A shipped name, or the full path of a file that is named from `folder`."""
    if (name := spelled(name, SHIPPED, folder)) in SHIPPED:
        return name
    path = folder / Path(name).expanduser()
    if not path.is_file():
        advice = f"give a Python file, or {' or '.join(SHIPPED)}"
        raise InputError(f"{place}: nmpc.terms: no file {str(path)!r}; {advice}")
    return str(path.resolve())


def sources(names: Sequence[str]) -> dict[str, str]:
    return {name: read_text(SHIPPED.get(name, name)) for name in names}


def load_terms(names: Sequence[str], robot: Robot) -> Terms | None:
    """Runs each file's `terms(problem)`. Raises InputError, with the file and the line."""
    if not names:
        return None
    from beetle.inputs.terms.problem import Problem  # CasADi takes a while to import

    problem = Problem(robot)
    for name in names:
        path = SHIPPED.get(name, Path(name))
        define = getattr(run_file(compile_file(path), path, "_beetle_terms"), "terms", None)
        if not callable(define):
            raise InputError(f"{path}: has no function `terms(problem)`")
        before = problem._size()
        blamed(define, problem)
        if problem._size() == before:
            advice = "call problem.cost, constraint or residual; what it returns is not used"
            raise InputError(f"{path}: `terms` adds nothing: {advice}")
    try:
        return problem._terms()
    except ValueError as error:
        raise InputError(f"{', '.join(names)}: {error}") from None
