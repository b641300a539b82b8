"""The board repeats old readings without saying so. Each such fault is named, and landed."""

from dataclasses import replace
from math import tau

import numpy as np
import pytest

from beetle import Phase

pytestmark = pytest.mark.slow


def fault(kind, **settings):
    return {"plant": "measured", "faults": [{"t": 0.3, "seconds": 99, "kind": kind, **settings}]}


@pytest.mark.parametrize(
    ("kind", "tuning", "pitch"),
    [
        ("servo_frozen", "default", 180),
        ("servo_frozen", "paper", 0),
        ("esc_silent", "default", 90),
        ("esc_silent", "paper", 45),
        ("esc_garbage", "default", 135),
        ("esc_garbage", "paper", 90),
    ],
)
def test_it_lands_gently_as_telemetry_lost(fly, kind, tuning, pitch):
    flown = fly(more=fault(kind), tuning=tuning, pitch=pitch).ended("telemetry_lost")
    flown.assert_landed()
    assert flown.touchdown_speed < 0.6


@pytest.mark.parametrize(
    ("kind", "end"), [("servo_frozen", "telemetry_lost"), ("servo_stuck",) * 2]
)
def test_in_a_hover_the_imu_tells_a_frozen_reading_from_a_stuck_servo(fly, kind, end):
    fly(more=fault(kind, arm=3)).ended(end, "servo 3").assert_landed()


def test_a_stuck_servo_whose_encoder_flickers_is_named(fly):
    rng, count = np.random.default_rng(0), tau / 4096

    def flickering(sensors):
        return replace(sensors, servo=tuple(sensors.servo + count * rng.integers(-1, 2, 4)))

    flown = fly(flickering, when=Phase.TAKEOFF, pitch=45, more=fault("servo_stuck", arm=3))
    flown.ended("servo_stuck", "servo 3").assert_landed()


def test_a_servo_that_passed_for_moving_and_then_sticks_does_not_turn_the_robot_over(fly):
    more = fault("servo_frozen", arm=2)
    more["faults"] += fault("servo_stuck", arm=2, t=1.4)["faults"]
    fly(more=more, pitch=90).ended("telemetry_lost", "servo 2 moves").assert_landed()


def test_readings_that_repeat_for_a_while_raise_no_alarm(fly):
    held = []

    def repeating(sensors):
        if not held or round(sensors.time * 100) % 100 > 15:
            held[:] = [sensors]
        return replace(sensors, servo=held[0].servo, rpm=held[0].rpm)

    assert fly(repeating, when=Phase.TAKEOFF, pitch=90, plant="measured").result.passed


def test_a_wild_voltage_alone_does_not_change_the_thrust(fly):
    flown = fly(lambda s: replace(s, volts=60.0), when=Phase.TRACK)
    assert max(max(tick.command.thrust) for tick in flown.ticks if tick.scored) < 9


def test_a_speed_of_zero_alone_does_not_stop_a_rotor(fly):
    flown = fly(lambda s: replace(s, rpm=(0.0, *s.rpm[1:])), when=Phase.TRACK, plant="measured")
    flown.ended("telemetry_lost", "the IMU contradicts").assert_landed()
    assert all(
        tick.command.thrust[0] > 0 for tick in flown.ticks if tick.status.phase is Phase.LEVEL
    )


@pytest.mark.parametrize("tuning", ["default", "paper"])
def test_shaking_and_sticking_raise_no_alarm(fly, tuning):
    rough = {"plant.vibration_scale": 3, "plant.servo_sticking": [0.03, 0.035, 0.02, 0.03]}
    assert fly(pitch=90, plant="measured", set=rough, tuning=tuning).result.end == "completed"


@pytest.mark.parametrize(("acc", "gyro"), [(2.0, 0.03), (0.2, 0.1)])
def test_a_noisy_imu_does_not_keep_it_from_starting(fly, acc, gyro):
    noisy = {"plant.accelerometer_noise": acc, "plant.gyro_noise": gyro}
    assert fly(set=noisy).result.end == "completed"
