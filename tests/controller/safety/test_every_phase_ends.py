"""No flight goes on for ever, and no robot stays armed on the floor."""

from dataclasses import replace
from math import isfinite, nan

import pytest

from beetle import Phase
from controller.estimation.motion import Motion
from controller.safety.touchdown import Touchdown
from hw_interface.sim.crash import CrashDetector

pytestmark = pytest.mark.slow


def spoil_the_filter(monkeypatch, start, seconds):
    update = Motion.update

    def spoilt(self, sensors, *more):
        update(self, sensors, *more)
        if start < sensors.time < start + seconds:
            self._kernel["covariance"][0, 0] = self._kernel["estimate"][4] = nan

    monkeypatch.setattr(Motion, "update", spoilt)


def test_an_estimate_that_is_once_not_finite_is_taken_back_and_the_robot_lands(fly, monkeypatch):
    spoil_the_filter(monkeypatch, 9.005, 0.02)
    fly(pitch=90).ended("estimate_failed").assert_landed()


def test_one_that_stays_so_stops_the_rotors(fly, monkeypatch):
    spoil_the_filter(monkeypatch, 9.005, 99)
    monkeypatch.setattr(CrashDetector, "update", lambda *_: False)  # the real robot has none
    flown = fly().ended("estimate_failed")
    assert flown.ticks[-1].time == pytest.approx(9.3, abs=0.03)
    assert all(isfinite(sum(tick.command.thrust + tick.command.servo)) for tick in flown.ticks)


def test_a_landing_whose_touchdown_is_never_seen_has_a_deadline(fly, monkeypatch):
    monkeypatch.setattr(Touchdown, "landed", lambda *_: False)
    flown = fly().ended("landing_failed")
    flown.assert_landed()
    landing = [tick.time for tick in flown.ticks if tick.status.phase is Phase.LAND]
    assert landing[-1] - landing[0] < 12


@pytest.mark.parametrize("lost", [{}, {"mocap": ()}, {"imu": ()}, {"mocap": (), "imu": ()}])
@pytest.mark.parametrize("pitch", [0, 120])
def test_a_robot_that_has_fallen_is_disarmed_whatever_sensors_it_has_left(
    fly, monkeypatch, lost, pitch
):
    monkeypatch.setattr(CrashDetector, "update", lambda *_: False)
    flown = fly(
        lambda sensors: replace(sensors, **lost),
        lambda command: replace(command, thrust=(0,) * 4),
        when="scored",
        pitch=pitch,
    )
    assert flown.ticks[-1].status.phase is Phase.DONE and not flown.result.passed
    assert flown.ticks[-1].time - flown.struck < (3 if len(lost) < 2 else 15)
