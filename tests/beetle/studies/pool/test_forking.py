"""Forked jobs are as isolated as processes of their own."""

import os
from contextlib import closing
from threading import Event

import psutil
import pytest

from beetle.studies.pool.forking import ForkServers

JOB = """
import os, sys, time
from pathlib import Path

calls, prepared = [], []

def before_fork(words):
    prepared.append(words)
    if words == ["2"]:
        raise ValueError
    if words == ["hang before"]:
        time.sleep(600)

def main(words):
    calls.append(words)
    print("not an answer", flush=True)
    Path("said").write_text(f"{len(calls)} {os.getppid()} {os.getpid()}")
    if words == ["die"]:
        os.kill(os.getpid(), 9)
    if words == ["hang"]:
        time.sleep(600)
    if words == ["count"]:
        sys.exit(len(prepared))
    sys.exit(int(words[0]))
"""
PARENT = """
from threading import Event
from beetle.studies.pool.forking import ForkServers

ForkServers().run(["made_up_job", "hang"], Event(), timeout=600, folder=None, stderr="stderr")
"""


@pytest.fixture
def said(tmp_path, monkeypatch):
    """Gives the last job's count of calls, its server's pid and its own."""
    (tmp_path / "made_up_job.py").write_text(JOB)
    (tmp_path / "stderr").touch()
    (tmp_path / "said").touch()
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    return lambda: [int(word) for word in (tmp_path / "said").read_text().split()]


def gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_job_inherits_nothing_and_its_death_or_hang_ends_only_itself(said, until, tmp_path):
    with closing(ForkServers()) as servers:

        def run(word, timeout=180):
            places = {"folder": str(tmp_path), "stderr": str(tmp_path / "stderr")}
            return servers.run(["made_up_job", word], Event(), timeout=timeout, **places)

        assert run("0") == 0
        _, server, _ = said()
        assert [run("2"), run("die"), run("no number")] == [2, -9, 1]
        assert said()[:2] == [1, server] and "ValueError" in (tmp_path / "stderr").read_text()
        assert run("count") == 5  # what `before_fork` leaves does reach the jobs
        assert run("hang", timeout=0.5) is None
        until(lambda: gone(said()[2]))
        assert run("hang before", timeout=0.5) is None
        assert run("0") == 0
    assert gone(said()[1])


def test_job_and_server_end_with_a_parent_that_is_killed(said, start_module, until, tmp_path):
    (tmp_path / "made_up_parent.py").write_text(PARENT)
    parent = start_module("made_up_parent", cwd=tmp_path)
    _, server, job = until(said)
    parent.kill()
    until(lambda: gone(server) and gone(job))
