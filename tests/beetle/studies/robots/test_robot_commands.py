"""A user's robot through the commands, from its writing to a campaign on another machine."""

import csv
import json
import shutil
from dataclasses import replace
from math import pi
from pathlib import Path

import pytest

import beetle
from beetle import log as logs
from beetle.flight.backend import Backend
from beetle.flight.preparation import prepare
from beetle.log.score import Score
from beetle.operator.board.emulation import site_for
from beetle.studies.campaign.flight import Outcome, fly
from beetle.studies.campaign.plan import make_plan
from beetle.studies.pool.job_files import JobFiles
from beetle.studies.robots import comparison, table
from beetle.viz.report.digest import digest
from hw_interface.model.robots.finding import MODEL

NEW = ("robot", "new", "--arm-length", 0.35, "--mass", 3)
HOLD = "path:\n  - {t: 0, position: [0, 0, 0.8]}\n  - {t: 0.2}\n"


@pytest.fixture(autouse=True)
def elsewhere(write):
    """In an empty working folder."""


class Spinning:
    """Spins each rotor at a thrust of its own, too weakly to leave the ground."""

    def __init__(self, robot, *_):
        self.arms, self.status = range(1, robot.rotors + 1), beetle.Status()

    def step(self, sensors, reference):
        if sensors.time < 0.05:
            return beetle.Command()
        self.status = beetle.Status(beetle.Phase.TRACK if sensors.time < 1 else beetle.Phase.DONE)
        return beetle.Command(tuple(n / 4 for n in self.arms), tuple(n / 10 for n in self.arms))


def test_a_new_robot_has_the_arms_that_were_asked_for_and_is_never_overwritten(command):
    assert command(*NEW, "--azimuths-deg", 30, -100, 170, 100, -35, "--out", "mine")[0] == 0
    status, out, _ = command("robot", "check", "mine", "--json")
    found = json.loads(out)
    assert (status, found["faults"], found["hovering"]["attitudes"]) == (0, [], 1)
    assert found["robot"]["rotor_spins"] == [1, -1, 1, -1, 1]
    assert "  2      -100.0 " in command("robot", "check", "mine")[1]
    status, _, error = command(*NEW, "--rotors", 3, "--out", "mine")
    assert (status, beetle.load_robot("mine").rotors) == (2, 5) and "already exists" in error


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--rotors 9", "from 3 to 8 rotors, not 9"),
        ("", "either --rotors"),
        ("--rotors 4 --azimuths-deg 0 120 240", "either --rotors"),
        ("--azimuths-deg 0 40 80", "a gap of 280°"),
        ("--azimuths-deg 0,0,120,240", "0° apart"),
        ("--rotors 4 --max-thrust 5", "a rotor needs 7.3 N"),
        ("--rotors 4 --mass nan", "mass must be"),
    ],
)
def test_a_robot_that_cannot_be_built_is_refused(command, words, cause):
    status, _, error = command(*NEW, *words.split(), "--out", "mine")
    assert status == 2 and cause in error and not Path("mine").exists()


def test_check_warns_of_a_weak_robot_and_refuses_what_a_flight_does(command):
    command(*NEW, "--rotors", 4, "--max-thrust", 12, "--out", "mine")
    status, out, _ = command("robot", "check", "mine")
    assert status == 0 and "warning: too little thrust to hover at every attitude" in out
    model = Path("mine/model.sdf")
    model.write_text(model.read_text().replace("<xyz>1 0 0", "<xyz>-1 0 0"))
    for words in (
        ("robot", "check"),
        ("run", "hover", "--check", "--robot"),
        ("design", "--robot"),
    ):
        status, _, error = command(*words, "mine")
        assert status == 2 and "'servo_1' is reversed" in error


