"""The faults that the board hides, as they reach a host over the serial line."""

from dataclasses import replace

import pytest

from beetle.errors import InputError
from beetle.operator.board.emulation import read_fault, simulated_robot
from controller.types.signals import Command
from hw_interface.sim.faults import Fault
from hw_interface.spinal.protocol.endpoints import Receive, Send
from hw_interface.spinal.protocol.messages import Battery, ServoTorque
from hw_interface.wiring import Wiring

HOVER = Command((7.5,) * 4)


def fresh(ticks, name):
    return [getattr(tick, name) for tick in ticks if getattr(tick, name) is not None]


def test_a_frozen_angle_arrives_as_a_fresh_one(rig):
    rig.armed().run(0.1)
    rig.emulator.robot.wiring = Wiring(frozen_servos=frozenset({1}))
    angles = fresh(rig.run(0.5, Command(servo=(1.0,) * 4)), "servo")
    assert len(angles) > 45 and angles[-1] == pytest.approx((1, 0, 1, 1), abs=0.002)
    assert rig.emulator.robot.command.servo[1] == pytest.approx(1, abs=0.002)
    assert not rig.link.troubles


def test_a_silent_wire_repeats_speeds_and_voltage(rig):
    before = fresh(rig.armed().run(0.2, HOVER), "rpm")[-1]
    robot = rig.emulator.robot
    robot.wiring, robot.volts = Wiring(escs_silent=True), 21.4
    ticks = rig.run(2, HOVER)
    assert set(fresh(ticks, "rpm")) == {before} and len(fresh(ticks, "rpm")) > 150
    assert fresh(ticks, "volts")[-1] == pytest.approx(24.8)
    assert robot.command.thrust[0] == pytest.approx(7.5 * (21.4 / 24.8) ** 1.5, rel=0.06)


def test_garbage_cuts_the_thrust_and_the_host_may_ask_for_it_back(rig):
    rig.armed().run(0.2, HOVER)
    robot = rig.emulator.robot
    robot.wiring = Wiring(esc_backlog=1)
    ticks = rig.run(15, HOVER)
    assert not fresh(ticks[2:], "rpm")
    share = (24.8 / fresh(ticks, "volts")[-1]) ** 1.5
    assert share < 0.25 and robot.command.thrust[0] == pytest.approx(7.5 * share, rel=0.1)
    rig.run(0.05, replace(HOVER, thrust=(7.5 / share,) * 4))
    assert robot.command.thrust[0] == pytest.approx(7.5, rel=0.1)


def test_a_simulated_fault_acts_once_behind_the_emulator(make_rig):
    faults = [Fault(0, 9, "esc_silent"), Fault(0.1, 9, "battery_sag", volts=21.4)]
    with simulated_robot(plant="ideal", faults=faults) as robot:
        rig = make_rig(robot).armed()
        robot.start_scored()
        assert fresh(rig.run(1, Command((6.0,) * 4)), "volts")[-1] == pytest.approx(24.8)
        lift = 3.0386 * 9.798 - robot.truth.external.force[2]
    assert lift == pytest.approx(24 * (21.4 / 24.8) ** 1.5, rel=0.07)


def test_the_emulators_faults_are_written_as_a_scenarios():
    assert read_fault("{t: 1, seconds: 2, kind: servo_frozen, arm: 3}").arm == 3
    for text, words in [("esc_silent", "takes"), ("{t: 1, seconds: 2, kind: esc}", "esc_silent")]:
        with pytest.raises(InputError, match=words):
            read_fault(text)


def test_the_emulator_times_a_fault_from_arming_and_knows_no_other_phase():
    assert read_fault("{t: 1, seconds: 2, kind: esc_shifted}").phase == "takeoff"
    for phase in ("scored", "landing"):
        with pytest.raises(InputError, match=f"cannot tell when the phase {phase} starts"):
            read_fault(f"{{t: 1, seconds: 2, kind: esc_shifted, phase: {phase}}}")


def test_shifted_speeds_arrive_as_sound_ones(rig):
    uneven = Command((2.0, 3.0, 4.0, 5.0))
    a, b, c, d = fresh(rig.armed().run(0.2, uneven), "rpm")[-1]
    rig.emulator.robot.wiring = Wiring(esc_backlog=10)
    ticks = rig.run(1, uneven)[5:]
    assert set(fresh(ticks, "rpm")) == {(d, a, b, c)} and len(fresh(ticks, "rpm")) > 70
    assert fresh(ticks, "volts")[-1] == pytest.approx(24.8)


def test_the_thrust_limit_allows_for_a_scaling_voltage_that_is_older_than_the_reported(rig):
    reported = [209.0]
    rig.tamper(Receive.BATTERY, lambda _: Battery(reported[0]))
    rig.armed().run(0.3)
    reported[0] = 24.8
    wanted = 18.7 * (209 / 21.4) ** 1.5  # all that an empty battery gives
    rig.run(0.7, Command((wanted,) * 4))
    assert rig.firmware.thrusts[0] == pytest.approx(wanted)
    rig.run(0.7, Command((wanted,) * 4))
    assert rig.firmware.thrusts[0] == pytest.approx(23)


def torque_messages(rig, obeyed=True):
    heard, handler = [], rig.firmware._handlers[Send.SERVO_TORQUE]

    def handle(payload):
        heard.append(ServoTorque.unpack(payload))
        if obeyed:
            handler(payload)

    rig.firmware._handlers[Send.SERVO_TORQUE] = handle
    return heard


@pytest.mark.parametrize(("obeyed", "angle"), [(True, 1), (False, 0)])
def test_a_restarted_servo_is_limp_until_the_host_switches_its_torque_on(make_rig, obeyed, angle):
    restart = Fault(0.1, 0.1, "servo_limp", arm=3, phase="takeoff")
    with simulated_robot(plant="ideal", faults=[restart]) as robot:
        rig = make_rig(robot)
        heard = torque_messages(rig, obeyed)
        rig.armed().run(0.3)
        rig.run(1, Command(servo=(1.0,) * 4))
        assert robot.truth.servo == pytest.approx((1, 1, angle, 1), abs=0.01)
    assert heard[0] == ServoTorque((0, 1, 2, 3), (1,) * 4)
    assert heard[1:] == [ServoTorque((2,), (1,))] * (1 if obeyed else 4)
    assert not rig.firmware.host_faults


@pytest.mark.parametrize(
    ("readings", "sent"),
    [
        ([(0, 0)], 4),
        ([(0, 0x20), (0, 0)], 0),  # an overload
        ([(170, 0)], 0),  # where it may swing beyond half a turn, and restart there unseen
        ([(200, 0), (-160, 0), (-100, 0)], 0),  # it did restart there, and reads a turn off
    ],
)
def test_a_servo_is_left_off_after_an_error_or_if_it_may_be_a_turn_off(rig, readings, sent):
    rig.armed()
    heard, now = torque_messages(rig), []

    def change(message):
        degrees, error = now[-1]
        first = message.servos[0]._replace(tick=2048 + round(degrees * 4096 / 360), error=error)
        return replace(message, servos=(first, *message.servos[1:]))

    rig.tamper(Receive.SERVOS, change)
    for reading in readings:
        now.append(reading)
        rig.run(0.05, Command(servo=(1.0, 0.0, 0.0, 0.0)))
    rig.run(0.9, Command(servo=(1.0, 0.0, 0.0, 0.0)))
    assert sum(message.numbers == (0,) for message in heard) == sent
