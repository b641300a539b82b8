"""A function of ours, called in one of the pool's processes. Both ends are here."""

import os
import pickle
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event
from typing import TypeVar

from beetle.errors import InputError
from beetle.studies.pool.processes import run_module

T = TypeVar("T")


def in_own_process(function: Callable[[], T], stop: Event) -> T:
    """Returns or raises what `function` does. Both it and that must survive pickling."""
    with TemporaryDirectory(prefix="beetle-flight-") as scratch:
        file = Path(scratch, "call.pickle")
        file.write_bytes(pickle.dumps(function))
        if run_module([__name__, str(file)], stop) != 0:
            raise InputError("a flight's process died; if memory is short, lower --workers")
        value, error = pickle.loads(file.read_bytes())
    if error:
        raise error
    return value


def _answer(file: Path) -> None:
    os.setpgid(0, 0)  # Ctrl-C is the parent's to answer
    answer: tuple[object, Exception | None]
    try:
        answer = pickle.loads(file.read_bytes())(), None
    except Exception as error:
        error.add_note(traceback.format_exc())  # pickling drops the traceback
        answer = None, error
    file.write_bytes(pickle.dumps(answer))


if __name__ == "__main__":
    _answer(Path(sys.argv[1]))
