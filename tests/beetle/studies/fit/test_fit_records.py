"""Real records, and servo bench logs as they are saved."""

import numpy as np
import pytest

from beetle import load_robot
from beetle.inputs import plant_file
from beetle.studies.fit.bench import read_bench
from beetle.studies.fit.knowledge import Knowledge, Unknown
from beetle.studies.fit.record import Stream
from beetle.studies.fit.session import fit
from beetle.studies.fit.stages.actuators import Lag
from plugins_py.laws import STEP, ServoLaw


def test_the_labs_servo_records_give_their_dead_time(shared):
    """They first move 30 to 40 ms after a step, and reach 10.4 to 11.1 rad/s."""
    found = fit(sorted((shared / "measured").glob("servo_*.csv")))
    assert 0.028 < found.figures["servo_round_trip"].value[0] < 0.04
    assert 10.2 < 10.9 * found.figures["servo_speed_scale"].value[0] < 11.1
    assert np.argmax(found.figures["servo_sticking"].value) == 1  # the one that is known for it


def test_each_of_the_labs_servo_records_fits_alone(shared):
    for record in (shared / "measured").glob("servo_*.csv"):
        trip = fit([record]).figures["servo_round_trip"]
        assert 0.025 < trip.value[0] < 0.045, record.name


def test_the_lag_estimator_gives_the_crazyflies_published_lag(shared):
    """Its authors find 0.072 s, with one lag for both directions."""
    data = (shared / "measured" / "crazyflie_arpl_log10.usdlog").read_bytes()
    layout = [("id", "<u2"), ("us", "<u8"), ("imu", "<f4", 6), ("motors", "<u4", 4)]
    rows = np.frombuffer(data.partition(b"motor.m4(I)\0")[2][:-4], layout)
    times = (rows["us"] - rows["us"][0]) / 1e6
    speeds = Stream(times, rows["motors"].T / 65536).at(np.arange(0, times[-1], STEP))
    flying = np.flatnonzero((rows["us"] > 35e6) & (rows["us"] < 65e6))
    tens = flying[: len(flying) // 10 * 10].reshape(-1, 10)
    upward = Stream(times[tens].mean(axis=1), rows["imu"][tens, 2].mean(axis=1)[None].astype(float))

    def total(thrusts):
        return np.array([[thrusts.sum(axis=0), np.ones(thrusts.shape[1])]])

    known = Knowledge()
    known.assume(Unknown("rotor_braking_scale", 1.0, 0.1))
    lag = Lag(speeds**2, 0.0, upward, np.ones(len(upward), dtype=bool), total)
    delay = Unknown("rotor_round_trip", 0.02, 0.03, low=0.0)  # the priors of a fit
    lag.fit(known, [delay, Unknown("rotor_lag", 0.04, 0.06, low=0.001)])
    assert known.values["rotor_lag"][0] == pytest.approx(0.072, rel=0.1)


@pytest.fixture(scope="module")
def bench():
    """Rows as the lab's logger writes them, of servos that are 50 ms late."""
    times = 0.01 * np.arange(500)
    asked = 0.6 * np.sin(2 * times**2) + 2 * (times > 3)
    law, angles, rows = ServoLaw(0.02, 9.0, 4, [0] * 4, 150, [0.02] * 4), np.zeros(4), []
    for time, now, late in zip(times, asked, np.append([0] * 5, asked), strict=False):
        rows.append([f"{figure:.6f}" for figure in (time, *angles, *[now] * 4)])
        for _ in range(4):
            angles = angles + STEP * np.array(law.rates([late] * 4, angles, STEP))
    return rows


def saved(path, rows, between=","):
    path.write_text("".join(between.join(row) + "\n" for row in rows))
    return path


def test_a_bench_log_fits_the_servos_alone(bench, command, tmp_path):
    out = tmp_path / "plant.yaml"
    out.write_text("base: ideal\n")
    status, text, _ = command("fit", saved(tmp_path / "a\nb: c.csv", bench), "--out", out)
    plant, measured = plant_file.load(out), plant_file.load("measured")
    trip = plant.command_delay + plant.servo_dead_time + plant.servo_reading_delay
    assert (status, trip) == (0, pytest.approx(0.05, abs=0.002))
    assert plant.servo_lag == pytest.approx(0.02, abs=0.002)
    assert plant.servo_speed_scale == pytest.approx(9 / 10.9, abs=0.01)
    assert plant.servo_sticking == pytest.approx([0.02] * 4, abs=0.002)
    assert (plant.rotor_lag, plant.command_delay) == (measured.rotor_lag, measured.command_delay)
    assert "not shown" in next(line for line in text.splitlines() if "command_delay" in line)
    assert (tmp_path / "plant.1.yaml").read_text() == "base: ideal\n"


def test_a_spreadsheets_bench_log_reads_like_the_loggers(bench, tmp_path):
    rows = [[cell.replace(".", ",") for cell in row[:6]] for row in bench[:200]]
    top = [["Bench 2, 2026-03-08"], ["t", "a1", "a2", "a3", "a4", "cmd"]]
    robot, warnings = load_robot(), []
    plain = read_bench(saved(tmp_path / "a.csv", bench[:200]), robot, warnings)
    for table, between in ((rows, ";"), ([*top, *rows], "\t"), ([*rows, ["2,0", "0,"]], " ")):
        sheet = read_bench(saved(tmp_path / "b.csv", table, between), robot, warnings)
        assert np.array_equal(sheet.angles.values, plain.angles.values)
        assert np.array_equal(sheet.servo.values, plain.servo.values)
    assert len(warnings) == 1 and "b.csv:201: the last row is cut off" in warnings[0]


@pytest.mark.parametrize(
    ("header", "order"),
    [
        ("cmd,t,a1,a2,a3,a4", "501234"),
        ("time,angle_1,angle_2,angle_3,angle_4,command,temperature", "012345x"),
        ("Note,Servo 4 (rad),Servo 3 (rad),Servo 2 (rad),Servo 1 (rad),Goal,Time [s]", "x432150"),
        ("t,q[0],qRef[0],q[1],qRef[1],q[2],qRef[2],q[3],qRef[3],servo_load_1", "015263748x"),
    ],
)
def test_a_header_may_reorder_a_bench_logs_columns_and_add_others(bench, tmp_path, header, order):
    bench = [
        [t, *(f"{float(c) + 0.01 * n:.6f}" for n, c in enumerate(r[:4])), *r[4:]] for t, *r in bench
    ]
    rows = [[row[int(n)] if n != "x" else "warm" for n in order] for row in bench]
    rows = [header.split(","), ["rad"] * len(order), *rows]
    plain = read_bench(saved(tmp_path / "a.csv", bench), load_robot(), [])
    named = read_bench(saved(tmp_path / "b.csv", rows), load_robot(), [])
    assert np.array_equal(named.angles.values, plain.angles.values)
    assert np.array_equal(named.servo.values, plain.servo.values)


def test_a_bench_logs_header_gives_units_and_pairs_servos_by_name(tmp_path):
    times = np.arange(100) / 100
    asked = np.outer(times > 0.3, [0.06, 0.07, 0.08, 0.09])
    names = "time_ms,angle_fl,angle_rl,angle_rr,angle_fr"
    names += "".join(f",cmd_{name} [deg]" for name in ("fl", "fr", "rl", "rr"))
    table = np.column_stack([1000 * times, asked, np.degrees(asked[:, [0, 3, 1, 2]])])
    np.savetxt(tmp_path / "a.csv", table, delimiter=",", header=names, comments="")
    read = read_bench(tmp_path / "a.csv", load_robot(), [])
    assert read.servo.times == pytest.approx(times) and read.servo.values == pytest.approx(asked.T)


def test_a_bench_log_may_start_far_from_its_command_and_at_200_hz(tmp_path):
    """As the lab's do: the servos stand where the last run left them, and are read at 100 Hz."""
    times, law = 0.005 * np.arange(600), ServoLaw(0.02, 9.0, 4, [0] * 4, 150, [0.02] * 4)
    asked, angles, rows = 2 * np.sin(3 * times), np.full(4, -3.4), []
    for n, late in enumerate(np.append([-3.4] * 8, asked)[:600]):
        read = angles if n % 2 == 0 else rows[-1][1:5]
        rows.append([times[n], *read, *[asked[n]] * 4])
        for _ in range(2):
            angles = angles + STEP * np.array(law.rates([late] * 4, angles, STEP))
    np.savetxt(tmp_path / "a.csv", rows, delimiter=",")
    found = fit([tmp_path / "a.csv"]).figures
    assert found["servo_round_trip"].value[0] == pytest.approx(0.04, abs=0.004)
    assert found["servo_speed_scale"].value[0] == pytest.approx(9 / 10.9, abs=0.01)
    assert found["servo_reading_rate"].value[0] == 100


def test_no_other_kind_of_file_is_overwritten(bench, command, tmp_path):
    (out := tmp_path / "hover.yaml").write_text("script: mine.py\n")
    status, _, error = command("fit", saved(tmp_path / "a.csv", bench), "--out", out)
    assert status == 2 and "is a scenario" in error and len(list(tmp_path.iterdir())) == 2


def test_only_our_own_page_is_replaced(bench, command, tmp_path):
    words = "fit", saved(tmp_path / "a.csv", bench[:200]), "--out", tmp_path / "index.yaml"
    (page := tmp_path / "index.html").write_text("<!doctype html>\n<p>Mine")
    status, _, error = command(*words)
    assert status == 2 and "index.html" in error and len(list(tmp_path.iterdir())) == 2
    assert page.read_text().endswith("Mine")
    page.unlink()
    assert command(*words)[0] == command(*words)[0] == 0


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda rows: rows[:30], "too short"),
        (lambda rows: [], "too short"),
        (lambda rows: [row[:5] for row in rows], "5 columns"),
        (lambda rows: [*rows[:9], rows[9][:3], *rows[10:]], "a.csv:10: 3 columns"),
        (lambda rows: [["t", "cmd", *"abcd"], *rows], "out of order"),
        (lambda rows: [["t", "a2", "a1", "a3", "a4", *"wxyz"], *rows], "out of order"),
        (lambda rows: [[*row, "41"] for row in rows], "or a header that names them"),
        (lambda rows: [[str(n), *row[1:]] for n, row in enumerate(rows)], "times in seconds"),
        (lambda rows: [[*r[:3], "0.1", *r[4:]] for r in rows[:300]], "of servo 3 do not follow"),
        (lambda rows: rows[::-1], "backwards"),
        (lambda rows: [[*row[:5], "0.1"] for row in rows], "hardly moves"),
        (lambda rows: [[r[0], *(str(57 * float(c)) for c in r[1:])] for r in rows], "radians"),
        (lambda rows: [[*r[:5], str(-float(r[5]))] for r in rows[:300]], "do not follow"),
    ],
)
def test_a_bad_bench_log_is_refused(bench, command, tmp_path, change, cause):
    out = tmp_path / "plant.yaml"
    status, _, error = command("fit", saved(tmp_path / "a.csv", change(bench)), "--out", out)
    assert status == 2 and cause in error and not out.exists()
