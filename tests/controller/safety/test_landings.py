"""The failsafes in the air. Those that a scenario's `faults` can set off are flown in tests/sim."""

from dataclasses import replace
from itertools import count
from math import nan, sin

import pytest

from beetle import Command, Phase, Pose, Trajectory
from controller.nmpc.law import Nmpc
from controller.safety.fallback import PdLaw
from controller.types.robot import Volume

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("reading", "seconds"), [("servo", 0.5), ("rpm", 0.5), ("volts", 2.0)])
def test_telemetry_lost(fly, reading, seconds):
    flown = fly(lambda s: replace(s, **{reading: None}), when="scored", pitch=45)
    flown.ended("telemetry_lost").assert_landed()
    assert flown.noticed_after == pytest.approx(seconds, abs=0.03)


def test_a_loop_that_misses_one_tick_in_five(fly):
    flown = fly(when="scored", skip=lambda tick: tick % 5 == 0)
    flown.ended("deadline_missed").assert_landed()
    assert flown.noticed_after < 2


def test_a_tick_missed_now_and_then_is_flown_through(fly):
    assert fly(when="scored", skip=lambda tick: tick % 50 == 0).result.passed


@pytest.mark.parametrize(("answer", "pitch"), [(None, 90), (Command((nan,) * 4), 180)])
def test_solver_failed(fly, monkeypatch, answer, pitch):
    def break_the_solver(sensors):
        monkeypatch.setattr(Nmpc, "command", lambda *_: answer)
        return sensors

    flown = fly(break_the_solver, when=Phase.TRACK, pitch=pitch)
    flown.ended("solver_failed").assert_landed()
    assert flown.noticed_after < 0.1


def test_pushed_out_of_the_volume_it_lands_inside(fly):
    push = {"t": 0, "seconds": 0.6, "force": [15, 0, 0]}
    flown = fly(volume=Volume((-1, -1, -0.1), (0.05, 1, 2)), more={"pushes": [push]})
    flown.ended("outside_volume").assert_landed()
    assert flown.ticks[-1].truth.cog[0] < 0.05


def test_commands_lost(fly):
    sent = []

    def hold_for_a_while(command):
        sent.append(command)
        return sent[0] if len(sent) < 45 else command  # the board would wait for 50

    flown = fly(act=hold_for_a_while, when=Phase.APPROACH, pitch=90, plant="measured")
    flown.ended("commands_lost").assert_landed()


def test_lost_control_by_speed(fly):
    high = [{"t": 0, "position": [0, 0, 2.5]}, {"t": 3}]
    blow = {"t": 0, "seconds": 0.1, "force": [0, 0, 170]}
    flown = fly(more={"path": high, "pushes": [blow]}, law=PdLaw)  # the NMPC may give up first
    flown.ended("lost_control", "faster").assert_landed()


def test_lost_control_by_attitude(fly):
    class Stubborn(PdLaw):
        """Holds its heading, whatever it is asked."""

        def command(self, status, reference):
            position = reference.trajectory.pose(reference.time).position
            held = Trajectory.hold(Pose(position))
            return super().command(status, replace(reference, trajectory=held))

    turn = [{"t": 0, "position": [0, 0, 1]}, {"t": 2, "rpy_deg": [0, 0, 120]}, {"t": 9}]
    flown = fly(more={"path": turn}, law=Stubborn)
    flown.ended("lost_control", "over 90°").assert_landed()


def test_start_not_reached(fly):
    ticks = count()

    def surging(command):
        share = 1 + 0.25 * sin(0.08 * next(ticks))
        return replace(command, thrust=tuple(share * thrust for thrust in command.thrust))

    flown = fly(act=surging, when=Phase.APPROACH).ended("start_not_reached")
    assert Phase.TRACK not in flown.phases
    flown.assert_landed()


def test_an_imu_that_repeats_its_last_sample(fly):
    last = []

    def hung(sensors):
        last[:] = last or sensors.imu[-1:]
        return replace(sensors, imu=tuple(replace(last[0], time=s.time) for s in sensors.imu))

    fly(hung, when="scored", pitch=45).ended("imu_lost").assert_landed()


def test_the_thrust_bound_follows_the_battery(fly):
    lift = {"t": 0, "seconds": 0.5, "force": [0, 0, -48]}
    flown = fly(lambda s: replace(s, volts=21.5), when=Phase.TRACK, more={"pushes": [lift]})
    assert flown.ticks[0].status.max_thrust == 23
    assert max(max(t.command.thrust) for t in flown.ticks) == pytest.approx(18.86, abs=0.01)


@pytest.mark.parametrize(("volts", "end"), [(24.4, "completed"), (23.0, "battery_low")])
def test_the_sag_of_hard_work_is_no_empty_battery(fly, volts, end):
    soft = {"plant.battery_volts": volts, "plant.battery_sag": 1.6}
    flown = fly(pitch=90, plant="measured", set=soft)
    assert min(tick.sensors.volts or volts for tick in flown.ticks) < 21.3
    assert flown.result.end == end
