"""The way of docs/fitting.md against the emulator, and what can be wrong with such a log."""

from contextlib import closing
from dataclasses import replace
from itertools import islice
from pathlib import Path

import lab_bags
import numpy as np
import pytest
import yaml

import beetle
from beetle import log
from beetle.errors import InputError
from beetle.inputs import plant_file
from beetle.inputs.site_file import EMULATOR_SITE, dump
from beetle.operator.board.emulation import simulated_robot
from beetle.studies.fit import intake
from beetle.studies.fit.flight import read_flight
from beetle.studies.fit.record import Stream, Streams
from beetle.studies.fit.session import fit
from beetle.studies.tune import cases
from beetle.studies.tune.intervals import load_intervals
from hw_interface.spinal import link
from hw_interface.spinal.emulator.server import Emulator
from hw_interface.spinal.emulator.stepped import SteppedClock

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("fit")]

HIDDEN = """base: measured
mass_scale: 1.05
inertia_scale: 1.25
cog_offset: [0.004, 0.002, -0.003]
rotor_gains: [0.99, 1.07, 1.02, 1.05]
rotor_lag: 0.07
servo_dead_time: 0.025
servo_zeros_deg: [-2, 2.5, 1, -2]
tilt_loss_scale: 0.5
"""
NEAR = {
    "inertia_scale": 0.04,
    "cog_offset": 0.001,
    "rotor_gains": 0.017,  # their interval: a draught from below passes for a gain of all
    "rotor_lag": 0.008,  # the board is late to follow the battery, which no plant has
    "battery_sag": 0.05,
    "servo_dead_time": 0.006,
    "servo_zeros_deg": 0.8,
    "tilt_loss_scale": 0.1,
}
BRIEF = "path: [{t: 0, position: [0, 0, 0.6]}, {t: 0.5}]\n"


def fly(folder, scenario, tuning):
    """As on the real robot: the log has no truth and no plant."""
    hidden, site = folder / "hidden.yaml", folder / "site.yaml"
    hidden.write_text(HIDDEN)
    with (
        pytest.MonkeyPatch.context() as patch,
        simulated_robot(plant=str(hidden)) as robot,
        closing(Emulator(robot, EMULATOR_SITE)) as board,
    ):
        site.write_text(dump(board.site))
        patch.setattr(link, "Clock", lambda: SteppedClock(board))
        patch.setattr(link, "HANG_SECONDS", 60)
        options = {"tuning": tuning, "site": site, "yes": True, "out": folder, "report": False}
        result = beetle.run(scenario, backend="spinal", **options)
    assert result.passed and not robot.crashed
    return log.read(result.folder)


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    return fly(tmp_path_factory.mktemp("fit"), "identify", "default")


@pytest.fixture(scope="module")
def streams(flown):
    """Its first 25 s."""
    whole = vars(read_flight(flown))
    end = whole["servo"].times[0] + 25
    return Streams(**{name: part.only(part.times < end) for name, part in whole.items()})


@pytest.fixture
def fit_changed(flown, streams, monkeypatch):
    def run(**changes):
        monkeypatch.setattr(intake, "read_flight", lambda _: replace(streams, **changes))
        return fit([flown.path])

    return run


