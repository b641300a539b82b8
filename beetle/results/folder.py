"""A flight's folder. What an earlier flight left there is moved aside, and never overwritten."""

import fcntl
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from beetle.errors import InputError

LOG, RESULT, REPORT = "flight.mcap", "result.json", "report.html"
_OURS = (LOG, RESULT, REPORT, "gazebo.log", "gazebo.sdf")


def folder_name(scenario: str) -> str:
    """One harmless path component."""
    name = re.sub(r"[/\\\x00-\x1f\x7f]", "_", scenario)
    return name if name.strip(". ") else "_" * (len(name) or 1)


def make_writable(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None


@contextmanager
def claim(folder: Path) -> Iterator[Path]:
    """Holds the folder for one flight; the flight before goes to earlier/N."""
    make_writable(folder)
    handle = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another flight is writing to {folder}; give another --out") from None
        except OSError:
            pass  # some network file systems lock no folders; the log is still created exclusively
        if (folder / LOG).exists() or (folder / RESULT).exists():
            _shelve(folder)
        yield folder
    finally:
        os.close(handle)


def write_whole(path: Path, data: bytes) -> None:
    """A reader finds the whole file or none."""
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        partial.write_bytes(data)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _shelve(folder: Path) -> None:
    taken = [int(path.name) for path in folder.glob("earlier/*") if path.name.isdecimal()]
    shelf = folder / "earlier" / f"{max(taken, default=0) + 1:03}"
    shelf.mkdir(parents=True)
    for name in _OURS:
        if (folder / name).exists():
            (folder / name).rename(shelf / name)
