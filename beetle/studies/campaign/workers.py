"""Spreads flights over this machine's cores, or over a Dask cluster."""

import logging
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from contextlib import closing, suppress
from functools import partial
from itertools import islice
from pathlib import Path
from time import monotonic
from typing import Any

from beetle.errors import InputError
from beetle.studies.campaign.flight import Job, Outcome, file_digest, fly, lost
from beetle.studies.pool.forking import ForkServers
from beetle.studies.pool.job_files import JobFiles
from beetle.studies.pool.processes import check_workers, side_by_side

CONNECT_SECONDS = 10.0
NO_WORKER_SECONDS = 300.0


def choose_workers(
    workers: int | None, scheduler: str | None
) -> Callable[[Sequence[Job]], Generator[Outcome]]:
    if workers is not None and scheduler is not None:
        raise InputError("--workers is for this machine; a cluster has workers of its own")
    check_workers(workers)
    if scheduler is None:
        return partial(fly_here, workers=workers)
    return partial(fly_on_cluster, address=scheduler)


def fly_here(jobs: Sequence[Job], workers: int | None) -> Generator[Outcome]:
    with closing(ForkServers()) as servers:
        yield from side_by_side(partial(fly, servers=servers), jobs, workers)


def fly_on_cluster(jobs: Sequence[Job], address: str) -> Generator[Outcome]:
    """One flight for each thread of each worker. Dask gives a dead worker's flight to another."""
    with _connect(address) as client:
        try:
            yield from _feed(client, jobs, address)
        except Exception as error:
            # Which exception says so depends on the call that the loss interrupts.
            if client.status == "running" and not isinstance(error, CancelledError | OSError):
                raise
            cause = str(error).strip().partition("\n")[0].rstrip(":")
            raise InputError(f"lost {address} ({cause}); the same command resumes") from None


def _feed(client: Any, jobs: Sequence[Job], address: str) -> Generator[Outcome]:
    from distributed import KilledWorker, wait

    waiting, flying, had_workers_at = iter(jobs), dict[Any, Job](), monotonic()
    packed = {
        names: _pack(files) for names, files in {tuple(j.files): j.files for j in jobs}.items()
    }
    while True:
        threads = sum(client.nthreads().values())
        if threads:
            had_workers_at = monotonic()
        elif monotonic() - had_workers_at > NO_WORKER_SECONDS:
            raise InputError(f"{address} has had no workers for {NO_WORKER_SECONDS:g} s")
        # A few more than can fly, so that no worker idles and an adaptive cluster grows.
        for job in islice(waiting, max(2 * threads + 2 - len(flying), 0)):
            flying[client.submit(fly, job, None, packed[tuple(job.files)], pure=False)] = job
        if not flying:
            return
        with suppress(TimeoutError):
            wait(list(flying), timeout=1, return_when="FIRST_COMPLETED")
        for future in [future for future in flying if future.done()]:
            job = flying.pop(future)
            try:
                yield future.result()
            except KilledWorker:
                yield lost(job, "worker_died", "every worker that took it died")


def _pack(files: dict[str, str]) -> JobFiles | None:
    job_files = JobFiles.pack(files)
    unchanged = all(file_digest([Path(path)]) == digest for path, digest in files.items())
    return job_files if unchanged else None


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install beetle with its `cluster` extra"
        ) from None
    # It would print a traceback as it fails to reconnect; the caller names the loss once.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        return Client(address, timeout=CONNECT_SECONDS)  # as the default one, which `wait` needs
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: {error}") from None
