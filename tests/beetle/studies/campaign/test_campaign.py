"""Whole campaigns, with real processes and a real Dask scheduler."""

import json
import os
import shlex
import signal
import subprocess
from math import hypot
from pathlib import Path

import psutil
import pytest

from beetle.cli import main
from beetle.errors import InputError
from beetle.studies.campaign.flight import fly
from beetle.studies.campaign.plan import make_plan

# A short hover. While a file named for its seed lies beside it, it writes its pid there and hangs.
SCRIPT = """
import os, sys, time
from pathlib import Path
from beetle import Pose, Reference, Trajectory

def script(flight):
    if "--no-report" in sys.argv:
        trap = Path(__file__).with_name("trap-" + sys.argv[sys.argv.index("--seed") + 1])
        if trap.exists():
            trap.write_text(str(os.getpid()))
            time.sleep(600)
    hold = Trajectory.hold(Pose((0, 0, 0.7)))
    while flight.time < 0.3:
        yield Reference(hold, flight.time)
"""


@pytest.fixture(scope="module")
def script(tmp_path_factory):
    path = tmp_path_factory.mktemp("campaign") / "it's a <b>hop.py"
    path.write_text(SCRIPT)
    return path


@pytest.fixture(scope="module")
def words(script):
    return ["campaign", script, "--runs", 2, "--ranges", "robustness"]


