"""What counts as an oscillation, on made-up signals and flights whose answers are known."""

from math import pi, radians

import numpy as np
import pytest
from scipy import signal

from beetle import Command, Knot, Phase, Pose, Reference, Sensors, Status, Trajectory, Wrench
from beetle.flight.preparation import prepare
from beetle.log import Tick
from beetle.rotation import from_rpy
from beetle.studies.margins.oscillation import ATTITUDE, SERVO, Signal, Watch
from hw_interface.link import Truth

TIME = np.arange(3000) * 0.01
AFTER = np.maximum(TIME - 5, 0)


def wave(hertz, time=TIME):
    return np.sin(2 * pi * hertz * time)


def ringing(hertz, damping):
    return np.exp(-damping * 2 * pi * hertz * AFTER) * wave(hertz, AFTER)


def first(samples, limit=ATTITUDE):
    """When an oscillation is found, and what it is."""
    watched = Signal("made up", limit)
    for time, sample in zip(TIME, samples, strict=True):
        if watched.add(time, sample) and (found := watched.oscillation()):
            return time, found
    return None


@pytest.mark.parametrize("hertz", [0.25, 0.7, 2, 5, 9])
def test_a_steady_wave_is_found_soon_and_measured_on_a_slope_and_in_noise(hertz):
    noise = np.random.default_rng(0).normal(0, 0.5, len(TIME))
    time, found = first(15 * wave(hertz) + 2 * TIME + noise)
    assert time < max(3.5, 5.5 / hertz)
    assert found.hertz == pytest.approx(hertz, rel=0.03)
    assert found.swing == pytest.approx(30, rel=0.08)


@pytest.mark.parametrize(
    "samples",
    [
        pytest.param(0.01 * np.exp(0.4 * TIME) * wave(1.5), id="growing"),
        pytest.param(np.clip(50 * wave(2), -4, 4), id="saturated"),
        pytest.param(8 * wave(3) * ((TIME > 10) & (TIME < 14)), id="a burst of 4 s"),
        pytest.param(8 * wave(2) + 3 * wave(2.3), id="beating"),
        pytest.param((5 + 60 * np.exp(-AFTER)) * wave(1, AFTER), id="set off by a poke"),
    ],
)
def test_what_lasts_is_an_oscillation(samples):
    assert first(samples)


