"""The faults that the board hides, with no controller in the loop."""

from math import asin

import numpy as np
import pytest
from sim_worlds import open_link, run

from controller.types.signals import Command, Wrench
from hw_interface.esc import ESC_ROUND, crc8, encode
from hw_interface.model.plant import PLANTS
from hw_interface.model.scene import load_scene
from hw_interface.sim.effects.commands import limp_rate
from hw_interface.sim.engine import EngineState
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
    assert (speeds[0] < 1e4).all() and (speeds[-1] > 1e5).all()
    assert run(link, LOW, 1200)[-1].volts == 24.8 and lift(link) == pytest.approx(16, abs=0.01)


def test_the_real_firmwares_37_volts_after_2_seconds_are_typical():
    def after_two_seconds(seed):
        reader = EscReader([8000] * 4, 24.8, seed)
        for _ in range(round(2 / ESC_ROUND)):
            reader.poll([8000] * 4, 24.8, Wiring(esc_backlog=1))
        return reader.volts

    low, high = np.percentile([after_two_seconds(seed) for seed in range(60)], [20, 80])
    assert 28 < low < 37 < high < 55


def test_a_frame_is_the_kiss_protocols():
    assert crc8(b"123456789") == 0xF4  # the published check value of this CRC
    assert encode(7800, 24.31, 5.12, 120).hex(" ") == "23 09 7f 02 00 00 78 02 22 63"


# What the lab's reader, compiled for a PC, made of the same replies when one of them came late:
# the frames that passed in 20 s, the filtered voltage after 5 s and 20 s, and the last speeds.
FIRMWARE = {
    1: (18, 70.63, 89.69, (698542, 533971, 899685, 610771)),
    2: (27, 147.42, 298.33, (6428, 5828, 3428, 2485)),
    3: (20, 92.86, 97.27, (808242, 863100, 21942, 106057)),
    4: (21, 6.48, 5.5, (6942, 7157, 7471, 7585)),
    5: (14, 358.32, 463.4, (654642, 629042, 651000, 640028)),
    6: (13, 14.64, 13.98, (8000, 8000, 35385, 35457)),
    7: (95, 457.54, 344.94, (128128, 128128, 128128, 128128)),
    8: (0, 24.8, 24.8, (8000, 8000, 8000, 8000)),
    9: (0, 24.8, 24.8, (8000, 8000, 8000, 8000)),
    10: (6668, 24.8, 24.8, (8000, 7700, 7800, 7900)),
}


@pytest.mark.parametrize("late", FIRMWARE)
def test_a_late_reply_does_what_it_does_to_the_firmware(late):
    passes, after_5, after_20, speeds = FIRMWARE[late]
    reader, passed, volts = EscReader([8000] * 4, 24.8, seed=0), 0, []
    for _ in range(1667):
        reader.poll([7700, 7800, 7900, 8000], 24.8, Wiring(esc_backlog=late))
        passed += sum(not reading.corrupt for reading in reader.readings)
        volts.append(reader.volts)
    assert passed == passes
    assert (volts[416], volts[-1]) == pytest.approx((after_5, after_20), abs=0.005)
    assert [reading.rpm for reading in reader.readings] == pytest.approx(speeds, abs=1)


def test_shifted_speeds_are_the_previous_rotors_and_the_thrust_stays():
    link, uneven = open_link(faults=[Fault(2, 1, "esc_shifted")]), Command((2.0, 3.0, 4.0, 5.0))
    a, b, c, d = run(link, uneven, 200)[-1].rpm
    shifted = run(link, uneven, 99)[-1]
    assert shifted.rpm == pytest.approx((d, a, b, c), abs=8)
    assert shifted.volts == pytest.approx(24.8) and lift(link) == pytest.approx(14, abs=0.01)
    assert run(link, uneven, 5)[-1].rpm == pytest.approx((a, b, c, d))


def test_a_voltage_that_reads_low_drives_the_rotors_to_the_ceiling_in_proportion():
    link = open_link(faults=[Fault(0, 99, "esc_garbage", bytes=4)])
    assert run(link, Command((0.1,) * 4), 2000)[-1].volts < 8
    run(link, Command((100.0, 10.0, 10.0, 10.0)), 100)
    assert link._state.rotor == pytest.approx((23, 2.3, 2.3, 2.3), abs=0.01)


@pytest.mark.parametrize("bytes", [0, 10])
def test_an_offset_is_less_than_a_frame(bytes):
    with pytest.raises(ValueError, match="bytes must lie between 1 and 9"):
        Fault(0, 1, "esc_garbage", bytes=bytes)


# The module hangs below its axis, and swings until friction holds its weight.
HELD = asin(0.001 * WEIGHT / 4 / (0.002035 * 9.798))


@pytest.mark.parametrize("plant", ["ideal", "measured"])
@pytest.mark.parametrize(("start", "rest"), [(1.5, HELD), (-2.5, -HELD), (0.3, 0.3)])
def test_a_limp_servo_swings_under_its_weight_and_reads_true(plant, start, rest):
    link = open_link(PLANTS[plant], faults=[Fault(1, 4, "servo_limp", arm=2)])
    run(link, Command(servo=(start,) * 4), 100)
    read = run(link, Command(servo=(1.0,) * 4), 399)[-1].servo
    assert read == pytest.approx((1, rest, 1, 1), abs=0.05)
    assert link.truth.servo == pytest.approx(read, abs=0.05)
    assert run(link, Command(servo=(1.0,) * 4), 100)[-1].servo[1] == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(("arm", "rate", "sign"), [(0, (1, -1, 0), 1), (1, (1, 1, 0), -1)])
def test_a_limp_rotor_turns_its_spin_toward_the_bodys_rate(arm, rate, sign):
    """As any gyroscope does. `rate` is where that rotor's axis leans at a positive angle."""
    imu = (((0, 0, 0), rate),) * 2
    state = EngineState(imu, (0, 0, 0), (1, 0, 0, 0), (0.0,) * 4, (7.4,) * 4, Wrench(), None)
    assert sign * limp_rate(load_scene(plant=PLANTS["measured"]), arm, state) > 1
