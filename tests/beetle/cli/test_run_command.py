"""Real flights, through the real command."""

import csv
import json
import resource
import runpy
import signal
import subprocess
import sys
from dataclasses import replace
from importlib.metadata import version
from math import hypot
from pathlib import Path
from xml.etree import ElementTree

import pytest

import beetle
from beetle import log
from beetle.cli import main
from controller.core import Controller

EXAMPLES = Path(__file__).parents[3] / "examples"
SHORT = "path: [{t: 1, position: [0, 0, 0.8]}]\n"
# Says when it is two seconds in, and then waits there until it is told to go on.
WAITS = """
from beetle import *
def script(flight):
    hold = Reference(Trajectory.hold(Pose((0, 0, 0.8))))
    while True:
        if flight.time == 2:
            print("flying", flush=True)
            input()
        yield hold
"""


@pytest.fixture
def cli(capsys):
    def call(*args):
        with pytest.raises(SystemExit) as leaving:
            main(args)
        return leaving.value.code, *capsys.readouterr()

    return call


def rows(path):
    with Path(path).open() as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        (["run", "cartweel"], "did you mean 'cartwheel'"),
        (["run", "hover", "--set", "wrold=empty"], "did you mean 'world'"),
        (["run", "hover", "--backend", "mujoco"], "no backend 'mujoco'"),
        (["run", "hover", "--out", "file/runs"], "cannot write to file/runs"),
        (["run", "hover", "--junit", "file/j.xml"], "cannot write to file"),
        (["export", "file", "--csv", "x.csv"], "not a beetle flight log"),
        (["run", "hover", "--sed", "1"], "--seed"),
        (["run", "hover", "--seed", "x"], "see `beetle run --help`"),
        (["export", "file"], "--csv"),
        (["fly"], "no command 'fly'"),
    ],
)
def test_bad_input_is_one_line_and_exit_2_with_nothing_flown(cli, write, tmp_path, args, cause):
    write("file", "text")
    status, out, err = cli(*args)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


def test_a_missing_compiler_is_one_line_and_exit_2(start, tmp_path):
    child = start("run", "hover", env={"PATH": "", "BEETLE_CACHE": str(tmp_path / "cache")})
    _, err = child.communicate(timeout=120)
    assert (child.returncode, err.count("\n")) == (2, 1)
    assert "no C compiler" in err


def test_help_and_version(cli):
    assert cli("--version")[:2] == (0, f"beetle {version('beetle')}\n")
    for name in ("run", "campaign", "board"):
        status, out, _ = cli(name, "--help")
        assert status == 0 and f"beetle {name}" in out


def test_help_shows_every_command_once_under_the_users_steps(cli):
    status, out, _ = cli("--help")
    groups = [group.splitlines() for group in out.split("\n\n")[2:]]
    steps = {title: [line.split()[0] for line in lines] for title, *lines in groups}
    assert status == 0
    assert ", ".join(steps) == "Install, Fly, Watch, Bring your own robot, Fit, Tune, Arm"
    modules = Path(sys.modules["beetle.cli"].__file__).parent.glob("*.py")
    commands = {path.stem for path in modules if "\napp = " in path.read_text()}
    shown = [name for names in steps.values() for name in names]
    assert sorted(shown) == sorted(commands - {"onboard"})  # which is a part of `board`


def test_list_names_the_papers_experiments(cli):
    status, out, _ = cli("list", "--names")
    assert status == 0
    assert {"hover", "pitch_roll_360", "cartwheel", "singular_steps"} <= set(out.split())


@pytest.mark.slow
def test_a_pass_and_a_failure_with_all_their_files(cli, write):
    odd = '<b>a & "b" [red]\x1b'
    write("...yaml", SHORT + "pushes: [{t: 0.5, seconds: 0.2, force: [1, 0, 0]}]")
    write(f"{odd}.yaml", SHORT + "expect: {position_rmse_m: 1e-6}")
    status, out, _ = cli("run", "...yaml", f"{odd}.yaml", "--junit", "ci/j.xml", "--seed", "3")
    assert status == 1
    assert "1 of 2 passed" in out and "[red]" in out and "\x1b" not in out

    good, bad = ElementTree.parse("ci/j.xml").iter("testcase")
    assert good.find("failure") is None
    assert bad.get("name") == odd.replace("\x1b", "\ufffd")
    assert "position_rmse_m" in bad.find("failure").get("message")
    assert sorted(path.name for path in Path("runs").iterdir()) == [odd[:-1] + "_", "__"]
    assert "<b>a &" not in Path("runs", odd[:-1] + "_", "report.html").read_text()

    result = json.loads(Path("runs/__/result.json").read_text())
    expected = {"format": 1, "scenario": "..", "backend": "embedded", "tuning": "default"}
    expected |= {"plant": "realistic", "seed": 3, "passed": True, "end": "completed"}
    assert expected.items() <= result.items()
    assert 0 < result["tick_ms"]["median"] <= result["tick_ms"]["p99"] <= result["tick_ms"]["max"]

    assert cli("export", "runs/__/flight.mcap", "--csv", "runs/__/flight.mcap")[0] == 2
    assert cli("export", "runs/__/flight.mcap", "--csv", "a.csv")[0] == 0
    table = rows("a.csv")
    scored = [row for row in table if row["scored"] == "1"]
    assert len(table) == round(result["sim_seconds"] * 100)
    assert [float(row["t"]) for row in scored] == [n / 100 for n in range(101)]
    for axis, rmse in zip("xyz", result["rmse"]["position_m"], strict=True):
        errors = [float(row[f"tool_{axis}"]) - float(row[f"ref_{axis}"]) for row in scored]
        assert hypot(*errors) / len(errors) ** 0.5 == pytest.approx(rmse)
    pushed = [float(row["t"]) for row in scored if float(row["true_fx"]) > 0.5]
    assert (pushed[0], len(pushed)) == (pytest.approx(0.5, abs=0.011), 20)
    assert {row["object"] for row in table} == {""}
    for row in (table[0], table[-1]):  # on the ground, with the rotors off
        assert (float(row["tool_z"]), row["thrust_1"]) == (pytest.approx(0.38, abs=0.01), "0.0")


