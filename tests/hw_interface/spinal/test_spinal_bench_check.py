"""The bench check, with an operator who reports what a rightly or wrongly built robot does."""

import json
from dataclasses import replace
from math import pi, radians, sin

import pytest

from beetle.inputs.site_file import EMULATOR_SITE
from beetle.operator.board.bench_check import BenchCheck
from controller.types.rotation import arc, conjugate, from_rpy, multiply, rotate, scaled
from controller.types.signals import ImuSample, OdometrySample
from hw_interface.mocap.config import MarkerOffset, Mocap

ARMS = ["fl", "rl", "rr", "fr"]


def failures(rig, robot, step, ask=lambda question: ""):
    rig.link.open()
    findings = list(getattr(BenchCheck(rig.link, rig.link._site, robot, ask), step)())
    assert findings and not rig.firmware.armed and not rig.firmware.host_faults
    return {finding.name: finding.detail for finding in findings if not finding.passed}


def servo_watcher(rig, arms=ARMS, signs=(1, 1, 1, 1)):
    def answer(question):
        rig.pause(0.3)
        angles = rig.emulator.robot.command.servo
        moved = max(range(4), key=lambda i: abs(angles[i]))
        if "Which arm" in question:
            return arms[moved]
        return "y" if "straight up" in question else "ac"[angles[moved] * signs[moved] > 0]

    return answer


def test_sound_servos_pass(rig, robot):
    assert not failures(rig, robot, "servos", servo_watcher(rig))


def test_swapped_and_reversed_servos_fail(rig, robot):
    operator = servo_watcher(rig, ["rl", "fl", "rr", "fr"], (1, 1, 1, -1))
    found = failures(rig, robot, "servos", operator)
    assert list(found) == ["servo 1 order", "servo 2 order", "servo 4 sign"]


def test_servos_with_their_whole_travel_pass(rig, robot):
    assert not failures(rig, robot, "travel")
    assert rig.firmware.servo_ticks == [2048] * 4


def test_a_servo_that_knows_only_one_turn_fails_and_is_not_forced(rig, robot):
    asked = []

    def one_turn(sensors):
        a, b, c, d = sensors.servo
        asked.append(abs(c))
        return replace(sensors, servo=(a, b, min(max(c, -pi), pi), d))

    rig.emulator.robot.edit = one_turn
    up, down = failures(rig, robot, "travel").values()
    assert up.startswith("servo 3 stops at 180°:") and down.startswith("servo 3 stops at -180°:")
    assert max(asked) < radians(200)


@pytest.mark.parametrize(
    ("telemetry", "failed"), [((0, 1, 2, 3), []), ((0, 1, 3, 2), ["rotor 3", "rotor 4"])]
)
def test_rotors_and_their_telemetry_wires(rig, robot, telemetry, failed):
    dummy, fastest = rig.emulator.robot, []

    def watch(sensors):
        if max(dummy.command.thrust) > 1:
            fastest[:] = [max(range(4), key=sensors.rpm.__getitem__)]
        return replace(sensors, rpm=tuple(sensors.rpm[i] for i in telemetry))

    def answer(question):
        assert not rig.firmware.armed
        if "Enter" in question:
            return ""
        return ARMS[fastest[0]] if "Which motor" in question else "acac"[fastest[0]]

    dummy.edit = watch
    assert list(failures(rig, robot, "rotors", answer)) == [f"{name} reading" for name in failed]


def rock(rig, robot, mocap_delay=0.0, size=(0.4, 0.4, 0.5)):
    """From 2 s on, a hand rocks the robot. Its gyro lags as the real one does."""

    def attitude(t):
        return from_rpy(*(a * sin(w * max(t - 2, 0)) for a, w in zip(size, (3, 4, 2), strict=True)))

    def imu(t):
        felt = t - robot.gyro_lag
        rate = scaled(arc(attitude(felt - 5e-4), attitude(felt + 5e-4)), 1e3)
        return ImuSample(t, rotate(conjugate(attitude(t)), (0, 0, 9.8)), rate)

    rig.emulator.robot.edit = lambda s: replace(
        s,
        imu=tuple(imu(sample.time) for sample in s.imu),
        mocap=(replace(s.mocap[0], orientation=attitude(s.time - mocap_delay)),),
    )


