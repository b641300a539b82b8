import subprocess
import sys
import time

import pytest

from beetle.cli import main


@pytest.fixture
def command(capsys):
    """Runs the command line in this process, and gives (exit status, stdout, stderr)."""

    def run(*words):
        with pytest.raises(SystemExit) as stop:
            main([str(word) for word in words])
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def start():
    """Starts `python -m ...`, and ends whatever is still running after the test."""
    started = []

    def run(*words, **options):
        started.append(subprocess.Popen([sys.executable, "-m", *map(str, words)], **options))
        return started[-1]

    yield run
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture
def until():
    def wait(condition):
        deadline = time.monotonic() + 180
        while not (found := condition()):
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.02)
        return found

    return wait
