"""The measured plant, from command to reading, against the lab's bench records."""

from dataclasses import replace
from math import pi

import numpy as np
import pytest
from sim_worlds import open_link, run

from controller.types.signals import TICK, Command, Wrench
from hw_interface.model.plant import PLANTS
from hw_interface.model.scene import load_scene
from hw_interface.sim.effects.rotor_air import RotorAir
from hw_interface.sim.engine import EngineState
from hw_interface.sim.thrust_loss import tilt_loss

MEASURED = PLANTS["measured"]
OFF = (0.0,) * 4
SETTLING = 14  # rows: an excerpt starts in mid-motion, and our servo at rest


@pytest.fixture
def record(shared):
    def read(name):
        path = shared / "measured" / f"{name}.csv"
        return np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")

    return read


def readings(plant, commands, start):
    """Row k is what has been read by the time that command k is sent, as in the lab's logs."""
    link = open_link(plant)
    rows = [run(link, Command(OFF, (start,) * 4), 60)[-1].servo]
    rows += [link.exchange(Command(OFF, (angle,) * 4)).servo for angle in commands[:-1]]
    return np.array(rows)


def servo_record(record, name, plant):
    rows = record(name)
    real = np.column_stack([rows[f"a{number}"] for number in (1, 2, 3, 4)])
    return real, readings(plant, rows["cmd"].tolist(), float(rows["cmd"][0]))


@pytest.mark.parametrize(
    ("name", "rate", "rms"),
    [
        ("servo_sine_1p5Hz_0p9rad", 100, 0.015),
        ("servo_sine_3p6Hz_0p2rad_50Hz_feedback", 50, 0.025),
        ("servo_sine_4Hz_small", 100, 0.008),
    ],
)
def test_servos_follow_the_sines_better_than_a_first_order_lag(record, name, rate, rms):
    def error(plant):
        real, ours = servo_record(record, name, replace(plant, servo_reading_rate=rate))
        fresh = slice(SETTLING, None, 100 // rate)
        # Without each servo's standing offset, which depends on what came before the excerpt.
        return np.sqrt(np.var((ours - real)[fresh], axis=0).mean())

    assert error(MEASURED) < min(rms, error(PLANTS["realistic"]) / 1.5)


def test_the_second_servo_is_the_worst_at_small_commands(record):
    real, ours = (
        np.std(angles[SETTLING:], axis=0)
        for angles in servo_record(record, "servo_sine_4Hz_small", MEASURED)
    )
    assert real.argmin() == ours.argmin() == 1
    assert np.delete(ours, 1) == pytest.approx(np.delete(real, 1), rel=0.1)


def test_a_large_step_starts_speeds_up_and_arrives_as_on_the_bench(record):
    real, ours = servo_record(record, "servo_step_7rad", MEASURED)

    def row_at(angles, travelled):
        return np.median(np.argmax(angles - angles[0] > travelled, axis=0))

    for travelled in (0.01, 0.1, 0.5, 3.5, 6.9):
        assert abs(row_at(ours, travelled) - row_at(real, travelled)) <= 1
    assert 10.4 < np.diff(ours, axis=0)[15:55].mean() / TICK < 11.1
    assert 0.01 < ours.max() - 3.5 < 0.054
    assert np.abs(ours[-1] - 3.5).max() < 0.054


def test_commands_of_a_hundredth_of_a_radian_move_a_servo_one_count_at_most():
    commands = 0.011 * np.sin(np.arange(100) * 0.1)
    at_zero = replace(MEASURED, servo_zeros_deg=OFF)
    assert np.ptp(readings(at_zero, commands.tolist(), 0.0), axis=0).max() < 1.5 * 2 * pi / 4096


def bench_rotor(before, after, ticks):
    """Rotor 1's thrust, rpm and reaction torque in each tick of a step, on a fixed stand."""
    still = dict.fromkeys(("thrust_noise", "common_thrust_noise", "room_air_speed"), 0.0)
    plant = replace(MEASURED, **still, ground_effect=0.0, cog_offset=(0, 0, 0))
    scene = load_scene(plant=plant)
    robot, law = scene.robot, scene.actuators.rotor_law()
    air, rows = RotorAir(scene, plant, np.random.default_rng(0)), []
    law.lagged[0] = before
    for command in [before] + [after] * ticks:
        sent, zero = Command((command, 0, 0, 0), OFF), (0, 0, 0)
        state = EngineState(
            ((zero, zero),), zero, (1, 0, 0, 0), OFF, tuple(law.lagged), Wrench(), None
        )
        extra, _ = air.wrench(state, sent, plant.battery_volts, zero)
        thrust = law.step(sent.thrust, TICK)[0]
        rpm = 1000 * np.sqrt((law.lagged[0] - robot.thrust_offset) / robot.thrust_per_krpm2)
        rows.append((thrust, rpm, robot.torque_per_thrust * thrust - extra.torque[2]))
    return np.array(rows[1:]).T


@pytest.mark.parametrize(
    ("name", "first_row", "before", "after"),
    # The start's first 0.1 s, from standstill to idle, is no part of a flight.
    [("rotor_bench_spinup", 11, 0.2, 7.4), ("rotor_bench_brake", 2, 7.6, 0.0)],
)
def test_a_rotor_follows_the_bench(record, name, first_row, before, after):
    rows = record(name)
    rows = rows[rows["row_from_state_change"] >= first_row]
    thrust, rpm, torque = bench_rotor(before, after, len(rows))
    steady = record("rotor_bench_brake")
    scatter = steady["fz"][steady["row_from_state_change"] < 0].std()  # the force sensor's own
    assert np.sqrt(np.mean((thrust + rows["fz"]) ** 2)) < scatter
    late = round(MEASURED.rpm_reading_delay / TICK)
    # A repeated reading is stale, and the bench's rotor brakes on below an armed one's idle.
    telling = ((np.diff(rows["rpm"], prepend=0) != 0) & (rows["rpm"] > 1670))[late:]
    assert np.sqrt(np.mean((rpm[:-late] - rows["rpm"][late:])[telling] ** 2)) < 600
    peak = max if after > before else min
    assert peak(torque) == pytest.approx(peak(rows["mz"]), rel=0.35)
    assert torque[:8].mean() == pytest.approx(rows["mz"][:8].mean(), rel=0.35)


def test_rotor_speeds_are_read_as_coarsely_as_on_the_bench():
    link = open_link(MEASURED)
    rpm = np.array([sensors.rpm[0] for sensors in run(link, Command((7.6,) * 4), 230)[30:]])
    assert rpm.mean() == pytest.approx(7900, rel=0.01)
    assert rpm.std() == pytest.approx(60, rel=0.2)
    assert rpm / 14.3 == pytest.approx(np.round(rpm / 14.3))
    assert 0.3 < np.mean(np.diff(rpm) == 0) < 0.45


@pytest.mark.parametrize(("propeller", "spin"), [("normal", 1), ("reverse", -1)])
def test_thrust_falls_with_tilt_as_on_the_bench(record, propeller, spin):
    rows = [row.tolist() for row in record("thrust_vs_tilt_beetle_art") if row[0] == propeller]
    totals = {row[1]: sum(row[2:]) for row in rows}
    for degrees, total in totals.items():
        assert tilt_loss(np.radians(degrees), spin) == pytest.approx(
            1 - total / totals[0], abs=0.01
        )
