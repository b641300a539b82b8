"""The emulator keeps to the firmware's documented behaviour, and catches a host that does not."""

from dataclasses import replace
from math import nan

import pytest

from controller.types.signals import Command
from hw_interface.spinal.emulator.firmware import Firmware, Forbidden
from hw_interface.spinal.motors import MotorTable
from hw_interface.spinal.protocol.endpoints import REQUEST_TOPICS, TIME, Receive, Send
from hw_interface.spinal.protocol.framing import Parser, encode
from hw_interface.spinal.protocol.messages import Battery, Config, ServoTargets, Thrusts, UavInfo


def send(board, endpoint, message):
    board.receive(encode(board.ids[endpoint], message.pack()))


def acks(board):
    frames = Parser().feed(board.output)
    return [payload[0] for topic, payload in frames if topic == board.ids[Receive.ACK]]


@pytest.fixture
def board():
    board = Firmware()
    board.receive(encode(REQUEST_TOPICS))
    send(board, Send.MOTOR_TABLE, MotorTable())
    send(board, Send.UAV_INFO, UavInfo())
    send(board, Send.CONFIG, Config.ARM)
    return board


def test_arming_is_ignored_until_the_motors_are_described():
    board = Firmware()
    board.receive(encode(REQUEST_TOPICS))
    send(board, Send.CONFIG, Config.ARM)
    assert not board.armed and acks(board) == [] and board.host_faults


def test_the_time_out_starts_with_the_first_thrust_command(board):
    board.advance(5.0)
    assert not board.force_landing and board.duties(25.09) == pytest.approx([0.519] * 4, abs=1e-3)


def test_force_landing_ramps_to_6_n_and_never_disarms(board):
    send(board, Send.THRUSTS, Thrusts((6, 8, 8, 10)))
    board.advance(0.499)
    assert acks(board) == [0]
    board.advance(0.501)
    send(board, Send.THRUSTS, Thrusts((1, 1, 1, 1)))
    board.advance(0.901)
    assert board.thrusts == pytest.approx((5.25, 7, 7, 8.75))
    board.advance(100.0)
    assert board.thrusts == pytest.approx((4.5, 6, 6, 7.5))
    assert board.armed and acks(board) == [0, 2]


def test_after_11_s_it_stops_talking_but_still_obeys(board):
    board.advance(11.01)
    board.output.clear()
    board.publish(Receive.BATTERY, Battery(24.0))
    send(board, Send.CONFIG, Config.DISARM)
    assert not board.output and not board.armed


@pytest.mark.parametrize(
    ("endpoint", "payload", "words"),
    [
        *((endpoint, bytes(4), "never send") for endpoint in Forbidden),
        (Send.THRUSTS, Thrusts((nan, 0, 0, 0)).pack(), "not finite"),
        (Send.THRUSTS, Thrusts((1, 1, 1)).pack(), "3 thrusts"),
        (Send.THRUSTS, bytes(10), "too few"),
        (Send.THRUSTS, bytes(513), "over 512"),
        (Send.SERVO_TARGETS, ServoTargets((5000, 0, 0, 0)).pack(), "travel"),
        (Send.SERVO_TARGETS, ServoTargets((0, 0)).pack(), "indices"),
        (Send.UAV_INFO, UavInfo(model=32).pack(), "model 0"),
        (77, b"", "not an id"),
    ],
)
def test_a_bad_message_is_reported(board, endpoint, payload, words):
    board.receive(encode(board.ids.get(endpoint, endpoint), payload))
    (fault,) = board.host_faults
    assert words in fault


def test_bad_framing_and_an_unasked_time_are_reported(board):
    board.receive(encode(TIME, bytes(8)))
    assert not board.host_faults
    board.receive(encode(TIME, bytes(8)))
    board.receive(encode(REQUEST_TOPICS)[:-1] + b"\0")
    board.receive(encode(REQUEST_TOPICS)[:6])
    board.advance(0.021)
    unasked, checksum, slow = board.host_faults
    assert "not asked" in unasked and "checksum" in checksum and "20 ms" in slow


def test_a_wrong_motor_table_makes_the_wrong_thrust(rig):
    rig.armed().firmware.table = replace(MotorTable(), rows=MotorTable().rows[:1], max_duty=0.65)
    rig.run(0.05, Command((10, 10, 10, 10)))
    assert max(rig.emulator.robot.command.thrust) < 6


def test_the_battery_sets_the_ceiling(rig):
    rig.emulator.robot.volts = 21.4
    rig.armed().run(0.05, Command((23, 23, 23, 23)))
    assert rig.emulator.robot.command.thrust == pytest.approx([18.7 - 0.3] * 4, abs=0.2)