@pytest.mark.slow
def test_the_same_seed_gives_the_same_flight(write):
    def commands(seed):
        ticks = []
        beetle.run(write("s.yaml", SHORT), seed=seed, out=None, progress=ticks.append)
        return [(tick.sensors, tick.command, tick.truth) for tick in ticks]

    assert commands(1) == commands(1) != commands(2)


@pytest.mark.slow
def test_a_controller_with_two_rotors_swapped_fails_with_a_named_reason():
    def miswired(robot, tuning, volume):
        a, b, c, d = robot.rotor_positions
        return Controller(replace(robot, rotor_positions=(c, b, a, d)), tuning, volume)

    result = beetle.run("hover", controller=miswired, out=None)
    assert not result.passed
    assert result.end in ("crashed", "lost_control", "takeoff_failed")


@pytest.mark.slow
def test_a_controller_that_disarms_in_the_air_has_not_landed(write):
    class Drops(Controller):
        def step(self, sensors, reference):
            if not reference.land:
                return super().step(sensors, reference)
            self.status = replace(self.status, phase=beetle.Phase.DONE)
            return beetle.Command()

    result = beetle.run(write("s.yaml", SHORT), controller=Drops, out=None)
    assert (result.end, result.passed) == ("crashed", False)


@pytest.mark.slow
def test_a_rotor_of_the_wrong_sign_exits_1_with_a_named_reason(cli, write):
    status, out, _ = cli("run", "hover", "--set", "plant.rotor_gains.0=-1", "--no-report")
    end = json.loads(Path("runs/hover/result.json").read_text())["end"]
    assert status == 1
    assert end in ("crashed", "lost_control", "takeoff_failed") and end in out


@pytest.mark.slow
def test_ctrl_c_lands_leaves_a_log_and_flies_no_more(start, write, tmp_path):
    child = start("run", write("s.py", WAITS), "hover", "--junit", "j.xml", stdin=subprocess.PIPE)
    assert child.stdout.readline() == "flying\n"
    child.send_signal(signal.SIGINT)
    child.communicate("\n", timeout=120)
    opened = log.read(tmp_path / "runs" / "s")
    *_, last = opened.ticks()
    assert (child.returncode, opened.result.end, last.status.phase) == (1, "interrupted", "done")
    assert not (tmp_path / "runs" / "hover").exists()
    assert ElementTree.parse("j.xml").find("testsuite").get("errors") == "1"


@pytest.mark.slow
def test_a_killed_flight_exports_and_reports_up_to_its_last_second(start, write, cli):
    child = start("run", write("s.py", WAITS), stdin=subprocess.PIPE)
    assert child.stdout.readline() == "flying\n"
    with pytest.raises(subprocess.TimeoutExpired):
        child.wait(0.5)
    child.kill()
    child.wait()
    assert cli("export", "runs/s", "--csv", "a.csv")[0] == 0
    assert 1.49 <= float(rows("a.csv")[-1]["t"]) <= 2
    assert cli("report", "runs/s/flight.mcap")[0] == 0
    assert "cut_short" in Path("runs/s/report.html").read_text()


@pytest.mark.slow
def test_a_full_disk_does_not_end_the_flight(start, write, tmp_path):
    def small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    beetle.run(write("s.yaml", SHORT), out=None)  # the solver is compiled without the limit
    child = start("run", "s.yaml", preexec_fn=small_files)
    out, err = child.communicate(timeout=120)
    result = json.loads((tmp_path / "runs/s/result.json").read_text())
    assert (result["end"], err) == ("completed", "")
    assert "flight.mcap is incomplete: File too large" in result["notes"][0]
    assert "incomplete" in out and "report.html was not written" in out
    assert len(list(log.read(tmp_path / "runs" / "s").ticks())) > 100


@pytest.mark.slow
@pytest.mark.thorough
def test_a_flight_ten_times_as_long_takes_the_same_memory(tmp_path):
    code = """
import resource, beetle
for seconds in (1, 1, 120):
    result = beetle.run("hover", set={"path.1.t": seconds}, report=False)
    print(result.sim_seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000)
"""
    out = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    _, _, short, before, long, after = map(float, out.split())
    assert long > 10 * short
    assert after < before + 5 < 500  # MB; keeping the ticks would take 50 more


@pytest.mark.slow
def test_the_examples_fly():
    law = runpy.run_path(str(EXAMPLES / "own_law.py"))["Geometric"]
    assert beetle.run("hover", law=law, set={"path.1.t": 2}, out=None).passed
    assert beetle.run(EXAMPLES / "give_way.yaml", tuning=EXAMPLES / "fast.yaml", out=None).passed
