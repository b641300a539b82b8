"""Jobs forked from a process that has already imported their module. Both ends are here.

Imports take a third as long as a short flight. A server runs no job itself, so no job
inherits anything from another, and a crash ends only that job. If the module has a
`before_fork(words)`, the server calls it first, for work that several jobs can share.
"""

import json
import os
import select
import signal
import subprocess
import sys
import traceback
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import import_module
from threading import Event
from time import monotonic
from typing import NoReturn

from beetle.studies.pool import exit_with_parent
from beetle.studies.pool.processes import POLL_SECONDS, PYTHON_M, child_environment

Server = subprocess.Popen[bytes]


class ForkServers:
    """One server for each job that runs at the same time. Any thread may call `run`."""

    def __init__(self) -> None:
        self._idle: dict[str, list[Server]] = defaultdict(list)

    def run(
        self, words: Sequence[str], stop: Event, *, timeout: float, folder: str | None, stderr: str
    ) -> int | None:
        """As `run_module`, for a module with a `main(words)`. `stderr` names a file."""
        module, *arguments = words
        try:
            server = self._idle[module].pop()
        except IndexError:
            server = _start(module)
        assert server.stdin and server.stdout
        deadline = monotonic() + timeout
        with suppress(BrokenPipeError):  # a dead server shows below, as an empty answer
            server.stdin.write(json.dumps([arguments, folder, stderr]).encode() + b"\n")
        answered = select.poll()
        answered.register(server.stdout, select.POLLIN)
        while not answered.poll(1000 * POLL_SECONDS):
            if stop.is_set() or monotonic() > deadline:
                _end(server)
                return None
        if not (answer := server.stdout.readline()):
            return _end(server)
        self._idle[module].append(server)
        return int(answer)

    def close(self) -> None:
        for servers in self._idle.values():
            while servers:
                _end(servers.pop())


def _start(module: str) -> Server:
    # In a process group of its own: Ctrl-C is the parent's to answer, and `_end` takes its job too.
    return subprocess.Popen(
        [*PYTHON_M, __name__, module],
        bufsize=0,
        env=child_environment(),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        process_group=0,
    )


def _end(server: Server) -> int:
    with server, suppress(ProcessLookupError):
        os.killpg(server.pid, signal.SIGKILL)
    return server.returncode


def _serve(module: str) -> None:
    answers = os.dup(1)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # what a job prints is no answer
    program = import_module(module)
    for line in sys.stdin.buffer:
        words, folder, stderr = json.loads(line)
        if hasattr(program, "before_fork"):
            with suppress(Exception):  # the job meets the same error, and reports it
                os.chdir(folder or ".")
                program.before_fork(words)
        if not (pid := os.fork()):
            os.close(answers)
            _work(program.main, words, folder, stderr)
        status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        with suppress(BrokenPipeError):  # the parent is gone, so the input ends too
            os.write(answers, f"{status}\n".encode())


def _work(
    main: Callable[[list[str]], None], words: list[str], folder: str | None, stderr: str
) -> NoReturn:
    status = 1
    try:
        os.dup2(os.open(stderr, os.O_WRONLY | os.O_APPEND), 2)
        exit_with_parent.watch_parent()  # which writes nothing while a job runs
        os.chdir(folder or ".")
        main(words)
        status = 0
    except SystemExit as stop:
        status = stop.code if isinstance(stop.code, int) else 1
    except BaseException:
        traceback.print_exc()
    finally:
        sys.stderr.flush()
        os._exit(status)  # never back into the server's loop


if __name__ == "__main__":
    _serve(sys.argv[1])
