"""What a fit knows and predicts: a hover, contact, a further flight, and other laws than ours."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

import beetle
from beetle import log
from beetle.errors import InputError
from beetle.inputs import plant_file
from beetle.studies.fit.evidence import Evidence
from beetle.studies.fit.flight import airborne, read_flight
from beetle.studies.fit.outcome import Prediction
from beetle.studies.fit.prediction import FurtherFlight
from beetle.studies.fit.proof.trial import try_one
from beetle.studies.fit.record import Record
from beetle.studies.fit.session import fit

LEAN = "path: [{t: 0, position: [0, 0, 0.7]}, {t: 2, rpy_deg: [50, 0, 0]}, {t: 4}]\n"


def fly(folder, text, **options):
    (folder / "flight.yaml").write_text(f"plant: measured\n{text}")
    return beetle.run(folder / "flight.yaml", out=folder, report=False, **options).folder


def test_the_evidence_of_a_cone_of_attitudes_is_its_cap_of_the_sphere():
    ups = np.random.default_rng(0).normal(size=(3, 20_000))
    ups = ups[:, ups[2] > np.cos(np.radians(50)) * np.linalg.norm(ups, axis=0)]
    evidence = Evidence.of(ups, 0.6 + 0 * ups, 0 * ups)
    assert evidence.lean_deg == pytest.approx(50, abs=0.2) and not evidence.is_calm
    assert evidence.share_of_all == pytest.approx((1 - np.cos(np.radians(70))) / 2, abs=0.015)
    assert evidence.speed == pytest.approx(0.6 * np.sqrt(3))


def test_a_prediction_fails_if_it_ends_early_or_is_worse_than_no_fit_and_than_noise():
    def path(x, ticks=100):
        return np.tile([x, 0, 0, 1, 0, 0, 0.0], (ticks, 1))

    def failure(fitted, in_draughts):
        return Prediction(None, path(0), path(0.01), fitted, in_draughts, None).failure

    assert failure(path(0.005), path(0.005)) is None
    assert "less well" in failure(path(0.02), path(0.021))
    assert failure(path(0.02), path(0.05)) is None
    assert "only 0.5 s of its 1.0 s" in failure(path(0, 50), path(0))
    assert "only 0.0 s" in failure(path(0, 0), path(0, 0))


@pytest.mark.slow
def test_a_hovers_fit_is_doubtful_and_says_how_well_it_predicts(command, tmp_path):
    hover = fly(tmp_path, "path: [{t: 0, position: [0, 0, 0.7]}, {t: 13}]\n")
    hover = shutil.move(hover, tmp_path / "hover")
    lean, out = fly(tmp_path, LEAN, seed=5), tmp_path / "plant.yaml"
    status, _, error = command("fit", hover, "--check", hover, "--out", out)
    assert status == 2 and "is also fitted" in error
    status, text, error = command("fit", hover, "--check", lean, "--out", out)
    assert status == 0 and "too calm a flight" in error and "Doubtful" in text
    share = float(text.partition(" % of that flight")[0].split()[-1])
    assert 10 < share < 35  # it passes 20° after a fifth of its time
    unfitted = next(line.split() for line in text.splitlines() if "  unfitted" in line)
    assert float(unfitted[1]) < 10 and float(unfitted[3][:-1]) < 1  # which is the plant that flew
    assert "(doubtful: too calm a flight)" in out.read_text() and plant_file.load(out).residual
    assert "Doubtful" in out.with_suffix(".html").read_text("utf-8")


@pytest.mark.slow
def test_a_flight_is_flown_again_with_its_own_tuning_and_tool(tmp_path):
    """A soft tuning with no learning stands far from its reference on a heavy robot."""
    (plant := tmp_path / "heavy.yaml").write_text("base: ideal\nmass_scale: 1.1\n")
    soft = {"tuning.learning.enabled": False, "tuning.nmpc.weights.position": [300, 300, 300]}
    flown = fly(tmp_path, f"tool: brush\n{LEAN}", plant=plant, set=soft)
    errors = FurtherFlight.read(flown, None, None).predict(plant).errors
    assert errors["fitted"].position_mm < 2 and errors["unfitted"].position_mm > 20
    flight = log.read(flown)
    theirs = log.LogWriter(tmp_path / "flight.mcap", replace(flight.header, law="theirs"))
    theirs.close(None)
    with pytest.raises(InputError, match="--tuning"):
        FurtherFlight.read(tmp_path, None, None)


@pytest.mark.slow
def test_a_further_flight_with_a_fault_is_doubted_and_a_damaged_one_refused(tmp_path):
    flown = fly(tmp_path, f"{LEAN}faults: [{{t: 3, seconds: 60, kind: mocap_off}}]\n")
    (doubt,) = FurtherFlight.read(flown, None, None).doubts()
    assert "ended as mocap_lost" in doubt
    data = bytearray((flown / "flight.mcap").read_bytes())
    data[len(data) // 2 : len(data) // 2 + 20_000] = bytes(20_000)
    (flown / "flight.mcap").write_bytes(data)
    with pytest.raises(InputError, match="is damaged"):
        FurtherFlight.read(flown, None, None)


@pytest.mark.slow
def test_what_a_force_sensor_feels_is_not_free_flight(tmp_path):
    """It pushes with 1.5 N from 2 to 3 s, while the tool's weight has turned by 50°."""
    push = "pushes: [{t: 2, seconds: 1, ramp: 0.1, force: [1.5, 0, 0]}]\n"
    flight = log.read(fly(tmp_path, f"tool: sensing_brush\n{LEAN}{push}"))
    streams, start = read_flight(flight), next(t.time for t in flight.ticks() if t.scored)
    record = Record([streams])
    times = record.time - record.spans[0][0] + streams.servo.times[0] - start
    free = airborne(record, flight.header.robot)
    assert not free[(times > 1.9) & (times < 3.1)].any()
    assert free[(abs(times - 2.5) > 1) & (times > 0) & (times < 4)].all()
    with pytest.raises(InputError, match="has contact"):
        FurtherFlight.read(flight.path, None, None)


@pytest.mark.slow
def test_a_log_on_odometry_is_refused_as_such(tmp_path):
    flown = fly(tmp_path, "pose_source: lio\npath: [{t: 0, position: [0, 0, 0.7]}, {t: 0.1}]\n")
    with pytest.raises(InputError, match="has odometry and no motion capture"):
        fit([flown])


@pytest.mark.thorough
def test_two_flights_predict_a_third_under_other_laws(tmp_path):
    errors = try_one(100, tmp_path).errors  # not one of the manual's plants
    assert min(np.divide(errors["unfitted"], errors["fitted"])) >= 3
