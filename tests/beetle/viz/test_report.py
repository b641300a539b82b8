import gzip
import json
import re
import subprocess
import sys
from base64 import b64decode
from dataclasses import replace
from math import degrees, nan, pi, sin
from time import sleep

import numpy as np
import pytest

import beetle
from beetle import log
from beetle.flight.preparation import prepare
from beetle.viz.report import write_report
from beetle.viz.report.summary import labels
from controller.types.reference import Reference, Trajectory
from controller.types.rotation import from_rpy
from controller.types.signals import Command, Phase, Pose, Sensors, State, Status, Wrench

SPIKE = 777


@pytest.fixture(scope="module")
def header():
    return prepare("hover").header


def made_up(path, header, count, events=()):
    """Flies along x at 0.1 m/s, yawed 90°, 3 mm high and 0.02 rad off in roll. Scored from 5 s."""
    turned = from_rpy(0, 0, pi / 2)
    line = Trajectory.through([(0, Pose((0, 0, 1), turned)), (1e4, Pose((1e3, 0, 1), turned))])
    writer = log.LogWriter(path, header)
    for index in range(count):
        time, wave = index / 100 - 1, sin(index * index)
        tool = Pose((0.1 * time, 0, 1.003), from_rpy(0.02, 0, pi / 2))
        noise = Wrench((wave,) * 3, (wave,) * 3)
        state = State(tool.position, orientation=tool.orientation)
        status = Status(Phase.TRACK, None, state, tool, noise, noise, events=events)
        sensors = Sensors(time + 5, servo=(wave,) * 4, volts=nan if index == 3 else 24 + wave)
        command = Command((8 + wave,) * 4, (wave,) * 4)
        step_ms = 25.0 if index == SPIKE else 1 + wave / 2
        writer.write(
            log.Tick(sensors, Reference(line, time), command, status, None, time >= 0, step_ms)
        )
        # No flight makes ticks this fast: left behind, the writer would take it for a stalled disk.
        while writer._queue.qsize() > 10 and not writer.problem:
            sleep(0.001)
    writer.close()
    assert writer.problem is None
    return path


def curves(page, title):
    """The traces of the small plot with this title."""
    for text in re.findall(r'<script type="application/json">(.*?)</script>', page):
        figure = json.loads(text)
        for note in figure["layout"].get("annotations", ()):
            if note["text"] == title:
                traces = [t for t in figure["data"] if t["xaxis"] == note["xref"].split()[0]]
                return [np.array([t["x"], t["y"]], float) for t in traces if t["name"] != "limit"]
    raise LookupError(title)


