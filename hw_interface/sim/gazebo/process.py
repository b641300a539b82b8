"""A `gz sim` child that exits with its parent, and the errors in its log."""

import contextlib
import os
import re
import signal
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path

# The subshell waits on a pipe that only we hold open. However we end, SIGKILL included, it then
# sees the end of the file and kills the process group.
_EXIT_WITH_PARENT = 'exec 3<&0; (read _ <&3; kill -KILL 0) & exec "$@" </dev/null 3<&-'
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
# Harmonic writes [Err], and the later releases [error], with [GUI] before the window's text.
_ERROR = re.compile(
    r"\[(?:Err|error)\] \[(\w+)\.\w+:\d+\] *(?:\[GUI\] )?(.*(?:\n[\w.]+(?:Error|Exception): .*)?)"
)


class Process:
    """In a session of its own, so that Ctrl-C reaches the flight loop and not Gazebo."""

    def __init__(self, command: Sequence[str], environment: Mapping[str, str], log: Path) -> None:
        with log.open("ab") as output:
            self._child = subprocess.Popen(
                ["/bin/sh", "-c", _EXIT_WITH_PARENT, "gz", *command],
                env=environment,
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        self.pid = self._child.pid

    def status(self) -> int | None:
        """None while it runs; minus the signal's number if one ended it."""
        return self._child.poll()

    def leave_a_processor_free(self) -> None:
        """For us. Else the kernel tends to put both processes on one, where they take turns."""
        if others := sorted(os.sched_getaffinity(0))[1:]:
            with contextlib.suppress(OSError):
                os.sched_setaffinity(self.pid, others)

    def stop(self) -> None:
        # Gazebo has nothing to save, and no other signal ends a server that is stalled.
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.pid, signal.SIGKILL)
        self._child.communicate()


def describe(status: int) -> str:
    if status < 0:
        return f"was ended by signal {-status} ({signal.strsignal(-status)})"
    return f"exited with status {status}"


def plain(log: str) -> str:
    return _COLOUR.sub("", log)


def plugin_failure(log: str) -> str | None:
    """Gazebo switches off a system that fails to load or raises, and runs on without it."""
    for source, text in _ERROR.findall(plain(log)):
        if source == "PythonSystemLoader" or text.startswith("Failed to load system plugin"):
            return ": ".join(["a Gazebo plugin failed", *map(str.strip, text.splitlines())])
        if source == "ServerPrivate" and "Failed to load a world" in text:  # and Jetty waits on
            return f"the Gazebo server cannot load the world: {error_summary(log)}"
        if source == "RenderEngineManager" and text.startswith("Failed to load plugin"):
            return f"the Gazebo window cannot draw: {text.strip()} Try --render-engine ogre"
    return None


def error_summary(log: str) -> str:
    """The first error, since the later ones tend to follow from it; or else the last lines."""
    log = plain(log).partition("Stack trace")[0].strip()
    if error := _ERROR.search(log):
        return " ".join(error[2].split())
    return " ".join(" ".join(log.splitlines()[-3:]).split()) or "it printed nothing"
