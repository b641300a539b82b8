"""The link against the emulator, through real pyserial and UDP."""

import os
import random
from dataclasses import replace
from itertools import pairwise
from math import inf, nan, pi

import pytest

from beetle.inputs.site_file import EMULATOR_SITE
from controller.types.signals import TICK, Command
from hw_interface.link import LinkError
from hw_interface.spinal.protocol import framing
from hw_interface.spinal.protocol.endpoints import LOG, Receive
from hw_interface.spinal.protocol.messages import Imu, Log
from hw_interface.spinal.telemetry import Telemetry

HOVER = Command((7.0, 7.5, 8.0, 8.5), (0.0, pi / 2, -3.15, 3.15))


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_commands_arrive_whatever_the_ids(make_rig, seed):
    rig = make_rig(seed=seed).armed()
    ticks = rig.run(0.2, HOVER)
    assert rig.firmware.servo_ticks == [2048, 3072, -5, 4101]  # the reference's own examples
    assert rig.emulator.robot.command.thrust == pytest.approx(HOVER.thrust, abs=1e-3)
    assert ticks[-1].servo == pytest.approx(HOVER.servo, abs=1e-3)
    assert not rig.firmware.host_faults


def test_servo_zeros_apply_both_ways(make_rig):
    rig = make_rig(site=replace(EMULATOR_SITE, servo_zero_ticks=(2000, 2048, 2100, 2048))).armed()
    assert rig.run(0.1)[-1].servo == (0, 0, 0, 0)
    assert rig.firmware.servo_ticks == [2000, 2048, 2100, 2048]


def test_nothing_moves_before_arming(rig):
    rig.link.open()
    rig.run(0.1, HOVER)
    assert not (rig.firmware.servo_torque or rig.firmware.armed or any(rig.firmware.thrusts))


def test_rates_and_stamps_hold_past_the_boards_11_s(rig):
    ticks = rig.armed().run(13)
    assert {len(tick.imu) for tick in ticks[1:]} == {2}
    assert all(b.time - a.time == pytest.approx(TICK) for a, b in pairwise(ticks))
    assert all(tick.imu[-1].time == pytest.approx(tick.time, abs=1e-3) for tick in ticks)
    assert all(0 <= round(t.time - t.mocap[0].time, 6) <= 0.005 for t in ticks[1:])
    assert sum(tick.rpm is not None for tick in ticks) / 13 == pytest.approx(83.3, abs=0.2)
    assert sum(tick.volts is not None for tick in ticks) / 13 == pytest.approx(9.1, abs=0.2)
    assert not rig.firmware.host_faults


def test_a_late_host_sees_the_gap_and_true_imu_times(rig):
    before = rig.armed().run(0.1)[-1]
    rig.pause(0.05)
    after, then = rig.run(0.02)
    assert after.time - before.time == pytest.approx(0.05)
    times = [before.time] + [sample.time for sample in after.imu]
    assert [b - a for a, b in pairwise(times)] == pytest.approx([0.005] * 10, abs=1.1e-3)
    assert then.time - after.time == pytest.approx(TICK)


@pytest.mark.parametrize("step", [-3, -0.003, 0.003, 3])
def test_a_step_of_the_boards_clock_does_not_reach_the_samples(rig, step):
    ticks = rig.armed().run(0.1)
    rig.firmware.skip(step)
    ticks += rig.run(0.3)
    assert all(-1e-6 <= tick.time - tick.imu[-1].time <= 0.0031 for tick in ticks)
    assert ticks[-1].imu[-1].time == pytest.approx(ticks[-1].time, abs=1e-4)


def test_a_step_back_that_a_gap_hides_is_found_within_three_ticks(rig):
    rig.armed().run(0.1)
    rig.emulator.robot.edit = lambda sensors: replace(sensors, imu=())
    rig.run(0.06)
    rig.firmware.skip(-0.04)
    rig.emulator.robot.edit = lambda sensors: sensors
    assert all(t.time - t.imu[-1].time < 1e-3 for t in rig.run(0.2)[3:])


