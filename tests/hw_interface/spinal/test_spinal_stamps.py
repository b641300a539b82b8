"""Motive's stamps: found in a frame, and moved to our clock."""

import struct
from dataclasses import replace
from math import nan
from random import Random

import pytest
from natnet import DataFrame, Version
from natnet.packet_buffer import PacketBuffer

from hw_interface.mocap.config import Mocap
from hw_interface.mocap.frames import Stamps, read_frame
from hw_interface.mocap.timing import CaptureClock

RATE, PERIOD, AGE = 10**7, 1 / 120, 0.004


def crowded_frame(version, later_sections=0):
    """With a skeleton, labelled markers, a force plate and a device before the stamps."""
    sized = version >= (4, 1)

    def section(count=0, data=b""):
        return struct.pack("<i", count) + struct.pack("<i", len(data)) * sized + data

    bone = struct.pack("<i8fh", 1, 0, 0, 0, 0, 0, 0, 1, 0, 1)
    channels = struct.pack("<iii3fi2f", 7, 2, 3, 1, 2, 3, 2, 4, 5)
    parts = [
        section(),
        section(),
        section(1, bone),
        section(1, struct.pack("<ii", 1, 2) + 2 * bone),
    ]
    parts += [section()] * sized + [
        section(3, bytes(78)),
        section(1, channels),
        section(1, channels),
    ]
    parts += [section(1, bytes(40))] * later_sections
    suffix = struct.pack("<IId3Q", 0, 0, 12.5, 100, 120, 140) + bytes(8 * sized + 6)
    return struct.pack("<HHi", 7, 0, 9) + b"".join(parts) + suffix


@pytest.mark.parametrize("version", [(3, 0), (3, 1), (4, 0), (4, 1), (4, 2)])
def test_the_stamps_are_where_the_natnet_package_finds_them(version):
    data = crowded_frame(version)
    end = DataFrame.read_from_buffer(PacketBuffer(data[4:]), Version(*version)).suffix
    theirs = Stamps(end.timestamp, end.stamp_camera_mid_exposure, end.stamp_transmit)
    assert read_frame(data, Version(*version)).stamps == theirs == Stamps(12.5, 100, 140)


def test_a_section_of_a_later_version_is_passed_over():
    assert read_frame(crowded_frame((4, 5), 2), Version(4, 5)).stamps == Stamps(12.5, 100, 140)


def stamps_at(seconds):
    return Stamps(seconds, round(seconds * RATE), round((seconds + AGE) * RATE))


def errors(stamps_of, waits=lambda t: 0.0, seconds=30, rate=RATE):
    """Of the capture times, in frames exposed at our time t."""
    clock = CaptureClock(Mocap(latency_s=AGE))
    clock.ticks_per_second = rate
    times = [n * PERIOD for n in range(round(seconds / PERIOD))]
    return [clock.capture_time(stamps_of(t), t + AGE + waits(t)) - t for t in times]


@pytest.mark.parametrize("drift", [-5e-4, 0, 5e-4])
@pytest.mark.parametrize("exposures", [True, False])
def test_jitter_a_stall_and_drift_leave_under_a_millisecond(drift, exposures):
    chance = Random(1)

    def stamps(t):
        full = stamps_at(9000 + t * (1 + drift))
        return full if exposures else Stamps(full.seconds)

    def waits(t):
        return chance.expovariate(1 / 0.002) + (20.3 - t) * (20 < t < 20.3)

    assert max(map(abs, errors(stamps, waits, 60)[120:])) < 1e-3


@pytest.mark.parametrize("step", [-8000, -0.05, 0.05, 1e6])
def test_a_step_of_motives_clock_is_followed_at_once(step):
    assert max(map(abs, errors(lambda t: stamps_at(9000 + t + step * (t > 5))))) < 1e-4


def test_one_wild_stamp_does_not_linger():
    assert max(map(abs, errors(lambda t: stamps_at(9000 + t + 50 * (5 < t < 5.01))))) < 1e-4


@pytest.mark.parametrize(
    "stamps",
    [
        lambda t: Stamps(),
        lambda t: Stamps(nan, 5, 0),
        lambda t: stamps_at(77),
        lambda t: replace(stamps_at(9 + t), exposure=0),
        lambda t: replace(stamps_at(9 + t), transmit=2**63),
        lambda t: stamps_at(9 + t) if int(t * 7) % 2 else Stamps(),
    ],
)
@pytest.mark.parametrize("rate", [0, RATE])
def test_missing_frozen_or_senseless_stamps_give_way_to_the_sites_latency(stamps, rate):
    assert max(map(abs, errors(stamps, seconds=2, rate=rate))) < 1e-4


def test_a_late_pose_keeps_its_time_through_the_emulator(rig):
    rig.emulator.robot.edit = lambda s: replace(s, mocap=(replace(s.mocap[0], time=s.time - 0.04),))
    ages = [tick.time - pose.time for tick in rig.armed().run(1)[5:] for pose in tick.mocap]
    assert len(ages) > 90 and min(ages) > 0.04 - 1e-6 and max(ages) < 0.046


def test_frames_held_up_in_the_network_keep_their_times(rig):
    motive, held = rig.emulator.motive, []
    rig.armed().run(0.5)
    send, motive.send = motive.send, held.append
    rig.run(0.15)
    for data in (*held, held[0]):  # the last is a straggler, and no restart
        send(data)
    times = [pose.time for pose in rig.run(0.01)[0].mocap]
    assert [t - times[0] for t in times] == pytest.approx([n / 100 for n in range(15)], abs=1e-3)
