"""Each fault kind ends as docs/plants.md promises, in a whole flight on the measured plant."""

import json
import os
from math import degrees, dist

import pytest

import beetle
from controller.types.rotation import tilt
from hw_interface.sim.faults import SETTINGS

pytestmark = pytest.mark.slow

TURN = [
    {"t": 0, "position": [0, 0, 1.2], "rpy_deg": [0, 0, 0]},
    {"t": 3, "position": [0.6, 0, 1.2], "rpy_deg": [0, 90, 0]},
    {"t": 4},
]
INVERTED = [{"t": 0, "position": [0, 0, 1.2], "rpy_deg": [0, 180, 0]}, {"t": 3}]
REST = 60  # of the flight
BACKEND = os.environ.get("BEETLE_FAULTS_BACKEND", "embedded")  # ci/fly.sh sets gazebo

# kind, seconds, settings, the ending, and the largest error in metres until then
OUTCOMES = [
    ("mocap_off", REST, {}, "mocap_lost", 0.05),
    ("mocap_frozen", 0.3, {}, "completed", 0.05),
    ("mocap_frozen", REST, {}, "mocap_lost", 0.05),
    ("mocap_jump", 0.3, {}, "completed", 0.05),
    ("mocap_jump", REST, {"offset": [0, 0, 0], "rpy_deg": [0, 0, 180]}, "mocap_lost", 0.05),
    ("mocap_delay", REST, {}, "completed", 0.05),
    ("mocap_delay", REST, {"delay": 0.7}, "mocap_lost", 0.05),
    ("imu_off", 0.05, {}, "completed", 0.05),
    ("imu_off", REST, {}, "imu_lost", 0.05),
    ("imu_garbage", REST, {}, "imu_lost", 0.05),
    ("command_delay", REST, {}, "completed", 0.05),
    ("command_loss", 0.25, {}, "completed", 0.05),
    ("command_loss", REST, {"share": 0.5}, "completed", 0.05),
    ("command_loss", 0.5, {}, "commands_lost", 0.1),
    ("servo_stuck", REST, {}, "servo_stuck", 0.05),
    ("servo_frozen", REST, {}, "telemetry_lost", 0.05),
    ("servo_limp", REST, {}, "servo_stuck", 0.05),
    ("esc_shifted", REST, {}, "telemetry_lost", 0.05),
    ("esc_garbage", REST, {"bytes": 2}, "telemetry_lost", 0.05),
    ("esc_garbage", REST, {"bytes": 4}, "telemetry_lost", 0.05),
    ("esc_garbage", REST, {"bytes": 7}, "telemetry_lost", 0.05),
    ("esc_silent", REST, {}, "telemetry_lost", 0.05),
    ("esc_garbage", REST, {}, "telemetry_lost", 0.05),
    ("rotor_weak", REST, {"scale": 0}, "rotor_stuck", 0.25),
    ("rotor_weak", REST, {}, "completed", 0.1),
    ("rotor_weak", REST, {"scale": 0.5}, "rotor_stuck", 0.25),
    ("battery_sag", REST, {}, "battery_low", 0.05),
    ("wind", REST, {}, "completed", 0.1),
]


@pytest.fixture
def fly(tmp_path, run_from_the_air):
    def fly(path, kind, seconds, **settings):
        """The result, the largest error in the scored part, and every tick."""
        file = tmp_path / "fault.yaml"
        fault = {"t": 1, "seconds": seconds, "kind": kind, **settings}
        file.write_text(json.dumps({"plant": "measured", "path": path, "faults": [fault]}))
        ticks = []
        if BACKEND == "embedded":
            result = run_from_the_air(file, ticks.append)
        else:
            result = beetle.run(file, backend=BACKEND, out=None, progress=ticks.append)
        errors = [dist(t.truth.tool.position, t.target.position) for t in ticks if t.scored]
        return result, max(errors), ticks

    return fly


@pytest.mark.parametrize(("kind", "seconds", "settings", "end", "limit"), OUTCOMES)
def test_outcome(fly, kind, seconds, settings, end, limit):
    result, error, ticks = fly(TURN, kind, seconds, **settings)
    assert result.end == end
    assert " ".join(result.notes).count(f"{end}: ") == (end != "completed")
    assert error < limit
    last = ticks[-1]
    assert last.status.phase is beetle.Phase.DONE
    assert last.truth.cog[2] < 0.14
    assert degrees(tilt(last.truth.tool.orientation)) < 5
    standing = [t for t in ticks if t.status.phase is beetle.Phase.LAND and t.truth.cog[2] < 0.13]
    assert len(standing) < 500  # ticks with the rotors running


def test_every_kind_has_an_outcome_that_is_tested():
    assert {kind for kind, *_ in OUTCOMES} == set(SETTINGS)


def test_a_mocap_gap_while_inverted_is_flown_through(fly):
    result, error, ticks = fly(INVERTED, "mocap_off", 0.3)
    gap = [tick for tick in ticks if tick.scored][101:131]
    assert not any(tick.sensors.mocap for tick in gap)
    assert all(degrees(tilt(tick.truth.tool.orientation)) > 175 for tick in gap)
    assert result.end == "completed"
    assert error < 0.1


def test_a_blind_landing_stops_soon_after_it_touches(fly):
    result, _, ticks = fly(INVERTED, "mocap_off", REST)
    landing = [tick for tick in ticks if tick.status.phase is beetle.Phase.LAND]
    touch = next(tick for tick in landing if tick.truth.external.force[2] > 1)
    assert result.end == "mocap_lost"
    assert landing[-1].time - touch.time < 2
    assert dist(touch.truth.cog, ticks[-1].truth.cog) < 0.6


def test_a_lasting_loss_of_commands_is_named_and_the_robot_crashes(fly):
    result, _, ticks = fly(TURN, "command_loss", REST)
    assert ticks[-1].status.failsafe == "commands_lost"
    assert (result.end, result.passed) == ("crashed", False)