@pytest.mark.parametrize(
    "samples",
    [
        pytest.param(90.0 * (TIME > 5), id="a step"),
        pytest.param(90.0 * (TIME // 4 % 2), id="steps to and fro"),
        pytest.param(90.0 * (TIME > 5) + 60 * ringing(1, 0.05), id="a step that rings"),
        pytest.param(60 * ringing(4, 0.02), id="a poke that rings"),
        pytest.param(40 * (TIME % 4 < 0.5), id="pokes"),
        pytest.param(3 * wave(10) + 8 * wave(30), id="vibration"),
        pytest.param(np.clip(5 * wave(0.3), -4.5, 4.5), id="slow hunting"),
        pytest.param(1.4 * wave(3), id="a small wobble"),
        pytest.param(40 * wave(0.1), id="the error along a slow path"),
    ],
)
def test_what_dies_away_or_is_small_or_slow_is_none(samples):
    assert first(samples) is None


def test_a_servo_may_hunt_across_its_sticking_but_not_swing():
    hunting = 3.5 * signal.square(2 * pi * 1.0 * TIME)
    assert first(hunting, SERVO) is None
    assert first(2 * hunting, SERVO)


@pytest.mark.parametrize("seed", range(5))
def test_noise_and_gusts_are_none(seed):
    white = np.random.default_rng(seed).normal(0, 1, len(TIME))
    gusts = signal.lfilter([0.25], [1, -0.99], white)
    assert first(1.5 * white + gusts) is None


@pytest.fixture(scope="module")
def robot():
    return prepare("hover").scene.robot


def watched(robot, events=(), phases=(), knocks=(), **signals):
    """The first oscillation of a flight that is calm but for `signals` and its `phases`."""
    watch, calm = Watch(robot, events, knocks), 0 * TIME
    names = ("yaw_deg", "asked_yaw_deg", "x", "asked_x", "servo_deg", "thrust")
    rows = np.column_stack([TIME, *(signals.get(name, calm) for name in names)])[:1200]
    for time, yaw, asked_yaw, x, asked_x, servo, thrust in rows.tolist():
        knot = Knot(time, (asked_x, 0, 1), from_rpy(0, 0, radians(asked_yaw)))
        pose = Pose((x, 0, 1), from_rpy(0, 0, radians(yaw)))
        others = (0.0,) * (robot.rotors - 1)
        truth = Truth(pose, pose.position, (*others, radians(servo)), Wrench(), None, False)
        command = Command((*others, 7 + thrust), truth.servo)
        reference = Reference(Trajectory([knot]), time)
        status = Status([Phase.PREFLIGHT, *(phase for at, phase in phases if at <= time)][-1])
        if found := watch.add(Tick(Sensors(time), reference, command, status, truth, True, 1)):
            return found.signal
    return None


@pytest.mark.parametrize(
    ("signals", "name"),
    [
        ({"yaw_deg": 180 + 5 * wave(2)}, "yaw"),
        ({"yaw_deg": 90 * TIME + 4 * wave(2), "asked_yaw_deg": 90 * TIME}, "yaw"),
        ({"x": 0.1 * wave(1)}, "position x"),
        ({"servo_deg": 10 * wave(3)}, "servo 4"),
        ({"thrust": 2 * wave(3)}, "thrust 4"),
        ({"yaw_deg": 400 * TIME}, None),
    ],
)
def test_every_signal_of_a_flight_is_watched(robot, signals, name):
    assert watched(robot, **signals) == name


def test_a_motion_that_the_scenario_asks_for_is_none_but_a_faster_one_on_top_is(robot):
    shaking = {"asked_x": 0.1 * wave(0.7), "x": 0.1 * wave(0.7, TIME - 0.3)}
    assert watched(robot, **shaking, servo_deg=30 * wave(0.7)) is None
    assert watched(robot, **shaking, thrust=3 * wave(4)) == "thrust 4"


def test_a_staircase_of_steps_is_none(robot):
    assert watched(robot, asked_yaw_deg=20 * (TIME // 1), yaw_deg=20 * TIME) is None


@pytest.mark.parametrize("every", [120, 150])
def test_steps_to_and_fro_that_the_robot_rounds_are_none(robot, every):
    """Its error swings three times for each, the last of them just after the step."""
    asked = 0.4 * (np.arange(len(TIME)) // every % 2)
    rounded = np.convolve(asked, np.hanning(every) / np.hanning(every).sum(), "same")
    assert watched(robot, asked_x=asked, x=rounded) is None


def test_the_take_off_is_none_but_a_swing_that_outlasts_it_is(robot):
    phases = [(2.5, Phase.TAKEOFF), (3.7, Phase.APPROACH), (9, Phase.TRACK)]
    swings = 3 * wave(1.6) * (TIME > 2.5)
    assert watched(robot, thrust=swings * (TIME < 5.95)) == "thrust 4"
    assert watched(robot, phases=phases, thrust=swings * (TIME < 5.95)) is None
    assert watched(robot, phases=phases, thrust=swings) == "thrust 4"


def test_a_train_of_pokes_is_none_if_the_scenario_has_them(robot):
    poked = {"yaw_deg": 10 * wave(1)}
    assert watched(robot, np.arange(0, 12, 0.5).tolist(), **poked) is None
    assert watched(robot, [4.0, 4.5], **poked) == "yaw"


def test_the_recovery_from_a_knock_is_none_but_a_swing_that_outlasts_it_is(robot):
    swings, knock = 3 * wave(3) * (TIME > 1), {"events": [1, 1.02], "knocks": [1]}
    assert watched(robot, [1, 1.02], thrust=swings * (TIME < 5)) == "thrust 4"
    assert watched(robot, **knock, thrust=swings * (TIME < 5)) is None
    assert watched(robot, **knock, thrust=swings) == "thrust 4"
