"""The faults that the board hides, as they reach a host over the serial line."""

from dataclasses import replace

import pytest

from beetle.errors import InputError
from beetle.operator.board.emulation import read_fault, simulated_robot
from controller.types.signals import Command
from hw_interface.sim.faults import Fault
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
