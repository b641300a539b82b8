"""The one pool. No job inherits anything from another, and a crash or a hang ends only its own."""

import os
import signal
import subprocess
import sys
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager, suppress
from math import inf
from pathlib import Path
from threading import Event
from time import monotonic
from typing import IO, TypeVar

from beetle.errors import InputError
from beetle.studies.pool import exit_with_parent

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")

ROOT = Path(__file__).resolve().parents[3]  # holds the package `beetle`
MAX_WORKERS = 1024
# -P and PYTHONPATH: a child runs this beetle, whatever lies in the working folder.
PYTHON_M = (sys.executable, "-P", "-m")
POLL_SECONDS = 0.02


def check_workers(workers: int | None) -> None:
    if workers is not None and not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"--workers must lie between 1 and {MAX_WORKERS}, not {workers}")


@contextmanager
def sigterm_interrupts() -> Iterator[None]:
    """SIGTERM, which batch queues send, then raises KeyboardInterrupt as Ctrl-C does."""
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def side_by_side(
    work: Callable[[Job, Event], Outcome], jobs: Sequence[Job], workers: int | None
) -> Generator[Outcome]:
    """Each `work(job, stop)` as it ends; by default one at a time on each core.

    Threads are enough: each only waits in `run_module`. Closing the generator sets `stop`.
    """
    stop = Event()
    pool = ThreadPoolExecutor(workers or len(os.sched_getaffinity(0)))
    try:
        for future in as_completed([pool.submit(work, job, stop) for job in jobs]):
            yield future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        stop.set()
        pool.shutdown()


def child_environment() -> dict[str, str]:
    paths = filter(None, (str(ROOT), os.environ.get("PYTHONPATH")))
    return {**os.environ, "PYTHONPATH": os.pathsep.join(paths), "OPENBLAS_NUM_THREADS": "1"}


def run_module(
    words: Sequence[str],
    stop: Event,
    *,
    timeout: float = inf,
    folder: str | None = None,
    stderr: IO[bytes] | None = None,
    environment: Mapping[str, str] | None = None,
) -> int | None:
    """The exit status of `python -m WORDS`, or None if it had to be stopped."""
    deadline = monotonic() + timeout
    with subprocess.Popen(
        [*PYTHON_M, exit_with_parent.__name__, *words],
        cwd=folder,
        env={**child_environment(), **(environment or {})},
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=stderr,
    ) as process:
        while process.poll() is None:
            if stop.wait(POLL_SECONDS) or monotonic() > deadline:
                process.terminate()
                with suppress(subprocess.TimeoutExpired):
                    process.wait(exit_with_parent.GRACE)
                process.kill()
                return None
    return process.returncode
