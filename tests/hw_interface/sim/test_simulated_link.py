"""What each plant figure, push and fault does to the signals, with no controller in the loop."""

from dataclasses import replace
from math import exp, hypot, radians, tau

import numpy as np
import pytest
from sim_worlds import open_link, run, world_file

from controller.types.rotation import ZERO, arc
from controller.types.signals import Command, Pose, Wrench
from hw_interface.link import LinkError
from hw_interface.model.plant import PLANTS, Plant
from hw_interface.model.scene import load_scene
from hw_interface.sim.crash import CrashDetector
from hw_interface.sim.effects.loads import Loads
from hw_interface.sim.faults import Fault, Push

IDEAL, REALISTIC = PLANTS["ideal"], PLANTS["realistic"]
WEIGHT = 3.0386 * 9.798
LOW = Command((4.0, 4.0, 4.0, 4.0))  # too little to lift off


def thrust(sensors):
    return 0.1283 * (np.array(sensors.rpm) / 1000) ** 2 - 0.3572


def faulty(kind, command=LOW, plant=IDEAL, **settings):
    """60 ticks, of which 20 to 39 have the fault."""
    return run(open_link(plant, faults=[Fault(0.2, 0.2, kind, **settings)]), command, 60)


def test_the_seed_alone_decides_the_noise():
    first, again, other = (run(open_link(REALISTIC, seed), LOW, 20) for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("scale", [1, 3])
def test_noise_has_the_stated_size(scale):
    ticks = run(open_link(replace(REALISTIC, noise_scale=scale)), LOW, 1100)[100:]
    imu, mocap = [s for t in ticks for s in t.imu], [s for t in ticks for s in t.mocap]
    for values, sigma in [
        ([s.acc for s in imu], 0.2),
        ([s.gyro for s in imu], 0.01),
        ([s.position for s in mocap], 0.001),
        ([arc((1, 0, 0, 0), s.orientation) for s in mocap], 0.001),
        (np.log([t.rpm for t in ticks]), 0.005),
    ]:
        assert np.std(values, axis=0) == pytest.approx(scale * sigma, rel=0.1)


def test_the_accelerometers_bias_is_drawn_for_each_flight():
    plant = replace(IDEAL, accelerometer_bias=0.1)
    readings = [open_link(plant, seed).exchange(Command()).imu[0].acc for seed in range(20)]
    assert np.std(np.subtract(readings, (0, 0, 9.798))) == pytest.approx(0.1, rel=0.25)


def test_the_imu_lags_a_ramp_by_its_stated_times():
    lift = Push(0, 9, force=(0, 0, 40))
    pushes = [lift, Push(0.3, 1, force=(0, 0, 30), ramp=1), Push(0.3, 1, torque=(0, 0, 0.05))]
    exact, late = (
        run(open_link(replace(IDEAL, imu_lag_scale=scale), pushes=pushes), Command(), 70)[-2:]
        for scale in (0, 1)
    )

    def delay(value):
        before, now, lagged = (np.mean([value(s) for s in t.imu]) for t in (*exact, late[1]))
        return (now - lagged) / (now - before) * 0.01

    # An exact accelerometer sample is a mean over 5 ms, and so is 2.5 ms old already.
    assert delay(lambda s: s.acc[2]) + 0.0025 == pytest.approx(0.042, abs=0.001)
    assert delay(lambda s: s.gyro[2]) == pytest.approx(0.017, abs=0.001)


def test_gain_and_zero_errors_are_hidden_from_the_sensors():
    link = open_link(replace(REALISTIC, noise_scale=0))
    last = run(link, Command(LOW.thrust, (0.1, 0.1, 0.1, 0.1)), 150)[-1]
    assert thrust(last) == pytest.approx(4, abs=1e-4)
    assert last.servo == pytest.approx([65 * tau / 4096] * 4, abs=1e-12)
    assert link.truth.servo == pytest.approx(0.1 + np.radians([1, -1, 0.5, -0.5]), abs=1e-4)
    lift = 4 * np.dot((1.03, 0.97, 1.02, 0.96), np.cos(link.truth.servo))
    assert link.truth.external.force[2] == pytest.approx(1.03 * WEIGHT - lift, abs=1e-3)
    assert last.time - last.mocap[0].time == pytest.approx(0.01)
    assert last.volts == 24.8


@pytest.mark.parametrize("delay", [0, 0.01, 0.024, 0.03])
def test_commands_arrive_late_by_any_delay(delay):
    last = run(open_link(replace(IDEAL, command_delay=delay)), LOW, 10)[-1]
    assert thrust(last) == pytest.approx(4 * (1 - exp(-(0.1 - delay) / 0.0942)), abs=0.003)


def test_rotors_turn_only_while_armed():
    link = open_link(REALISTIC)
    link.disarm()
    assert run(link, LOW, 10)[-1].rpm == (0, 0, 0, 0)
    link.arm()
    assert link.exchange(LOW).rpm == pytest.approx([1669] * 4, rel=0.02)


def test_mocap_off_and_imu_off():
    assert [len(t.mocap) for t in faulty("mocap_off")] == [1] * 20 + [0] * 20 + [1] * 20
    assert [len(t.imu) for t in faulty("imu_off")] == [2] * 20 + [0] * 20 + [2] * 20


def test_a_fault_leaves_the_other_noise_alone():
    clean, ticks = run(open_link(REALISTIC), LOW, 60), faulty("imu_garbage", plant=REALISTIC)
    assert ticks[:20] + ticks[40:] == clean[:20] + clean[40:]
    assert np.std([t.imu[0].acc for t in ticks[20:40]]) > 50


def test_frozen_mocap_repeats_a_pose_under_new_stamps():
    samples = [t.mocap[0] for t in faulty("mocap_frozen", plant=REALISTIC)]
    assert len({s.position for s in samples}) == 40
    assert len({s.time for s in samples}) == 60


def test_mocap_jumps_and_returns():
    ticks = faulty("mocap_jump", offset=(0, 0.3, 0), rpy_deg=(0, 0, 90))
    before, during, after = (ticks[index].mocap[0] for index in (19, 20, 40))
    assert np.subtract(during.position, before.position) == pytest.approx((0, 0.3, 0), abs=1e-4)
    assert arc(before.orientation, during.orientation)[2] == pytest.approx(radians(90))
    assert after.position == pytest.approx(before.position, abs=1e-4)


def test_late_mocap_keeps_its_stamps_and_its_order():
    ticks = faulty("mocap_delay", delay=0.05)
    assert ticks[35].time - ticks[35].mocap[0].time == pytest.approx(0.05)
    assert [s.time for t in ticks for s in t.mocap] == [t.time for t in ticks]


@pytest.mark.parametrize(
    ("fault", "first"),
    [(Fault(0, 9, "command_delay", delay=0.07), 7), (Fault(0, 0.3, "command_loss"), 30)],
)
def test_commands_that_are_late_or_lost(fault, first):
    ticks = run(open_link(faults=[fault]), LOW, 40)
    assert [thrust(t)[0] > 0.01 for t in ticks].index(True) == first


def test_a_stuck_servo_stays_where_it_was():
    angles = np.array([t.servo for t in faulty("servo_stuck", Command(servo=(3,) * 4), arm=2)])
    assert angles[20:40, 1] == pytest.approx(angles[19, 1], abs=1e-3)
    assert angles[39, 0] > angles[39, 1] + 0.5
    assert angles[59, 1] > 2.9


@pytest.mark.parametrize(("scale", "rpm"), [(0.5, 4121), (0, 0)])
def test_a_weak_rotor_shows_in_its_speed(scale, rpm):
    link = open_link(faults=[Fault(0, 9, "rotor_weak", arm=3, scale=scale)])
    assert run(link, LOW, 150)[-1].rpm == pytest.approx((5828, 5828, rpm, 5828), abs=1)
    assert link.truth.external.force[2] == pytest.approx(WEIGHT - 12 - 4 * scale, abs=1e-3)


def test_a_sagging_battery_lowers_the_ceiling():
    link = open_link(faults=[Fault(1.5, 9, "battery_sag", volts=22.33)])
    ticks = run(link, Command((30,) * 4), 300)
    assert (ticks[149].volts, ticks[150].volts) == (24.8, 22.33)
    assert thrust(ticks[149]) == pytest.approx(23, abs=1e-3)
    assert thrust(ticks[299]) == pytest.approx(20.2, abs=1e-3)


def externals(ticks, **events):
    """The true external wrench on a robot that its rotors carry straight up."""
    link = open_link(**events)
    return [link.exchange(Command((9,) * 4)) and link.truth.external for _ in range(ticks)]


def test_wind_drags_in_gusts():
    wind = Fault(0, 99, "wind", velocity=(0, 10, 0))
    loads = Loads(np.random.default_rng(0))
    forces = [loads.wrench([], [wind], ZERO, ZERO).force for _ in range(20000)]
    assert np.mean(forces, axis=0) == pytest.approx((0, 6 * 1.08, 0), abs=0.5)
    assert 1.5 < np.std(forces, axis=0)[1] < 3.5


@pytest.mark.parametrize(("share", "seconds"), [(0.1, 0.1), (0.4, 0.3)])
def test_the_plant_sets_the_gusts_strength_and_length(share, seconds):
    plant = Plant(wind=(3, -4, 0), gust_share=share, gust_seconds=seconds)
    loads = Loads(np.random.default_rng(0), plant=plant)
    air = np.array([loads.wrench([], [], ZERO, ZERO) and loads.wind for _ in range(30000)])
    gusts, lag = air - plant.wind, round(seconds / 0.01)
    assert gusts.mean(axis=0) == pytest.approx(ZERO, abs=0.75 * share)
    assert gusts.std(axis=0) == pytest.approx((5 * share,) * 3, rel=0.1)
    assert np.mean(gusts[lag:] * gusts[:-lag]) / gusts.var() == pytest.approx(1 / np.e, abs=0.06)


def test_the_plants_wind_blows_in_every_phase():
    link = open_link(Plant(wind=(0, 5, 0), gust_share=0), scored=False)
    for start in (link.arm, link.start_scored, link.start_landing):
        start()
        run(link, Command((12,) * 4), 30)
        assert link.truth.external.force == pytest.approx((0, 0.5 * 1.2 * 0.1 * 5**2, 0))


def test_a_push_ramps_and_acts_at_the_tool():
    wrenches = externals(70, pushes=[Push(0.5, 0.1, (2, 0, 0), (0, 0, 0.1), ramp=0.04)])
    expected = [0, 0.25, 0.75, 1.25, 1.75] + [2] * 6 + [0]
    assert [w.force[0] for w in wrenches[49:61]] == pytest.approx(expected)
    assert wrenches[54].torque == pytest.approx((0, 2 * 0.2617, 0.1), abs=0.005)


def test_pushes_wait_for_the_scored_part():
    link = open_link(scored=False, pushes=[Push(0.1, 9, (0, 0, 99))])
    run(link, Command(), 30)
    link.start_scored()
    run(link, Command(), 10)
    assert link.truth.cog[2] < 0.12
    run(link, Command(), 2)
    assert link.truth.cog[2] > 0.121


@pytest.mark.parametrize(("speed", "crashed"), [(0.5, False), (1.2, False), (2.0, True)])
def test_only_a_hard_landing_is_a_crash(speed, crashed):
    launch = hypot(0.05 * 9.798, speed) - 0.05 * 9.798  # it rises during the 0.1 s throw too
    link = open_link(pushes=[Push(0, 0.1, (0, 0, WEIGHT + 3.0386 * launch / 0.1))])
    run(link, Command(), 100)
    assert link.truth.crashed == crashed


def test_tipping_over_slowly_is_a_crash_and_pressing_on_a_wall_is_not(tmp_path):
    link = open_link(pushes=[Push(0, 9, torque=(12, 0, 0), ramp=4)])
    while not link.truth.crashed:
        assert link.exchange(Command()).time < 9
    wall = """<model name="wall"><static>true</static><pose>0.85 0 0.5 0 0 0</pose><link name="l">
      <collision name="c"><geometry><box/></geometry></collision></link></model>"""
    link = open_link(world=world_file(tmp_path, wall))
    run(link, Command((15,) * 4, (1.4, 1.4, -1.4, -1.4)), 200)
    assert link.truth.cog[0] == pytest.approx(0.016, abs=0.002)
    assert hypot(*link.truth.external.force[:2]) > 40
    assert not link.truth.crashed


def test_the_link_refuses_nonsense(tmp_path):
    with pytest.raises(LinkError, match="has the world a floor"):
        open_link(world=world_file(tmp_path, "", floor=""))
    link = open_link()
    with pytest.raises(LinkError, match="not finite"):
        link.exchange(Command(servo=(0, float("nan"), 0, 0)))
    link.close()
    with pytest.raises(LinkError, match="not open"):
        link.exchange(Command())


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Fault(0, 1, "gremlin"), "kinds: mocap_off"),
        (lambda: Fault(0, 1, "wind", arm=2), "wind has no arm; it takes velocity"),
        (lambda: Fault(0, 1, "servo_stuck", arm=0), "arm must lie between 1 and 8"),
        (lambda: Fault(-1, 1, "imu_off"), "t must be"),
        (lambda: Push(0, 0), "seconds must be"),
        (lambda: Push(0, 1, ramp=2), "ramp must"),
        (lambda: Push(0, 1, (float("nan"), 0, 0)), "force must"),
    ],
)
def test_bad_events_are_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


@pytest.mark.parametrize(("sideways", "crashed"), [(0.0, False), (0.33, True)])
def test_inverted_on_the_floor_the_tool_may_press_but_the_guard_may_not(sideways, crashed):
    detector, tool = CrashDetector(load_scene().robot), Pose((0, 0, 0.04), (0, 1, 0, 0))
    detector.update((0, 0, 0.12), Pose((0, 0, 0.38)), Wrench())
    contact = Wrench((0, 0, 25), (0, 25 * sideways, 0))
    assert [detector.update((0, 0, 0.3), tool, contact) for _ in range(30)][-1] == crashed