def test_an_imu_that_agrees_with_the_cameras_passes(rig, robot):
    rock(rig, robot)
    assert not failures(rig, robot, "imu")


def test_a_turned_rigid_body_and_a_late_stream_are_measured(make_rig, robot):
    site = replace(EMULATOR_SITE, mocap=Mocap(marker_offset=MarkerOffset(rpy_deg=(0, 0, 90))))
    rig = make_rig(site=site, host={"marker_offset": MarkerOffset(rpy_deg=(0, 0, 20))})
    rock(rig, robot, mocap_delay=0.035)
    found = failures(rig, robot, "imu")
    assert list(found) == ["IMU axes", "latency"]
    assert "[0.0, 0.0, 90.0]" in found["IMU axes"] and found["latency"].startswith(
        "mocap.network_latency_s fits best as 0.035"
    )


def on_odometry(make_rig, robot, rate=10, turn_deg=0, unstated_delay=0.0, cameras=False):
    """A rocked robot whose odometry comes 60 ms late, with a heading of its own."""
    plant = make_rig().emulator.robot
    plant.has_odometry, plant.has_mocap = True, cameras
    rig = make_rig(plant)
    rock(rig, robot, mocap_delay=0.06 + unstated_delay)
    rocked, mount = plant.edit, from_rpy(0, 0, radians(turn_deg))

    def edit(sensors):
        sensors = rocked(sensors)
        (pose,) = sensors.mocap
        seen = multiply(multiply(from_rpy(0, 0, 1), pose.orientation), mount)
        samples = [OdometrySample(pose.time - 0.06, pose.position, seen)]
        return replace(sensors, mocap=(), odometry=samples * (plant.ticks % (100 // rate) == 0))

    plant.edit = edit
    return rig


@pytest.mark.parametrize("rate", [5, 100])
def test_an_imu_that_agrees_with_odometry_alone_passes(make_rig, robot, rate):
    assert not failures(on_odometry(make_rig, robot, rate), robot, "imu")


def test_a_turned_and_late_odometry_is_measured(make_rig, robot):
    found = failures(on_odometry(make_rig, robot, turn_deg=90, unstated_delay=0.04), robot, "imu")
    assert list(found) == ["odometry axes", "odometry age"]
    rpy = json.loads(found["odometry axes"].partition("rpy_deg is ")[2])
    assert rpy == pytest.approx([0, 0, 90], abs=0.3)
    assert float(found["odometry age"].split()[-3]) == pytest.approx(0.04, abs=0.003)


def test_a_source_that_the_site_names_must_answer(make_rig, robot):
    found = failures(on_odometry(make_rig, robot, cameras=True), robot, "imu")
    assert list(found) == ["motion capture"] and "is not tracked" in found["motion capture"]


def test_turning_about_one_axis_proves_nothing(rig, robot):
    rock(rig, robot, size=(0, 0, 0.5))
    assert "too little" in failures(rig, robot, "imu")["IMU axes"]


def test_a_rigid_body_on_its_side_fails_the_gravity_check(make_rig, robot):
    rig = make_rig(host={"marker_offset": MarkerOffset(rpy_deg=(90, 0, 0))})
    assert "90.0°" in failures(rig, robot, "imu")["gravity"]


@pytest.mark.parametrize(
    ("limit", "roll", "words"), [(3.5, 175, ""), (1.0, 175, "force-lands"), (1.0, 40, "further")]
)
def test_the_firmwares_tilt_limit(rig, robot, limit, roll, words):
    rig.firmware.tilt_limit = limit
    rig.link.needs_poses = False
    rig.emulator.motive.serve = lambda now: None
    rig.emulator.robot.orientation = from_rpy(radians(roll), 0, 0)
    found = failures(rig, robot, "inverted")
    assert words in found["tilt limit"] if words else not found