def test_a_scenario_names_its_robot_and_tool_beside_itself(command, write):
    command(*NEW, "--rotors", 7, "--out", "lab/mine")
    write("lab/drill.sdf", (MODEL / "tools/ball.sdf").read_text().replace("0.103", "0.203"))
    fault = "faults: [{t: 0, seconds: 1, kind: servo_stuck, arm: 7}]"
    scenario = write("lab/s.yaml", f"{HOLD}robot: mine\ntool: drill.sdf\n{fault}")
    setup = prepare(scenario, set=["plant.rotor_gains.6=0.5"])
    assert setup.scene.robot.mass == pytest.approx(3.1)
    assert setup.scene.actuators.gains == (1.03, 0.97, 1.02, 0.96, 1.03, 0.97, 0.5)
    with pytest.raises(beetle.InputError, match=r"s\.yaml:6: arm must lie between 1 and 6, not 7"):
        prepare(scenario, robot="beetle_hex")
    with pytest.raises(beetle.InputError, match=r"--robot: no robot 'hex'; .*beetle_hex"):
        prepare(scenario, robot="hex")


def test_a_log_holds_every_rotor_and_outlives_its_robot(command):
    command(*NEW, "--rotors", 7, "--out", "mine")
    result = beetle.run("hover", robot="mine", plant="ideal", controller=Spinning, report=False)
    shutil.rmtree("mine")
    assert command("export", result.folder, "--csv", "f.csv")[0] == 0
    row = list(csv.DictReader(Path("f.csv").read_text().splitlines()))[90]
    assert [float(row[f"{name}_7"]) for name in ("thrust", "servo")] == [1.75, 0.7]
    assert float(row["angle_7"]) == pytest.approx(0.7, abs=1e-3) and None not in row
    kept = digest(logs.read(result.folder), 200)
    assert kept.signal("thrust", 6)[1].max() == 1.75 and not len(kept.signal("thrust", 7)[1])
    assert command("report", result.folder, "--out", "r.html")[0] == 0
    assert "servo 7 (°)" in Path("r.html").read_text()


def test_energy_is_torque_times_speed(header, make_tick):
    score = Score(header)
    for n in range(100):
        score.add(make_tick(n, command=beetle.Command((7.854, 7.854, 7.854, 0))))
    result = score.result("completed", 0)
    # 0.1283 × 8² - 0.3572 = 7.854 N at 8000 rpm, for one second.
    assert result.shaft_energy_j == pytest.approx(3 * 0.0165 * 7.854 * 8000 * pi / 30)
    assert result.peak_thrust_n == 7.854


def test_the_board_takes_four_rotors_in_its_own_order(command):
    real = {"backend": Backend("spinal"), "tuning": "paper"}
    command(*NEW, "--azimuths-deg", 0, 90, 180, 270, "--out", "plus")
    command(*NEW, "--azimuths-deg", 45, -45, -135, 135, "--out", "clockwise")
    assert prepare("hover", robot="plus", **real).scene.robot.rotors == 4
    with pytest.raises(beetle.InputError, match=r"output 2 is the rear left arm, but .* at -45°"):
        prepare("hover", robot="clockwise", **real)
    for words in (
        ("run", "hover", "--backend", "spinal", "--tuning", "paper"),
        ("board", "emulate"),
    ):
        status, _, error = command(*words, "--robot", "beetle_hex")
        assert status == 2 and "4 ESCs, and this robot has 6 rotors" in error


@pytest.mark.parametrize("mass", [1.5, 8])
def test_the_emulators_motors_suit_the_robot(command, mass):
    command(*NEW, "--rotors", 4, "--mass", mass, "--out", "mine")
    robot = beetle.load_robot("mine")
    motors = site_for(robot).motors
    for volts, thrust in robot.thrust_ceiling:
        assert motors.ceiling(volts) == pytest.approx(thrust, rel=0.03)
    assert 4 * motors.force_landing_thrust < 0.81 * mass * robot.gravity


