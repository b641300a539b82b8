"""Scripts: generators that give one Reference a tick, and may react to the flight."""

import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from beetle.errors import InputError
from beetle.inputs.files import read_text
from beetle.shadowing import refuse_hidden_neighbours
from controller.types.reference import Reference, Trajectory
from controller.types.robot import Robot
from controller.types.signals import Status
from hw_interface.readings import NO_READINGS, Readings


@dataclass(slots=True)
class Flight:
    """What a script may know. It is brought up to date before each resumption.

    `time` counts from the start of the scored part. `status` holds the controller's estimates from
    the tick before, and never the truth. `sensors` holds the latest readings of the SDF's sensors.
    """

    robot: Robot
    params: Mapping[str, Any] = field(default_factory=dict)
    time: float = 0.0
    status: Status = field(default_factory=Status)
    sensors: Readings = field(default_factory=lambda: NO_READINGS)


Script = Callable[[Flight], Iterator[Reference]]


def follow(trajectory: Trajectory) -> Script:
    def script(flight: Flight) -> Iterator[Reference]:
        while flight.time <= trajectory.end_time:
            yield Reference(trajectory, flight.time)

    return script


def load_script(path: Path) -> Script:
    """Each call runs the file afresh, so that no flight sees what another left in its globals."""
    code = compile_file(path)
    unused = [_define(code, path)]  # now, so that a bad file is refused as it is loaded

    def script(flight: Flight) -> Iterator[Reference]:
        return (unused.pop() if unused else _define(code, path))(flight)

    return script


def compile_file(path: Path) -> CodeType:
    source = read_text(path)
    # Its neighbours can be imported, but come last: they must not hide an installed package.
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)
    refuse_hidden_neighbours(path, source)
    code: CodeType = blamed(compile, source, str(path), "exec")
    return code


def run_file(code: CodeType, path: Path, name: str) -> ModuleType:
    module = ModuleType(name)
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses look their module up
    blamed(exec, code, module.__dict__)
    return module


def _define(code: CodeType, path: Path) -> Script:
    script: Script | None = getattr(run_file(code, path, "_beetle_script"), "script", None)
    if not callable(script):
        raise InputError(f"{path}: has no function `script(flight)`")
    return script


def blamed(action: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return action(*arguments)
    except SyntaxError as error:
        raise InputError(f"{error.filename}:{error.lineno}: {error.msg}") from None
    except (Exception, SystemExit) as error:
        raise InputError(blame(error)) from error


def blame(error: BaseException) -> str:
    """One line, with the last place in the user's own file that the error passed through."""
    text = f"{type(error).__name__}: {error}".removesuffix(": ")
    frames = traceback.extract_tb(error.__traceback__)
    ours = str(Path(__file__).parents[2])
    theirs = [frame for frame in frames if not frame.filename.startswith(ours + "/")] or frames[1:]
    if not theirs:
        return text
    last = [frame for frame in theirs if frame.filename == theirs[0].filename][-1]
    return f"{last.filename}:{last.lineno}: {text}"