def test_an_adapter_that_bunches_16_ms_leaves_the_samples_evenly_spaced():
    telemetry = Telemetry(EMULATOR_SITE, 0.0)
    for ms in range(0, 2000, 5):
        telemetry.add(Imu((7000 + ms) * 10**6, *[(0, 0, 0)] * 4), (ms // 16 + 1) * 0.016)
    times = [sample.time for sample in telemetry.take(2.0).imu[20:]]
    assert [b - a for a, b in pairwise(times)] == pytest.approx([0.005] * 379, abs=2e-3)


def test_no_nan_and_nothing_out_of_range_reaches_the_wire(rig):
    rig.armed().run(0.02, HOVER)
    for bad in (Command((nan, 1, 1, 1)), Command(servo=(0, inf, 0, 0)), Command((1, 1, 1))):
        rig.run(0.02, bad)
        assert rig.firmware.thrusts == HOVER.thrust
    rig.run(0.02, Command((-5, 1e300, 1, 1), (1e308, -1e308, 4.0, -4.0)))
    assert rig.firmware.thrusts == (0, 23, 1, 1)
    assert rig.firmware.servo_ticks == [4607, -511, 4607, -511]
    assert not rig.firmware.host_faults


def ending(rig, seconds=1.0, command=HOVER):
    with pytest.raises(LinkError) as caught:
        rig.run(seconds, command)
    return caught.value


def test_nan_that_goes_on_disarms(rig):
    assert ending(rig.armed(), 0.1, Command((nan,) * 4)).end == "bad_command"
    assert not (rig.firmware.armed or rig.firmware.host_faults)


def test_the_kill_key_disarms_within_the_tick(rig):
    rig.armed().link.keys, keyboard = os.pipe()
    others = []
    rig.link.on_keys = others.append
    os.write(keyboard, b"x\n")
    rig.run(0.05, HOVER)
    assert others == [b"x\n"]
    os.write(keyboard, b" ")
    pressed = rig.clock.now()
    assert ending(rig).end == "killed"
    assert not rig.firmware.armed and rig.clock.now() - pressed < TICK
    os.close(keyboard), os.close(rig.link.keys)


def test_the_boards_force_landing_ends_in_disarming(rig):
    rig.armed().firmware.tilt_limit = 1.0  # as in the upstream firmware
    rig.emulator.robot.orientation = (0.5**0.5, 0.5**0.5, 0, 0)
    assert ending(rig).end == "force_landing"
    assert not rig.firmware.armed
    assert list(rig.link.notices) == ["board: failsafe: the tilt is too large"]


def test_the_failsafes_log_line_serves_if_its_acknowledgement_is_lost(rig):
    rig.armed().firmware.output += framing.encode(LOG, Log(3, "failsafe: no link").pack())
    assert ending(rig).end == "force_landing" and not rig.firmware.armed


@pytest.mark.parametrize("seconds", [10.7, 15])
def test_the_operator_may_take_their_time(rig, seconds):
    rig.link.open()
    rig.pause(seconds)
    rig.link.check()
    assert all(1 <= len(tick.imu) <= 2 for tick in rig.run(1))
    rig.link.close()
    assert not (rig.link.notices or rig.firmware.host_faults)


def test_a_warning_of_the_board_is_noted_once(rig):
    rig.armed().firmware.output += framing.encode(LOG, Log(2, "hot").pack()) * 3
    rig.run(0.02)
    assert list(rig.link.notices) == ["board: hot"]


def test_a_board_left_armed_is_disarmed_on_opening(rig):
    rig.firmware.armed = rig.firmware.connected = True
    rig.pause(0.1)  # and it talks before it has named its topics
    rig.link.open()
    assert not rig.firmware.armed


def test_a_lost_disarm_is_repeated(rig):
    receive, lost = rig.armed().firmware.receive, []
    rig.firmware.receive = lambda data: receive(data) if len(lost) > 5 else lost.append(data)
    rig.link.disarm()
    assert len(lost) == 6 and not rig.firmware.armed


def test_a_disarm_without_answer_is_said_loudly_and_does_not_hang(rig):
    rig.armed().firmware.receive = lambda data: None
    with pytest.raises(LinkError, match="MOTORS MAY STILL BE RUNNING"):
        rig.link.disarm()
    rig.link.close()
    assert rig.clock.now() < 3


def test_an_unplugged_port_is_named_and_does_not_hang(rig):
    rig.armed().emulator.unplug()
    error = ending(rig)
    assert error.end == "link_lost" and "unplugged" in str(error) and "STILL BE" in str(error)
    rig.link.close()
    assert rig.clock.now() < 10


def test_the_name_of_a_lost_pseudo_terminal_is_not_opened_again(rig, monkeypatch):
    opened = []
    monkeypatch.setattr("hw_interface.spinal.link.disarm_board", lambda *to: opened.append(to))
    rig.armed().emulator.unplug()
    assert ending(rig).end == "link_lost" and not opened


def test_a_port_that_comes_back_is_disarmed(rig, make_rig, tmp_path, robot):
    name = tmp_path / "flight_controller"
    name.symlink_to(rig.emulator.port)
    rig.link = link = type(rig.link)(str(name), rig.emulator.site, robot, rig.clock, 60)
    rig.armed()
    back = make_rig().emulator
    back.firmware = rig.firmware
    rig.emulator.unplug()
    rig.emulator.serve = back.serve
    name.unlink(), name.symlink_to(back.port)
    assert str(ending(rig)).endswith("was unplugged; disarmed")
    link.close()
    assert not rig.firmware.armed


def test_a_silent_board_leaves_the_landing_to_the_supervisor(rig):
    rig.armed().firmware.connected = False
    ticks = rig.run(0.7, HOVER)
    assert all(tick.mocap and not tick.imu for tick in ticks[2:40])
    assert all(b.time - a.time == pytest.approx(TICK) for a, b in pairwise(ticks[2:40]))
    assert ticks[-1].imu and rig.firmware.thrusts == HOVER.thrust  # it was asked again


def test_noise_on_the_line_is_survived_counted_and_reported(rig):
    rng, samples = random.Random(0), 0
    rig.armed()
    for _ in range(200):
        cut = framing.encode(rig.firmware.ids[Receive.IMU], bytes(56))[: rng.randrange(5, 60)]
        rig.firmware.output += rng.randbytes(9) + cut
        samples += len(rig.run(TICK)[0].imu)
    rig.link.close()
    assert samples >= 390
    assert "corrupt frames" in rig.link.notices[-1]


def test_a_false_header_does_not_hold_up_the_frames_behind_it(rig):
    rig.armed().firmware.output += framing.encode(199, bytes(1000))[:5]
    assert any(tick.imu for tick in rig.run(0.05))  # 1000 bytes would take 60 ms to come


def test_corrupt_esc_telemetry_is_no_fresh_reading(rig):
    rig.armed().run(0.05)
    rig.tamper(Receive.ESCS, lambda m: replace(m, escs=(m.escs[0]._replace(crc_error=9),) * 4))
    assert all(tick.rpm is None for tick in rig.run(0.1))


def test_the_boards_words_cannot_drive_the_terminal(rig):
    rig.armed().firmware.output += framing.encode(LOG, Log(3, "a\x1b[2Jb").pack())
    rig.run(0.02)
    assert rig.link.notices[-1] == "board: a [2Jb"
