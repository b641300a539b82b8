"""The rules, on made-up flights."""

from collections import Counter
from dataclasses import replace
from types import SimpleNamespace

import pytest

from beetle import Command, Phase, Pose, Reference, Sensors, Status, Trajectory, Wrench
from beetle.log import Tick
from beetle.studies.stress.events import LASTING, Event
from beetle.studies.stress.observation import Observation, Observer
from beetle.studies.stress.search import choose
from beetle.studies.stress.verdict import judge
from hw_interface.link import Truth
from hw_interface.sim.faults import Fault

TRACK = ((0, 0, 0.2), (0, 0, 6), (3, 0, 6), (3, 0, 0.2))
CALM = Observation("completed", {}, TRACK, lift_off=3, touchdown=20)


def verdict(kind, alarm=None, seconds=LASTING, sizes=None, **seen):
    event = Event(kind, {"seconds": seconds, **(sizes or {})})
    usual = {"onset": 10, "onset_place": (0, 0, 6), "end": alarm or "completed"}
    flown = replace(CALM, **{**usual, "alarm": alarm, "alarm_time": alarm and 11, **seen})
    return judge(event, flown, CALM)


def word(found):
    names = [fault.partition(":")[0] for fault in found.faults]
    return ", ".join(names + ["true"] * found.true_name) or "fine"


@pytest.mark.parametrize(
    ("found", "expected"),
    [
        (verdict("knock", seconds=0.02), "fine"),
        (verdict("mocap_jump", sizes={"offset": (2, 0, 0)}, on_odometry=True), "fine"),
        (verdict("knock", seconds=0.02, end="crashed"), "crash"),
        (verdict("wind", end="stalled"), "crash"),
        (verdict("wind", disarmed=False), "crash"),
        (verdict("imu_off", "imu_lost", fall_m=0.08), "crash, true"),
        (verdict("knock", "imu_lost", 0.02), "false alarm"),
        (verdict("wind", "lost_control"), "false alarm"),
        (verdict("shove", "contact_lost", 1), "false alarm"),
        (verdict("shove", "contact_lost", 1, pressed=True), "fine"),
        (verdict("imu_off", "contact_lost", pressed=True), "wrong name"),
        (verdict("imu_off", "imu_lost", alarm_time=9), "false alarm"),
        (verdict("imu_off", "imu_lost", onset=None, onset_place=None), "false alarm"),
        (verdict("imu_off", onset=None, onset_place=None), "fine"),
        (verdict("command_loss", "commands_lost", 0.25, {"share": 1}), "false alarm"),
        (verdict("command_loss", "commands_lost", 0.3, {"share": 1}), "true"),
        (verdict("command_loss", None, 0.3, {"share": 1}), "fine"),
        (verdict("command_loss", sizes={"share": 0.4}), "fine"),
        (verdict("mocap_off", "mocap_lost", 0.2), "false alarm"),
        (verdict("esc_garbage", "rotor_stuck"), "wrong name"),
        (verdict("esc_shifted"), "wrong name"),
        (verdict("esc_shifted", onset=19), "fine"),
        (verdict("rotor_weak", sizes={"scale": 0.7}), "fine"),
        (verdict("rotor_weak", sizes={"scale": 0.5}), "wrong name"),
        (verdict("mocap_jump", sizes={"offset": (0.1, 0, 0)}), "fine"),
        (verdict("mocap_jump", sizes={"offset": (0, 0, 0), "rpy_deg": (0, 0, 90)}), "wrong name"),
        (verdict("mocap_frozen", "takeoff_failed", onset=2), "true"),
        (verdict("mocap_frozen", "takeoff_failed"), "wrong name"),
        (verdict("imu_off", "no_imu", onset=2, lift_off=None), "true"),
        (verdict("imu_off", "no_mocap", onset=2, lift_off=None), "wrong name"),
        (verdict("wind", track=((0, 0, 6), (6.9, 0, 3))), "fine"),
        (verdict("wind", track=((0, 0, 6), (0, 4.1, 6), (3, 0, 0.2))), "fly-away"),
        (verdict("wind", track=((0, 0, 10.1), (3, 0, 0.2))), "fly-away"),
        (verdict("mocap_off", "mocap_lost", track=((0, 0, 6), (4.1, 0, 0.2))), "fly-away, true"),
    ],
)
def test_a_flight_gets_its_verdict(found, expected):
    assert word(found) == expected


def test_only_poses_lost_in_the_air_and_for_good_count_for_the_drift():
    found = verdict("mocap_off", "mocap_lost")
    assert (found.pose_lost, found.drift_m, found.strayed_m) == (True, 3, 0)
    assert verdict("mocap_delay", "mocap_lost", sizes={"delay": 0.6}).pose_lost
    assert not verdict("mocap_delay", sizes={"delay": 0.1}).pose_lost
    assert not verdict("mocap_off", "mocap_lost", 1).pose_lost
    assert not verdict("mocap_off", "no_mocap", onset=2).pose_lost


def test_the_observer_times_an_event_and_sees_rotors_stop_in_the_air():
    """It climbs at 1 m/s from t = 2, comes down at 0.5 m/s from t = 4, and disarms 0.5 m up."""
    observer = Observer(SimpleNamespace(end=None))
    observer.event = Fault(0.5, 9, "imu_off", phase="landing")
    for count in range(900):
        time = count / 100
        pose = Pose((0, 0, 0.2 + max(min(time - 2, 4 - time / 2), 0)))
        phases = (Phase.PREFLIGHT, Phase.TAKEOFF, Phase.LAND, Phase.DONE)
        status = Status(phases[sum(time >= at for at in (1, 4, 7))], "x" if time >= 5 else None)
        truth = Truth(pose, pose.position, (), Wrench(), None, False)
        reference = Reference(Trajectory.hold(pose), 0)
        observer.add(Tick(Sensors(time), reference, Command(), status, truth, False, 0))
    seen = observer.observation("x")
    assert seen.starts == {"takeoff": 1, "landing": 4}
    assert (seen.onset, seen.onset_place, seen.alarm_time) == (4.5, (0, 0, 1.95), 5)
    assert (seen.lift_off, seen.touchdown) == pytest.approx((2.03, 7.94), abs=0.011)
    assert (seen.fall_m, seen.touchdown_speed, seen.disarmed) == (0.5, 0.5, True)


def test_the_search_starts_at_the_worst_flight_of_a_seed_and_moves_on():
    candidates, spent = [(1, 0.5), (2, 0.8), (1, 0.9), (3, 0.1)], Counter()
    assert choose(candidates, spent, 4) == [2, 1, 2, 1]
    assert spent == {1: 2, 2: 2} and choose([], spent, 4) == []
