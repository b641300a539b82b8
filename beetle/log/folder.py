"""Output: whole or not at all, and never over another kind of file or an earlier flight."""

import errno
import fcntl
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from beetle.errors import InputError
from hw_interface.encoding import decode

LOG, RESULT, REPORT = "flight.mcap", "result.json", "report.html"
_OURS = (LOG, RESULT, REPORT, "gazebo.log", "gazebo.sdf")
_HEAD = 65_536  # bytes that tell a file's kind
# The first that matches names it.
_KINDS = {
    "a flight log": r"\A.MCAP",
    "a GIF": r"\AGIF8[79]a",
    "a JUnit file": r"\A\s*(<\?xml[^>]*>\s*)?<testsuite",
    "a page of beetle's": r'\A<!doctype html>\n<html lang="en">\n<head>\n(<meta .*\n){2}<meta .*'
    r"img-src data: blob:; style-src 'unsafe-inline'; script-src 'unsafe-inline' 'unsafe-eval'",
    "a web page that beetle did not write": r"(?i)\A\s*<(!doctype html|html)",
    "a comparison's figure": r'\A<svg [^>]*class="beetle-comparison"',
    "a comparison's table": r"\A% Written by `beetle report`",
    "a comparison's CSV": r"\Ascenario,(metric|seed),baseline,campaign,",
    "an XML file": r"\A\s*<",
    "an exported flight": r"\At,scored,ref_x,",
    "a scenario": r"(?m)^(path|csv|script) *:",
    "a JSON file": r"\A\s*[{\[]",
    "a YAML file": r"\A(\s*(#.*|---)\n)*\s*\w+ *:\s",
}


def folder_name(scenario: str) -> str:
    """One harmless path component."""
    name = re.sub(r"[/\\\x00-\x1f\x7f]", "_", scenario)
    return name if name.strip(". ") else "_" * (len(name) or 1)


def check_writable(folder: Path) -> None:
    """What `make_writable` would refuse, as far as that shows without making anything."""
    nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
        problem = "may not be written to" if nearest.is_dir() else "is not a folder"
        raise InputError(f"cannot write to {folder}: {nearest} {problem}")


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
    with hold(folder, "give another --out"):
        move_earlier(folder)
        yield folder


@contextmanager
def hold(folder: Path, advice: str) -> Iterator[None]:
    """Keeps flights out of the folder. Raises InputError if one is in it."""
    handle = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another flight is writing to {folder}; {advice}") from None
        except OSError:
            pass  # some network file systems lock no folders; the log is still created exclusively
        yield
    finally:
        os.close(handle)


def check_replaceable(path: Path, start: bytes) -> None:
    """Raises OSError unless `path` is free, empty, or of the kind that begins with `start`."""
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "is a folder; name a file", str(path))
    if not path.is_file() or _is_stream(path):
        return
    with path.open("rb") as file:
        old = file.read(_HEAD)
    found, wanted = _kind(old), _kind(start[:_HEAD])
    if old.strip() and found != wanted:
        problem = f"is {found}" if found else f"is not {wanted}"
        raise FileExistsError(errno.EEXIST, f"{problem}, so it is not overwritten", str(path))


@contextmanager
def open_whole(path: Path, start: bytes) -> Iterator[BinaryIO]:
    """For a file that will begin like `start`. It takes its place only once it is complete."""
    try:
        check_replaceable(path, start)
        if _is_stream(path):
            with path.open("ab") as file:
                yield file
            return
        target = Path(os.path.realpath(path))  # a link goes on pointing at it
        partial = target.with_name(f".beetle-{os.getpid()}.partial")
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with _named_at_last(partial) as file:
                yield file
            with suppress(OSError):
                shutil.copymode(target, partial)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise naming(path, error) from None


def naming(path: Path | str, error: OSError) -> OSError:
    """A full disk names no file, and the name of a partial one helps nobody."""
    return OSError(error.errno, error.strerror, str(path))


@contextmanager
def _named_at_last(path: Path) -> Iterator[BinaryIO]:
    """Where the file system allows, it gets its name once written, so a kill leaves nothing."""
    with ExitStack() as stack:
        try:
            handles = os.open("/proc/self/fd", os.O_RDONLY)
            stack.callback(os.close, handles)
            handle = os.open(path.parent, os.O_TMPFILE | os.O_WRONLY, 0o666)
            stack.callback(os.close, handle)
        except OSError:
            handle = None
        with path.open("wb") if handle is None else os.fdopen(handle, "wb", closefd=False) as file:
            yield file
        if handle is not None:
            path.unlink(missing_ok=True)
            os.link(str(handle), path, src_dir_fd=handles)


def write_whole(path: Path, data: bytes) -> None:
    with open_whole(path, data) as file:
        file.write(data)


def _is_stream(path: Path) -> bool:
    """A pipe or a device; or /dev/stdout, even where the shell has sent that to a file."""
    named = re.match(r"/dev/(stdout|stderr|fd/)", str(path))
    return bool(named) or (path.exists() and not path.is_file())


def _kind(head: bytes) -> str | None:
    if head[4:8] == b"ftyp":  # its first bytes would pass for UTF-16
        return "an MP4 film"
    text = decode(head).replace("\r\n", "\n")
    return next((name for name, pattern in _KINDS.items() if re.search(pattern, text)), None)


def move_earlier(folder: Path) -> None:
    """The flight that the folder holds, if any, goes to earlier/N."""
    if not ((folder / LOG).exists() or (folder / RESULT).exists()):
        return
    taken = [int(path.name) for path in folder.glob("earlier/*") if path.name.isdecimal()]
    earlier = folder / "earlier" / f"{max(taken, default=0) + 1:03}"
    earlier.mkdir(parents=True)
    for name in _OURS:
        if (folder / name).exists():
            (folder / name).rename(earlier / name)