def test_the_plots_show_the_known_errors_from_the_start_of_the_scored_part(header, tmp_path):
    write_report([made_up(tmp_path / "a.mcap", header, 300)], tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text()
    for title, value in [
        ("z error (mm)", 3),
        ("roll error (°)", degrees(0.02)),
        ("yaw error (°)", 0),
    ]:
        ((times, values),) = curves(page, title)
        scored = np.isfinite(values)
        assert values[scored] == pytest.approx(value, abs=1e-4)
        assert times[scored][[0, -1]] == pytest.approx([0, 1.99])
    order = ["FAILED", "Criterion", ">Tracking<", ">Actuators<", ">Wrenches<", ">Events<"]
    assert sorted(order, key=page.index) == order


def test_flights_are_laid_over_each_other_with_what_differs(header, command, tmp_path):
    heavy = replace(header, plant_values=header.plant_values | {"mass_scale": 1.25})
    logs = made_up(tmp_path / "a.mcap", header, 150), made_up(tmp_path / "b.mcap", heavy, 200)
    assert command("report", *logs, "--out", tmp_path)[0] == 0
    page = (tmp_path / "comparison.html").read_text()
    assert [times[-1] for times, _ in curves(page, "z error (mm)")] == [0.49, 0.99]
    assert "<td>plant.mass_scale</td><td>1.02</td><td>1.25</td>" in page
    assert "plant.noise_scale" not in page and "■ plant.mass_scale=1.25" in page


def story_of(tmp_path, fault, **settings):
    (scenario := tmp_path / "s.yaml").write_text(
        f"plant: measured\npath: [{{t: 0, position: [0, 0, 1.2]}}, {{t: 3}}]\nfaults: [{fault}]"
    )
    page = (beetle.run(scenario, out=tmp_path, set=settings).folder / "report.html").read_text()
    return page, " ".join(re.findall(r"<li>(.*?)</li>", page))


@pytest.mark.slow
def test_a_failed_flight_tells_the_fault_the_rejection_and_the_landing(tmp_path):
    fault = "{t: 1, seconds: 60, kind: mocap_jump, offset: [0, 0, -1.2]}"
    page, story = story_of(tmp_path, fault, **{"plant.mass_scale": 1.05})
    told = [
        r"1\.00 s, scenario: mocap_jump for 60 s: by \(0, 0, -1\.2\) m",
        r"1\.0\d s, sensor: motion capture was rejected .* up to 1\.[23]\d\d m",
        r"1\.5\d s, controller: mocap_lost",
        r"began to descend at .* stopped the rotors at",
        r"touched ground::ground at 0\.\d\d m/s",
    ]
    assert re.search(".*".join(told), story), story
    assert "--set plant.mass_scale=1.05" in page and "1.5, ended early" in page
    ((times, misses),) = curves(page, "mocap minus estimate: z (mm)")
    assert misses[(times > 1.1) & (times < 1.4)][0] == pytest.approx(-1200, abs=10)
    ((times, errors),) = curves(page, "z error (mm)")
    assert np.isfinite(errors[(times > 1.6) & (times < 3)]).all() and times[-1] > 3
    packed = re.search(r'class="data" type="application/gzip">(.*?)<', page)[1]
    assert json.loads(gzip.decompress(b64decode(packed)))["start"] == pytest.approx(1.5, abs=0.05)


@pytest.mark.slow
def test_a_dead_rotor_is_named_and_its_speed_is_plotted(tmp_path):
    page, story = story_of(tmp_path, "{t: 1, seconds: 60, kind: rotor_weak, arm: 3, scale: 0}")
    assert "rotor_weak for 60 s: arm 3, thrust times 0" in story and "rotor 3 has stopped" in story
    (_, command), (times, measured) = curves(page, "rotor 3 (1000 rpm)")
    assert np.nanmax(measured[times > 2]) < 2.5 < np.nanmax(measured[times < 1]) < command.max() + 1


def test_a_refused_arming_stops_no_rotors(tmp_path):
    _, story = story_of(tmp_path, "", **{"plant.battery_volts": 19})
    assert "it never started the rotors" in story and "stopped" not in story


@pytest.mark.slow
def test_a_completed_flight_tells_the_error_that_failed_and_the_odometrys_jump(tmp_path):
    fault = "{t: 1, seconds: 60, kind: mocap_jump, offset: [0.2, 0, 0]}"
    settings = {"pose_source": "vio", "expect.attitude_rmse_deg": 0.001}
    page, story = story_of(tmp_path, fault, **settings)
    jump = re.search(r"1\.\d\d s, sensor: the odometry jumped by (\S+) m", story)
    assert float(jump[1]) == pytest.approx(0.2, abs=0.02)
    assert "the attitude error was at its largest" in story and "touched" not in story
    assert "· vio odometry ·" in page and "Position RMSE by the odometry" in page


def test_a_cause_is_told_once(header, tmp_path):
    events = "rotors stopped: it lies", "lost_control: rotors stopped: it lies"
    write_report([made_up(tmp_path / "a.mcap", header, 1, events)], tmp_path / "a.html")
    assert (tmp_path / "a.html").read_text().count("rotors stopped: it lies</td>") == 1


def test_flights_are_named_by_what_sets_each_apart(header, tmp_path):
    def named(scale=1.02, **fault):
        faults = [{"t": 1, "seconds": 60, "arm": 1, **fault}] if fault else []
        values = header.scenario_values | {"faults": faults}
        plant = header.plant_values | {"mass_scale": scale}
        return log.Log(tmp_path, replace(header, scenario_values=values, plant_values=plant), None)

    weak = [named(kind="rotor_weak", arm=arm) for arm in (1, 2)]
    assert labels([named(), *weak, named(kind="servo_stuck"), named(2.6)]) == [
        *("no faults", "rotor_weak A", "rotor_weak B", "servo_stuck"),
        "plant.mass_scale=2.6, no faults",
    ]
    assert labels([named(), named(2.6), named(kind="imu_off")]) == [
        *("hover", "plant.mass_scale=2.6", "imu_off")
    ]


@pytest.mark.parametrize("count", [0, 1, 50])
def test_a_flight_that_never_began_still_reports(header, command, tmp_path, count):
    made_up(tmp_path / "flight.mcap", header, count)
    assert command("report", tmp_path)[0] == 0
    assert "FAILED" in (tmp_path / "report.html").read_text()


def test_bad_input_is_one_line_and_overwrites_nothing(header, command, tmp_path):
    path = made_up(tmp_path / "a.mcap", header, 5)
    before = path.read_bytes()
    (tmp_path / "text.mcap").write_text("no log")
    for words, message in [
        ([path, "--out", path], ".html"),
        ([tmp_path / "text.mcap"], "not a beetle flight log"),
        ([tmp_path / "absent"], "no such log"),
        ([path] * 9, "1 to 8"),
        ([path, "--out", path / "a.html"], "a.html"),
    ]:
        status, _, error = command("report", *words)
        assert status == 2 and message in error and error.count("\n") == 1
    assert path.read_bytes() == before


@pytest.mark.slow
def test_a_flight_killed_in_the_air_reports_up_to_its_last_second(command, start_module, tmp_path):
    (tmp_path / "killed.py").write_text(
        "import os, signal\n"
        "from beetle import Pose, Reference, Trajectory\n"
        "def script(flight):\n"
        "    hold = Trajectory.hold(Pose((0, 0, 0.7)))\n"
        "    while flight.time < 2.37:\n"
        "        yield Reference(hold, flight.time)\n"
        "    os.kill(os.getpid(), signal.SIGKILL)\n"
    )
    assert start_module("beetle", "run", tmp_path / "killed.py", "--out", tmp_path).wait() == -9
    assert command("report", tmp_path / "killed")[0] == 0
    page = (tmp_path / "killed" / "report.html").read_text()
    assert "FAILED" in page and "ended cut_short" in page
    ((times, values),) = curves(page, "z error (mm)")
    assert 1.37 <= times[-1] <= 2.37 and np.isfinite(values[-1])


@pytest.mark.slow
def test_ten_times_the_flight_takes_the_same_memory_and_keeps_its_one_slow_tick(header, tmp_path):
    # The process's own high-water mark: getrusage would count what pytest held when it forked.
    measure = (
        "import sys, pathlib, beetle.viz.report as r; log = pathlib.Path(sys.argv[1]);"
        "r.write_report([log], log.with_suffix('.html'));"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    peaks, sizes = [], []
    for count in (2_900, 29_000):
        path = made_up(tmp_path / f"{count}.mcap", header, count, events=("x" * 500,))
        peaks.append(int(subprocess.check_output([sys.executable, "-c", measure, path])))
        sizes.append(path.with_suffix(".html").stat().st_size)
    assert peaks[1] < peaks[0] + 5000  # kB
    assert sizes[1] < min(1.05 * sizes[0], 5e6)
    page = path.with_suffix(".html").read_text()
    ((times, values),) = curves(page, "tick time (ms)")
    assert (times[values.argmax()], values.max()) == (pytest.approx(SPIKE / 100 - 1), 25)
    assert "28801 more events" in page
