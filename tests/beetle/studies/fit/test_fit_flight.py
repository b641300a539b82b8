"""The way of docs/fitting.md against the emulator, and what can be wrong with such a log."""

from contextlib import closing
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

import beetle
from beetle.errors import InputError
from beetle.inputs import plant_file
from beetle.inputs.site_file import EMULATOR_SITE, dump
from beetle.operator.board.emulation import simulated_robot
from beetle.results import log
from beetle.studies.fit import intake
from beetle.studies.fit.data.flight import read_flight
from beetle.studies.fit.data.record import Stream, Streams
from beetle.studies.fit.session import fit
from beetle.studies.tune.flying.intervals import load_intervals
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
    "rotor_gains": 0.01,
    "rotor_lag": 0.004,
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


def test_from_the_first_hover_to_a_tuned_robot(flown, command, tmp_path):
    brief, plant, tuning = (tmp_path / f"{name}.yaml" for name in ("brief", "plant", "tuning"))
    brief.write_text(BRIEF)
    hover = fly(tmp_path, brief, "default")
    status, _, error = command("fit", hover.path, "--out", plant)
    assert status == 2 and "too short" in error and "identify" in error

    mass = 1.05 * flown.header.robot.mass
    status, _, error = command("fit", flown.path.parent, "--mass", mass, "--out", plant)
    assert (status, error) == (0, "")
    fitted, hidden = plant_file.load(plant), plant_file.load(tmp_path / "hidden.yaml")
    for key, near in NEAR.items():
        assert getattr(fitted, key) == pytest.approx(getattr(hidden, key), abs=near), key
    assert set(NEAR) <= set(load_intervals(plant, fitted, ()))
    assert "Vibration" in plant.with_suffix(".html").read_text("utf-8")

    budget = "--flights", 1, "--runs", 2, "--workers", 1
    assert command("tune", brief, "--plant", plant, "--out", tuning, *budget)[0] == 0
    fly(tmp_path, brief, tuning)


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