@pytest.mark.slow
def test_a_worker_that_lacks_the_users_files_flies_the_same_flight(write, tmp_path, monkeypatch):
    lab = tmp_path / "lab"
    shutil.copytree(MODEL, lab / "mine")
    write(
        "lab/library/crate/model.sdf", '<sdf><model name="crate"><static>1</static></model></sdf>'
    )
    room = (MODEL.parents[1] / "worlds/empty.sdf").read_text()
    write("lab/room.sdf", room.replace("</world>", "<include><uri>crate</uri></include></world>"))
    write("lab/drill.sdf", (MODEL / "tools/brush.sdf").read_text())
    write("lab/base.yaml", "base: default")
    write("lab/tuning.yaml", "base: base.yaml")
    write("lab/deep/s.yaml", f"{HOLD}world: ../room.sdf\ntool: {lab}/drill.sdf")
    monkeypatch.setenv("GZ_SIM_RESOURCE_PATH", str(lab / "library"))
    (job,) = make_plan(
        ["lab/deep/s.yaml"], 1, {}, tuning="lab/tuning.yaml", robot=f"{lab}/mine"
    ).jobs
    here, job_files = fly(job), JobFiles.pack(job.files)
    shutil.rmtree(lab)
    assert here.end == "completed" and fly(job, job_files=job_files) == here


def test_a_comparison_keeps_refusals_and_failures_apart_from_its_figures(tmp_path):
    def workers(jobs):
        for job in reversed(jobs):
            flown = Outcome(job.scenario, job.seed, {}, job.command(), "completed", passed=True)
            figures = {"shaft_energy_j": 1000.0 + 1000 * job.seed, "peak_thrust_n": 9.0 - job.seed}
            if "5-rotors" in job.command():
                yield replace(flown, end="refused", passed=False, note="too <weak>")
            else:
                yield replace(
                    flown,
                    end="crashed" if job.seed == 2 else flown.end,
                    passed=job.seed < 2,
                    **figures,
                )

    settings = comparison.Settings(
        ("hover",), (4, 5), 3.0, 0.3, 3, 0, "default", "ideal", "embedded"
    )
    found = comparison.compare(settings, tmp_path, workers, lambda line: None)
    assert [beetle.load_robot(r.folder).mass for r in found.robots] == pytest.approx([3, 3])
    lines = [" ".join(line.split()) for line in table.as_text(found).splitlines()]
    assert "hover 4 2 of 3 - - 1.50 9.0 1 crashed" in lines and "hover 5 refused - - - -" in lines
    table.write_page(found, tmp_path / "page.html")
    assert "hover with 5 rotors: too &lt;weak&gt;" in (tmp_path / "page.html").read_text()
    with pytest.raises(beetle.InputError, match="no tuning"):
        comparison.compare(replace(settings, tuning="nope"), tmp_path, workers, print)


def test_urdf_is_sent_to_the_importer(command, write):
    write("r.urdf", '<robot name="r"><link name="body"/></robot>')
    for line in (("robot", "check"), ("run", "hover", "--robot")):
        status, _, err = command(*line, "r.urdf")
        assert status == 2 and "beetle robot import r.urdf --out" in err


def test_a_link_that_takes_the_default_inertia_is_named_by_the_check_and_the_flight(command, write):
    link = '<link name="tool"><inertial><mass>0.06</mass></inertial></link>'
    point = '<frame name="tool_point" attached_to="tool"/>'
    write("t.sdf", f'<sdf version="1.10"><model name="t">{link}{point}</model></sdf>')
    words = "t.sdf:1: the link 'tool' has no <inertia>, so it takes SDF's default of 1 kg·m²"
    assert words in command("robot", "check", "beetle_art_omni", "--tool", "t.sdf")[1]
    assert words in prepare("hover", set=["tool=t.sdf"]).scenario.warnings[0]


def test_the_servos_travel_limits_the_attitudes_and_the_paths(command, write):
    write("short.sdf", (MODEL / "model.sdf").read_text().replace("3.927", "1.57"))
    hovering = json.loads(command("robot", "check", "short.sdf", "--json")[1])["hovering"]
    # No rotor can push downward, which leaves at most half of all attitudes.
    assert 0.4 < hovering["attitudes"] < 0.5
    for pitch, refused in ((75, False), (180, True)):
        write(
            "a.yaml",
            f"path: [{{t: 0, position: [0, 0, 1.5]}}, {{t: 6, turn_deg: [0, {pitch}, 0]}}]",
        )
        status, _, err = command("run", "a.yaml", "--robot", "short.sdf", "--check")
        assert (status == 2, "travel of ±90°" in err) == (refused, refused)
