"""The files that a user's code needs, of those in its folder and below."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

_OURS = ("beetle", "controller", "hw_interface", "plugins_py")


def imported(code: Path) -> list[Path]:
    """`code` has been run, a script up to its first reference, so its imports are loaded."""
    found = set()
    for name, module in list(sys.modules.items()):
        file, top = getattr(module, "__file__", None), name.partition(".")[0]
        if isinstance(file, str) and top not in _OURS:
            path = Path(file)
            if path == code.with_name(f"{top}.py") or path.is_relative_to(code.parent / top):
                found.add(path)
    return sorted(found - {code})


def data(code: Path, opened: Iterable[Path]) -> list[Path]:
    """Such as a network's weights. A cache or an environment may lie in the folder too."""
    return sorted(
        path
        for path in opened
        if path.is_relative_to(code.parent)
        and not path.is_relative_to(sys.prefix)
        and not any(part.startswith(".") for part in path.relative_to(code.parent).parts)
        and path.suffix not in (".py", ".pyc")
        and path.is_file()
    )


@contextmanager
def files_opened() -> Iterator[set[Path]]:
    """Those that Python opens meanwhile, only to read them."""
    _listeners().append(opened := set[Path]())
    try:
        yield opened
    finally:
        _listeners().pop()


@cache
def _listeners() -> list[set[Path]]:
    """An audit hook cannot be removed, so one serves them all."""
    listeners: list[set[Path]] = []

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and listeners:
            file, _, flags = arguments
            if not (isinstance(file, int) or flags & (os.O_WRONLY | os.O_RDWR)):
                listeners[-1].add(Path(os.path.normpath(Path.cwd() / os.fsdecode(file))))

    sys.addaudithook(hook)
    return listeners