@pytest.fixture(scope="module")
def undisturbed(words, tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    with pytest.raises(SystemExit) as stop:
        main([*map(str, words), "--out", str(folder)])
    assert stop.value.code == 0
    return folder


@pytest.fixture
def trap(script):
    path = script.with_name("trap-1")
    path.touch()
    yield path
    path.unlink(missing_ok=True)


def flights(folder):
    """The journal's lines by seed, less the digest of the source."""
    rows = map(json.loads, (folder / "flights.jsonl").read_text().splitlines())
    return sorted((row | {"code": None} for row in rows), key=lambda row: row["seed"])


@pytest.mark.slow
def test_the_printed_command_repeats_a_flight_exactly(undisturbed, command, tmp_path):
    summary = json.loads((undisturbed / "summary.json").read_text())
    assert summary["total"]["passed"] == {
        "count": 2,
        "flights": 2,
        "interval": pytest.approx([0.025**0.5, 1]),
    }
    worst, other = summary["worst"]
    assert worst["position_rmse_m"] > other["position_rmse_m"]
    assert command(*shlex.split(worst["command"])[1:], "--out", tmp_path)[0] == 0
    result = json.loads(next(tmp_path.glob("*/result.json")).read_text())
    assert hypot(*result["rmse"]["position_m"]) == worst["position_rmse_m"]
    page = (undisturbed / "report.html").read_text()
    assert "<b>hop" not in page and "&lt;b&gt;hop" in page
    assert "cog_offset z" in page


@pytest.mark.slow
@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_it_resumes_where_it_was_stopped(
    how, words, undisturbed, trap, start_module, until, tmp_path
):
    words = ["beetle", *words, "--workers", 1, "--out", tmp_path]
    campaign = start_module(*words)
    flight = psutil.Process(int(until(trap.read_text)))
    until(lambda: flights(tmp_path))
    campaign.send_signal(how)
    if how == signal.SIGTERM:
        assert campaign.wait() == 130
        assert "Only 1 of 2" in (tmp_path / "report.html").read_text()
    until(lambda: not flight.is_running() or flight.status() == psutil.STATUS_ZOMBIE)
    trap.unlink()
    assert start_module(*words).wait() == 0
    assert flights(tmp_path) == flights(undisturbed)  # so the first was not flown twice


@pytest.mark.slow
def test_a_worker_that_dies_costs_only_its_flight(
    words, undisturbed, trap, start_module, until, tmp_path
):
    words = ["beetle", *words, "--workers", 2, "--out", tmp_path]
    campaign = start_module(*words)
    os.kill(int(until(trap.read_text)), signal.SIGKILL)
    assert campaign.wait() == 1
    kept, dead = flights(tmp_path)
    assert kept == flights(undisturbed)[0]
    assert (dead["end"], dead["passed"]) == ("worker_died", False)
    trap.unlink()
    assert start_module(*words).wait() == 0
    assert flights(tmp_path) == [kept, dead, flights(undisturbed)[1]]


@pytest.fixture
def cluster(start_module, until, tmp_path):
    """Starts a scheduler and its workers on loopback, and gives the address and the processes."""
    distributed = pytest.importorskip("distributed")
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

    def staff(count):
        file = tmp_path / "scheduler.json"
        scheduler = start_module("dask", "scheduler", *local, "--port", 0, "--scheduler-file", file)
        until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        assert address.startswith("tcp://127.0.0.1:")
        options = [*local, "--nthreads", 1, "--no-nanny", "--local-directory", tmp_path]
        workers = [start_module("dask", "worker", address, *options) for _ in range(count)]
        with distributed.Client(address, timeout=180) as client:
            client.wait_for_workers(count, timeout=180)
        return address, scheduler, workers

    return staff


@pytest.mark.slow
def test_dask_gives_the_same_results_though_a_worker_dies(
    words, undisturbed, trap, cluster, start_module, until, tmp_path
):
    address, _, workers = cluster(2)
    campaign = start_module("beetle", *words, "--scheduler", address, "--out", tmp_path / "out")
    holder = psutil.Process(int(until(trap.read_text))).ppid()
    (worker,) = (worker for worker in workers if worker.pid == holder)
    trap.unlink()
    worker.kill()
    assert campaign.wait() == 0
    assert flights(tmp_path / "out") == flights(undisturbed)


@pytest.mark.slow
def test_a_lost_scheduler_is_one_line(script, trap, cluster, start_module, until, tmp_path):
    address, scheduler, _ = cluster(1)
    words = ["campaign", script, "--runs", 1, "--seed", 1, "--scheduler", address]
    campaign = start_module("beetle", *words, "--out", tmp_path / "out", stderr=subprocess.PIPE)
    until(trap.read_text)
    scheduler.kill()
    error = campaign.communicate(timeout=180)[1].decode()
    assert campaign.returncode == 2 and "Traceback" not in error, error
    assert error.splitlines()[-1].startswith(f"beetle: lost {address}")


def test_a_hung_flight_is_stopped(script, trap):
    (job,) = make_plan([str(script)], 1, {}, seed=1, timeout=0.3).jobs
    outcome = fly(job)
    assert (outcome.end, outcome.lost, outcome.passed) == ("worker_hung", True, False)


def test_an_edited_input_makes_another_campaign_and_stops_this_one(tmp_path):
    tuning = tmp_path / "mine.yaml"
    tuning.write_text("base: default\n")
    before = make_plan(["hover"], 1, {}, tuning=str(tuning))
    assert make_plan(["hover"], 5, {}, tuning=str(tuning), seed=9).name == before.name
    tuning.write_text("base: paper\n")
    assert make_plan(["hover"], 1, {}, tuning=str(tuning)).name != before.name
    with pytest.raises(InputError, match=r"mine\.yaml has changed"):
        fly(before.jobs[0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("hover --runs 0", "1 to 100000"),
        ("hover --runs 100001", "1 to 100000"),
        ("hover hover --runs 1", "two scenarios named"),
        ("hovr --runs 1", "did you mean 'hover'"),
        ("hover --runs 1 --seed -1", "--seed"),
        ("hover --runs 1 --workers 0", "--workers"),
        ("hover --runs 1 --timeout nan", "--timeout"),
        ("hover --runs 1 --ranges robust", "did you mean 'robustness'"),
        ("hover --runs 1 --vary mass_scale=1,2", "plant.KEY=LOW,HIGH"),
        ("hover --runs 1 --ranges robustness --set plant.mass_scale=1", "also drawn"),
        ("hover --runs 1 --backend spinal", "spinal"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(
    arguments, message, command, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    status, _, error = command("campaign", *arguments.split())
    assert status == 2 and message in error
    assert not list(Path().iterdir())
