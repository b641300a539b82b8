"""The faults that the board hides, with no controller in the loop."""

import numpy as np
import pytest
from sim_worlds import open_link, run

from controller.types.signals import Command
from hw_interface.esc import ESC_ROUND
from hw_interface.sim.faults import Fault
from hw_interface.wiring import EscReader, Wiring

WEIGHT = 3.0386 * 9.798
LOW = Command((4.0,) * 4)  # too little to lift off


def lift(link):
    return WEIGHT - link.truth.external.force[2]


@pytest.mark.parametrize(("arm", "read"), [(None, (0, 0, 0, 0)), (2, (1, 0, 1, 1))])
def test_a_frozen_servo_obeys_but_reads_as_before(arm, read):
    link, turned = open_link(faults=[Fault(0.1, 1, "servo_frozen", arm=arm)]), (1.0,) * 4
    run(link, Command(), 10)
    assert run(link, Command(servo=turned), 99)[-1].servo == pytest.approx(read, abs=0.02)
    assert link.truth.servo == pytest.approx(turned, abs=0.02)
    assert run(link, Command(servo=turned), 2)[-1].servo == pytest.approx(turned, abs=0.02)


def test_a_silent_wire_hides_a_flat_battery_and_the_rotors_weaken():
    link = open_link(faults=[Fault(1, 9, "esc_silent"), Fault(1.5, 9, "battery_sag", volts=20)])
    ticks = run(link, LOW, 300)
    assert {(tick.rpm, tick.volts) for tick in ticks[99:]} == {(ticks[99].rpm, 24.8)}
    assert lift(link) == pytest.approx(16 * (20 / 24.8) ** 1.5, abs=0.01)


def test_garbage_cuts_the_thrust_until_the_voltage_has_recovered():
    link = open_link(faults=[Fault(1, 20, "esc_garbage")])
    ticks = run(link, LOW, 2100)[100:]
    assert ticks[-1].volts == pytest.approx(89.69, abs=1)  # the bytes 35 and 9, in centivolts
    assert lift(link) == pytest.approx(16 * (24.8 / ticks[-1].volts) ** 1.5, abs=0.05)
    speeds = np.array([tick.rpm for tick in ticks])
    assert 12 < np.count_nonzero(np.diff(speeds, axis=0)) < 45 and speeds.max() > 1e5
    assert run(link, LOW, 1200)[-1].volts == 24.8 and lift(link) == pytest.approx(16, abs=0.01)


def test_the_real_firmwares_37_volts_after_2_seconds_are_typical():
    def after_two_seconds(seed):
        reader = EscReader([8000] * 4, 24.8, seed)
        for _ in range(round(2 / ESC_ROUND)):
            reader.poll([8000] * 4, 24.8, Wiring(esc_backlog=1))
        return reader.volts

    low, high = np.percentile([after_two_seconds(seed) for seed in range(60)], [20, 80])
    assert 28 < low < 37 < high < 55
