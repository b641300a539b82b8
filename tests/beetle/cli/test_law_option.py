"""`--law FILE.py:NAME`, in each command that takes it."""

import json
import shlex
import shutil
import sys
from math import hypot
from pathlib import Path

import pytest

from beetle import log
from beetle.studies.campaign.flight import fly
from beetle.studies.campaign.journal import open_journal
from beetle.studies.campaign.plan import make_plan
from beetle.studies.margins import trial
from beetle.studies.pool.job_files import JobFiles
from beetle.studies.stress.plan import make_stress_plan

EXAMPLE = Path(__file__).parents[3] / "examples" / "own_law.py"
HOP = "path: [{t: 0, position: [0, 0, 0.6]}, {t: 0.3}]\n"
LAW = """
from pathlib import Path
from beside_the_law import Predictive as Mine

Path("ran").touch()

def broken(robot, tuning):
    raise KeyError("gain")

class Mute:
    def __init__(self, robot, tuning): ...

class Greedy(Mute):
    def command(self, status, reference, model, truth): ...
"""


@pytest.fixture
def files(write, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    write("hop.yaml", HOP)
    write("laws/mine.py", LAW)
    write("laws/beside_the_law.py", EXAMPLE.read_text())
    write("laws/typo.py", "x = 1\nclass :\n")
    yield
    sys.modules.pop("beside_the_law", None)


@pytest.mark.parametrize(
    "words", ["run --check", "campaign --runs 1", "margins", "stress --runs 1"]
)
@pytest.mark.parametrize(
    ("law", "message"),
    [
        ("laws/mine.py", "expected FILE.py:NAME"),
        ("laws/yours.py:Mine", "no file 'laws/yours.py'"),
        ("laws/typo.py:Mine", "laws/typo.py:2: "),
        ("laws/mine.py:mute", "did you mean 'Mute'"),
        ("laws/mine.py:broken", "laws/mine.py:8: KeyError"),
        ("laws/mine.py:Mute", "no method `command"),
        ("laws/mine.py:Greedy", "must take (status, reference)"),
    ],
)
def test_a_bad_law_is_refused_in_one_line_before_anything_flies(
    files, command, words, law, message
):
    status, _, error = command(*words.split(), "hop.yaml", "--law", law)
    assert status == 2 and message in error and error.count("\n") == 1
    assert not Path("runs").exists()


@pytest.mark.slow
def test_the_log_names_the_law_and_runs_it_only_when_asked(files, command):
    law = "laws/mine.py:Mine"
    status, out, _ = command("run", "hop.yaml", "--law", law, "--no-report")
    assert status == 0 and f"law {law}" in out
    assert json.loads(Path("runs/hop/result.json").read_text())["law"] == law
    assert log.read("runs/hop").header.law == law
    Path("ran").unlink()
    assert command("report", "runs/hop")[0] == 0 and law in Path("runs/hop/report.html").read_text()
    status, _, error = command("replay", "runs/hop")
    assert status == 2 and "--law" in error and not Path("ran").exists()
    assert "identical" in command("replay", "runs/hop", "--law", law)[1]
    assert command("replay", "runs/hop", "--law", f"{EXAMPLE}:Geometric")[0] == 1


@pytest.mark.slow
def test_every_study_flies_the_law_even_where_its_files_are_missing(files):
    law = f"{Path('laws/mine.py').absolute()}:Mine"
    inputs = trial.Inputs("hop.yaml", law=law)
    margins = trial.fly(inputs)
    assert margins.position_rmse_m != trial.fly(trial.Inputs("hop.yaml")).position_rmse_m
    (job,) = make_plan(["hop.yaml"], 1, {}, law=law, keep_logs="all").jobs
    stress = make_stress_plan(
        ["hop.yaml"], lambda _: inputs, runs=1, seed=0, searches=0, timeout=600
    )
    packed = JobFiles.pack(job.files)
    shutil.rmtree("laws")
    flown, probed = (fly(one, None, packed) for one in (job, stress.cases[0].job("hop", 0)))
    assert flown.position_rmse_m == probed.position_rmse_m == margins.position_rmse_m
    assert all(f"--law {shlex.quote(law)}" in one.command for one in (margins, flown, probed))
    with open_journal(Path("out"), {}) as journal:
        journal.add(flown)
    assert hypot(*log.read("out/logs/hop/0").result.rmse.position_m) == flown.position_rmse_m


def test_another_law_or_an_edited_neighbour_makes_another_campaign(files):
    def settings(law):
        return make_plan(["hop.yaml"], 1, {}, law=law).settings

    before = settings("laws/mine.py:Mine")
    assert settings("laws/mine.py:Mine") == before != settings(None)
    assert settings(f"{EXAMPLE}:Geometric") != settings(f"{EXAMPLE}:Predictive")
    Path("laws/beside_the_law.py").write_text(EXAMPLE.read_text() + "# edited\n")
    assert settings("laws/mine.py:Mine")["input_files"] != before["input_files"]


def test_a_laws_own_package_and_weights_are_inputs_of_its_campaign(files, write):
    write("laws/own_net/__init__.py", "from . import layers\n")
    write("laws/own_net/layers.py", "GAIN = 1\n")
    write("laws/weights.txt", "1")
    write("laws/unused.txt", "1")
    reads = "import own_net\nPath(__file__).with_name('weights.txt').read_text()\n"
    write("laws/learnt.py", LAW + reads)
    plan = make_plan(["hop.yaml"], 1, {}, law="laws/learnt.py:Mine")
    names = {Path(path).name for path in plan.jobs[0].files}
    assert {"layers.py", "weights.txt"} <= names and not names & {"unused.txt", "ran"}
    write("laws/weights.txt", "2")
    assert make_plan(["hop.yaml"], 1, {}, law="laws/learnt.py:Mine").settings != plan.settings
