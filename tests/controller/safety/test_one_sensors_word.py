"""Under any single sensor fault, at any time and attitude, the rotors never stop in the air."""

import os
from dataclasses import replace

import numpy as np
import pytest

from beetle import Phase
from hw_interface.sim import link

pytestmark = pytest.mark.slow

KINDS = ("mocap_jump", "mocap_off", "mocap_frozen", "mocap_delay", "imu_off", "imu_garbage")
KINDS += ("servo_frozen", "esc_silent", "esc_garbage", "mocap_jump")
DRAWS = int(os.environ.get("BEETLE_FAULT_DRAWS", len(KINDS)))


def path(height, rpy_deg, seconds):
    return [{"t": 0, "position": [0, 0, height], "rpy_deg": rpy_deg}, {"t": seconds}]


@pytest.mark.parametrize("seed", range(DRAWS))
def test_a_random_fault(fly, monkeypatch, seed):
    random = np.random.default_rng(seed)
    seconds = float(random.choice([0.1, 0.4, 1.5, 99, 99]))
    fault = {"kind": KINDS[seed % len(KINDS)], "t": random.uniform(0, 9), "seconds": seconds}
    if fault["kind"] == "mocap_jump":
        size = random.choice([0.02, 0.1, 1, 30])
        fault["offset"] = (size * random.uniform(-1, 1, 3)).tolist()
        fault["rpy_deg"] = (min(180, 90 * size) * random.uniform(-1, 1, 3)).tolist()
    elif fault["kind"] == "mocap_delay":
        fault["delay"] = random.uniform(0.02, 0.4)

    # Faults count from arming here, so that they strike in take-off and landing too.
    arm, start = link.SimulatedLink.arm, link.SimulatedLink.start_scored
    monkeypatch.setattr(link.SimulatedLink, "start_scored", lambda _: None)
    monkeypatch.setattr(link.SimulatedLink, "arm", lambda self: (arm(self), start(self)))
    attitude = random.uniform(-180, 180, 3).tolist() if seed % 3 else [0, 0, 0]
    more = {"plant": "measured", "path": path(1.5, attitude, 1), "faults": [fault]}
    flown = fly(more=more, tuning=random.choice(["default", "default", "paper"]).item(), seed=seed)

    assert flown.ticks[-1].status.phase is Phase.DONE, (fault, flown.result.notes)
    assert flown.ticks[-1].truth.cog[2] - flown.ticks[0].truth.cog[2] < 0.05, (
        fault,
        flown.result.notes,
    )


def test_a_frozen_pose_is_not_believed_when_a_tick_brings_two(fly):
    moving = [{"t": 0, "position": [0, 0, 1]}, {"t": 2, "position": [0.8, 0, 1]}]
    frozen = {"kind": "mocap_frozen", "t": 0.5, "seconds": 99}
    flown = fly(more={"plant": "measured", "path": moving, "faults": [frozen]})
    flown.ended("mocap_lost").assert_landed()
    scored = [tick for tick in flown.ticks if tick.scored]
    assert scored[-1].time - scored[0].time == pytest.approx(0.5 + 0.5, abs=0.03)


def test_a_false_pose_on_the_floor_is_flown_through(fly):
    jump = {
        "kind": "mocap_jump",
        "t": 1,
        "seconds": 0.3,
        "offset": [0.5, 0, -1.7],
        "rpy_deg": [90, 0, 0],
    }
    assert fly(more={"path": path(2, [0, 0, 0], 2), "faults": [jump]}).result.passed


@pytest.mark.parametrize("press", [0, 8])
def test_work_on_the_floor_with_the_tool_down_is_no_crash(fly, press):
    down = [*path(0.6, [180, 0, 0], 0.1), {"t": 2, "position": [0, 0, 0.1]}, {"t": 6}]
    compliance = {"stiffness": [None, None, 0], "press": [0, 0, press], "travel": 0.15}
    flown = fly(more={"path": down, **({"compliance": compliance} if press else {})})
    assert flown.result.end == "completed"
    assert max(t.truth.external.force[2] for t in flown.ticks if t.scored) >= 0.9 * press


@pytest.mark.parametrize(("offset", "pitch"), [(0.7, 0), (3, 0), (1.5, 90)])
def test_a_gyro_that_the_poses_contradict_is_dropped(fly, offset, pitch):
    def biased(sensors):
        if sensors.time < 9:  # just after take-off, it would pass for poses with a wrong heading
            return sensors
        samples = (replace(s, gyro=(s.gyro[0] + offset, *s.gyro[1:])) for s in sensors.imu)
        return replace(sensors, imu=tuple(samples))

    fly(biased, when=Phase.TRACK, pitch=pitch, plant="measured").ended("imu_lost").assert_landed()