def test_from_the_first_hover_to_a_tuned_robot(flown, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    brief, plant, tuning = (tmp_path / f"{name}.yaml" for name in ("brief", "plant", "tuning"))
    brief.write_text(BRIEF)
    hover = fly(tmp_path, brief, "paper")
    status, _, error = command("fit", hover.path, "--out", plant)
    assert status == 2 and "too short" in error and "identify" in error

    mass = 1.05 * flown.header.robot.mass
    status, _, error = command("fit", flown.path.parent, "--mass", mass, "--out", plant)
    assert (status, error) == (0, "")
    fitted, hidden = plant_file.load(plant), plant_file.load(tmp_path / "hidden.yaml")
    for key, near in NEAR.items():
        assert getattr(fitted, key) == pytest.approx(getattr(hidden, key), abs=near), key
    assert np.ptp(np.divide(fitted.rotor_gains, hidden.rotor_gains)) < 0.01
    assert set(NEAR) <= set(load_intervals(plant, fitted, ()))
    assert "Vibration" in plant.with_suffix(".html").read_text("utf-8")

    # Three flights, with no margins and no time for a search, which the tests of `tune` have.
    monkeypatch.setattr(cases, "margins", lambda _: {})
    budget = "--minutes", 0.001, "--runs", 2, "--workers", 1
    status, text, error = command("tune", brief, "--plant", plant, "--out", tuning, *budget)
    assert status == 0 and "2 of 2" in text and "keys are drawn" in error
    fly(tmp_path, brief, tuning)


def test_an_imported_bag_fits(flown, command, tmp_path):
    bag = lab_bags.write(tmp_path / "lab.bag", as_the_lab_records(islice(flown.ticks(), 2500)))
    assert command("import", bag, "--out", tmp_path / "lab")[0] == 0
    found = fit([tmp_path / "lab"], mass=1.05 * flown.header.robot.mass).figures
    hidden = yaml.safe_load(HIDDEN)
    for key in ("inertia_scale", "cog_offset", "rotor_gains", "rotor_lag", "servo_dead_time"):
        assert found[key].value == pytest.approx(np.atleast_1d(hidden[key]), abs=2 * NEAR[key]), key


def as_the_lab_records(ticks):
    """Each message is recorded 2 ms after the time that it has here."""
    for tick in ticks:
        sensors, time = tick.sensors, tick.sensors.time
        head = {"header": {"stamp": lab_bags.stamp(time)}, "name": lab_bags.GIMBALS}
        for sample in sensors.imu:
            read = {"acc_data": sample.acc, "gyro_data": sample.gyro}
            yield "imu", time, {"stamp": lab_bags.stamp(sample.time), **read}
        for seen in sensors.mocap:
            pose = lab_bags.pose(seen.position, seen.orientation)
            yield "mocap/pose", time, {"header": {"stamp": lab_bags.stamp(seen.time)}, "pose": pose}
        if sensors.servo:
            yield "joint_states", time, {**head, "position": sensors.servo}
        if sensors.rpm:
            escs = {f"esc_telemetry_{n + 1}": {"rpm": round(r)} for n, r in enumerate(sensors.rpm)}
            yield "esc_telem", time, {"stamp": lab_bags.stamp(time), **escs}
        if sensors.volts:
            yield "battery_voltage_status", time, {"data": sensors.volts}
        yield "four_axes/command", time, {"base_thrust": tick.command.thrust}
        yield "gimbals_ctrl", time, {**head, "position": tick.command.servo}


@pytest.mark.thorough
def test_a_robot_of_six_rotors_fits_and_its_log_is_not_taken_for_ours(command, tmp_path):
    """From the first third of `identify`."""
    scenario = yaml.safe_load((Path(__file__).parents[4] / "scenarios/identify.yaml").read_text())
    scenario["path"] = [knot for knot in scenario["path"] if knot["t"] < 21]
    (tmp_path / "part.yaml").write_text(yaml.safe_dump(scenario))
    gains, out = [1.0, 1.06, 0.97, 1.03, 1.08, 0.95], tmp_path / "plant.yaml"
    sets = {"plant.rotor_gains": gains, "plant.rotor_lag": 0.06}
    flown = beetle.run(
        tmp_path / "part.yaml", robot="beetle_hex", set=sets, out=tmp_path, report=False
    )
    status, _, error = command("fit", flown.folder, "--out", out)
    assert status == 2 and "another robot" in error and "--robot beetle_hex" in error
    assert command("fit", flown.folder, "--out", out, "--robot", "beetle_hex")[0] == 0
    fitted = plant_file.load(out, rotors=6)
    assert fitted.rotor_gains == pytest.approx(gains, abs=0.025)
    assert fitted.rotor_lag == pytest.approx(0.06, abs=0.003)


def test_identify_keeps_the_whole_robot_in_a_2_m_cube(flown):
    places = np.array([tick.status.state.position for tick in flown.ticks() if tick.scored])
    assert abs(places - (0, 0, 1)).max() + flown.header.robot.reach < 1


def test_a_log_with_gaps_and_no_readings_fits_and_leaves_the_mass(fit_changed, streams):
    imu, mocap = streams.imu, streams.mocap
    found = fit_changed(
        rpm=Stream.of([], 4),
        volts=Stream.of([], 1),
        imu=imu.only(abs(imu.times - imu.times[3000]) > 0.2),
        mocap=mocap.only(np.arange(len(mocap)) % 2 == 0),
    )
    lag, mass, gains = (found.figures[key] for key in ("rotor_lag", "mass_scale", "rotor_gains"))
    assert lag.low < 0.07 < lag.high < lag.low + 0.04
    assert (mass.value[0], mass.shown) == (1.02, [False])
    assert (gains.high - gains.low > 0.15).all()  # as the mass is unknown
    assert "no rotor speeds" in found.warnings[0]


def test_an_imu_with_swapped_axes_is_refused(fit_changed, streams):
    with pytest.raises(InputError, match="do not show the same motion"):
        fit_changed(imu=Stream(streams.imu.times, streams.imu.values[[1, 0, 2, 4, 3, 5]]))


def test_rotor_speeds_that_are_garbage_are_refused(fit_changed, streams):
    speeds = streams.rpm.values.copy()
    speeds[2] = np.random.default_rng(0).uniform(1000, 15_000, len(streams.rpm))
    with pytest.raises(InputError, match="readings of rotor 3 do not follow"):
        fit_changed(rpm=Stream(streams.rpm.times, speeds))


def test_another_robot_under_our_name_is_refused(fit_changed, streams):
    """Its arms are numbered from another corner."""
    parts = {name: getattr(streams, name) for name in ("thrust", "servo", "angles", "rpm")}
    with pytest.raises(InputError, match="another robot"):
        fit_changed(**{k: Stream(s.times, np.roll(s.values, 1, axis=0)) for k, s in parts.items()})


def test_a_log_of_another_model_or_a_wild_mass_is_refused(flown):
    with pytest.raises(InputError, match="another robot: it has 4 rotors"):
        fit([flown.path], robot="beetle_hex")
    with pytest.raises(InputError, match="--mass 3050 is far from"):
        fit([flown.path], mass=3050.0)
    with pytest.raises(InputError, match="twice"):
        fit([flown.path, flown.path.parent])


@pytest.mark.parametrize(
    ("ticks", "cause"),
    [(0, "cut off, and too short"), (200, "never airborne"), (900, "too short and cut off")],
)
def test_the_start_of_a_log_is_refused(flown, tmp_path, ticks, cause):
    writer = log.LogWriter(tmp_path / "flight.mcap", flown.header)
    for tick in islice(flown.ticks(), ticks):
        writer.write(tick)
    writer.close(None)
    with pytest.raises(InputError, match=cause):
        fit([tmp_path])


def test_a_log_that_was_cut_off_late_is_taken_with_a_warning(flown, tmp_path):
    data = flown.path.read_bytes()
    (tmp_path / "flight.mcap").write_bytes(data[: len(data) * 2 // 5])
    assert "was cut off after" in intake.read([tmp_path], None, None)[2][0]
