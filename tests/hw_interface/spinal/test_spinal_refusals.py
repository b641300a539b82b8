"""Each way in which the link refuses to arm has its own name and message."""

import os
import tty
from dataclasses import replace

import pytest

from hw_interface.link import LinkError
from hw_interface.spinal import link as link_module
from hw_interface.spinal.board import Board
from hw_interface.spinal.protocol import port
from hw_interface.spinal.protocol.endpoints import Receive, Send
from hw_interface.spinal.protocol.messages import Servo


def refused(rig, end, words):
    with pytest.raises(LinkError, match=words) as caught:
        rig.armed()
    assert caught.value.end == end
    assert not rig.firmware.armed
    assert "\n" not in str(caught.value)


def test_a_missing_port(tmp_path):
    with pytest.raises(LinkError, match="does not exist"):
        port.Port(str(tmp_path / "ttyUSB0"))


def test_a_file_that_is_no_port(tmp_path):
    (tmp_path / "notes").write_text("keep")
    with pytest.raises(LinkError, match="not a working serial port"):
        port.Port(str(tmp_path / "notes"))
    assert (tmp_path / "notes").read_text() == "keep"


def test_a_busy_port_and_the_flight_on_it_is_left_alone(rig):
    rig.armed()
    with pytest.raises(LinkError, match="is busy"):
        port.Port(rig.emulator.port)
    assert rig.run(0.05)[-1].imu and rig.firmware.armed


def test_a_program_that_took_no_lock_is_found(tmp_path):
    device = tmp_path / "device"
    with device.open("w"):
        assert f"process {os.getpid()}" in port.holder(str(device))
    assert port.holder(str(device)) is None


@pytest.mark.parametrize(("chatter", "words"), [(b"", "is silent"), (b"$GPGGA,1\r\n", "no spinal")])
def test_a_port_with_no_board_on_it(rig, chatter, words):
    far, near = os.openpty()
    tty.setraw(near)
    board = Board(os.ttyname(near), rig.clock)
    os.write(far, chatter)
    with pytest.raises(LinkError, match=words):
        board.connect()
    board.port.close(), os.close(far), os.close(near)


def test_a_choked_port_drops_frames_and_never_blocks(rig):
    line = port.Port(rig.emulator.port)
    for _ in range(5000):
        line.write(bytes(100))
    assert line.dropped_writes
    line.close()


def test_upstream_firmware_which_has_no_control_mode(rig):
    del rig.firmware.ids[Send.MODE], rig.firmware.ids[Receive.MODE]
    refused(rig, "wrong_firmware", "set_control_mode is missing")


def test_another_md5_sum(rig):
    real = rig.firmware._reserved

    def announce_upstreams(topic, payload):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Send.THRUSTS, "md5", "058c4b50fedc70ca5454fb118cb70947")
            real(topic, payload)

    rig.firmware._reserved = announce_upstreams
    refused(rig, "wrong_firmware", "four_axes/command has md5 '058c4b")


def test_an_input_id_that_the_board_has_no_slot_for(rig):
    rig.firmware.ids[Send.THRUSTS] = 60
    refused(rig, "wrong_firmware", "four_axes/command is missing")


def test_a_lost_announcement_is_asked_for_again(rig):
    real = rig.firmware._reserved

    def lose_the_end(topic, payload):
        real(topic, payload)
        del rig.firmware.output[-300:]
        rig.firmware._reserved = real

    rig.firmware._reserved = lose_the_end
    assert rig.armed().firmware.armed


@pytest.mark.parametrize(
    ("endpoint", "end", "words"),
    [
        (Send.CONFIG, "board_deaf", "does not receive"),
        (Send.MODE, "board_deaf", "set_control_mode"),
        (Send.MOTOR_TABLE, "arm_failed", "does not acknowledge arming"),
    ],
)
def test_a_board_that_ignores_a_message(rig, endpoint, end, words):
    rig.firmware._handlers[endpoint] = lambda payload: None
    refused(rig, end, words)


@pytest.mark.parametrize(
    ("change", "end", "words"),
    [
        (lambda s: s[:3], "no_servos", "reports 3 servos"),
        (lambda s: (Servo(0, 0, 0, 0, 0), *s[1:]), "no_servos", "reports 3 servos"),
        (lambda s: (*s[:3], s[3]._replace(error=32)), "servo_error", "servo 4 .* 0x20"),
        # Switched on at +200°, which the board folds into its first turn.
        (lambda s: (s[0]._replace(tick=228), *s[1:]), "servo_turned", "servo 1 reads -160°"),
    ],
)
def test_servos(rig, change, end, words):
    rig.tamper(Receive.SERVOS, lambda m: replace(m, servos=change(m.servos)))
    refused(rig, end, words)
    assert not rig.firmware.servo_torque


@pytest.mark.parametrize(
    ("fields", "end", "words"),
    [
        ({"centivolts": 0}, "esc_voltage", "ESC 3 reads 0.0 V"),
        ({"centivolts": 2200}, "esc_voltage", "ESC 3 reads 22.0 V"),
        ({"crc_error": 7}, "no_rotors", "ESC 3 sends only corrupt"),
    ],
)
def test_escs(rig, fields, end, words):
    def change(m):
        return replace(m, escs=(*m.escs[:2], m.escs[2]._replace(**fields), m.escs[3]))

    rig.tamper(Receive.ESCS, change)
    refused(rig, end, words)


def test_a_servo_that_fails_between_opening_and_arming(rig):
    rig.link.open()
    rig.tamper(Receive.SERVOS, lambda m: replace(m, servos=m.servos[:2]))
    rig.run(0.05)
    with pytest.raises(LinkError, match="2 servos"):
        rig.link.arm()
    assert not rig.firmware.armed


def test_no_imu(rig):
    rig.emulator.robot.edit = lambda sensors: replace(sensors, imu=())
    refused(rig, "no_imu", "no IMU data")


def test_motive_does_not_answer(rig):
    rig.emulator.motive.serve = lambda now: None
    refused(rig, "no_mocap", "no NatNet server answers at 127.0.0.1")


def test_motive_sends_no_frames(rig):
    rig.emulator.motive.send = lambda data: None
    refused(rig, "no_mocap", "is it set to unicast")


def test_natnet_2(rig):
    rig.emulator.motive.version = (2, 10)
    refused(rig, "no_mocap", "NatNet 2.10")


def test_another_rigid_body(make_rig):
    refused(make_rig(host={"rigid_body": 7}), "no_mocap", "no rigid body 7; its ids are: 1")


def test_hidden_markers(rig):
    rig.emulator.robot.edit = lambda sensors: replace(sensors, mocap=())
    refused(rig, "no_mocap", "not tracked")


def test_a_real_board_with_emulated_poses(rig, monkeypatch):
    monkeypatch.setattr(link_module, "is_pseudo_terminal", lambda path: False)
    refused(rig, "no_mocap", "poses come from an emulator")


def test_no_watchdog(rig):
    rig.link.open()
    watchdog = rig.link._watchdog.process
    watchdog.kill(), watchdog.wait()
    with pytest.raises(LinkError, match="watchdog"):
        rig.link.arm()
    assert not rig.firmware.armed
