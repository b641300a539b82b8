"""Whatever a reference asks for, the robot stays above the floor, in the volume and in control."""

from dataclasses import replace
from math import hypot, sin, sqrt

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import beetle
from beetle import Compliance, Pose, Reference, Trajectory
from beetle.flight.backend import Backend
from controller.safety import guard
from controller.safety.guard import Guard
from controller.types.reference import Knot
from controller.types.robot import Volume
from controller.types.rotation import arc
from controller.types.signals import TICK, State

ROOM = Volume((-2, -2, -0.1), (2, 2, 3))
UPSIDE_DOWN = (0.0, 1.0, 0.0, 0.0)
START = State((0.0, 0.0, 1.0))


def hold(position, orientation=(1, 0, 0, 0), **options):
    return Reference(Trajectory.hold(Pose(position, orientation)), **options)


def lowest_point(robot, knot):
    turn = Rotation.from_quat(knot.orientation, scalar_first=True)
    rotors = turn.apply(np.array(robot.rotor_positions))[:, 2] - robot.propeller_radius
    ends = turn.apply([robot.tool_position, (0, 0, -robot.landed_height)])[:, 2]
    return knot.position[2] + min(*rotors, *ends)


@pytest.mark.parametrize(
    "reference",
    [
        hold((1.9, -1.9, 2)),
        hold((0, 0, 0.13), frame="cog"),
        hold((0, 0, -0.04), UPSIDE_DOWN, compliance=Compliance((None, None, 100))),
        hold((0, 0, -0.04), UPSIDE_DOWN, compensate=False),
        Reference(Trajectory([Knot(0, (0, 0, 1), velocity=(0.9, 0, 0), rate=(0, 0, 3))])),
    ],
)
def test_a_safe_reference_passes_untouched(robot, default, reference):
    assert Guard(robot, default, ROOM).check(reference, START) is reference


@pytest.mark.parametrize(
    ("reference", "cause"),
    [
        (hold((0, 0, -1)), guard.FLOOR),
        (hold((0, 0, -0.04), UPSIDE_DOWN), guard.FLOOR),
        (hold((0, 0, 0.2), (0.707, 0.707, 0, 0)), guard.FLOOR),
        (hold((9, 0, 1)), guard.VOLUME),
        (hold((0, 0, 9)), guard.VOLUME),
        (Reference(Trajectory([Knot(0, (0, 0, 1), rate=(0, 0, 40))])), guard.PACE),
        (Reference(Trajectory([Knot(0, (0, 0, 1), acceleration=(1e6, 0, 0))])), guard.PACE),
    ],
)
def test_an_unsafe_one_is_held_at_a_safe_pose(robot, default, reference, cause):
    checking = Guard(robot, default, ROOM)
    knots = [checking.check(reference, START).trajectory.at(0) for _ in range(600)]
    assert checking.cause == cause
    assert min(lowest_point(robot, knot) for knot in knots) > -1e-9
    assert max(ROOM.distance(knot.position) for knot in knots) < 0
    assert max(hypot(*knot.velocity) for knot in knots) < default.nmpc.limits.velocity
    if cause == guard.VOLUME:  # the whole robot, and not only its centre
        assert ROOM.distance(knots[-1].position) <= -robot.reach


@pytest.mark.parametrize("seed", range(5))
def test_its_setpoint_is_safe_and_smooth_under_random_references(robot, default, seed):
    random, checking = np.random.default_rng(seed), Guard(robot, default, ROOM)
    before, reference = None, hold((0, 0, -1))
    for tick in range(1000):
        if tick % 40 == 39:
            turn = Rotation.random(rng=random).as_quat(scalar_first=True)
            reference = hold((*random.uniform(-4, 4, 2), random.uniform(-3, -0.5)), tuple(turn))
        knot = checking.check(reference, START).trajectory.at(0)
        assert lowest_point(robot, knot) > -1e-9 and ROOM.distance(knot.position) < 0
        assert not before or hypot(*arc(before.orientation, knot.orientation)) < 2 * TICK
        before = knot


def test_it_hands_back_a_reference_that_is_safe_again(robot, default):
    checking, safe = Guard(robot, default, ROOM), hold((0, 0, 1.5))
    for _ in range(100):
        checking.check(hold((0, 0, -1)), START)
    given = [checking.check(safe, START) for _ in range(500)]
    assert given[0] is not safe and given[-1] is safe and checking.cause is None


def test_an_attitude_that_the_rotors_cannot_hold_is_not_flown_to(robot, default):
    weak = replace(robot, max_thrust=9.0)
    checking = Guard(weak, default, ROOM)
    sideways = hold((0, 0, 1.5), (0.707, 0.5, 0.5, 0))
    knots = [checking.check(sideways, START).trajectory.at(0) for _ in range(400)]
    assert checking.cause == guard.ATTITUDE
    # Tilted by θ about one pair's arm, each of that pair needs (weight/4)·√(1 + 3·sin²θ).
    tilt = max(hypot(*arc(START.orientation, knot.orientation)) for knot in knots)
    needed = robot.mass * robot.gravity / 4 * sqrt(1 + 3 * sin(tilt) ** 2)
    assert weak.max_thrust < needed < 1.25 * weak.max_thrust  # the null space gives the rest


def flown(script, **options):
    ticks = []
    result = beetle.run(script, plant="measured", out=None, progress=ticks.append, **options)
    assert result.end == "completed"
    return result.notes, [tick.truth for tick in ticks if tick.scored]


@pytest.mark.slow
@pytest.mark.parametrize("tuning", ["default", "paper"])
def test_a_goal_under_the_floor_is_never_pressed_at(tuning):
    def script(flight):
        yield hold((0, 0, 1))
        while flight.time < 4:
            yield hold((0, 0, -1))

    notes, truths = flown(script, tuning=tuning)
    assert notes == (f"guard: the reference was held back: {guard.FLOOR} (first at t = 0.01 s)",)
    assert max(truth.external.force[2] for truth in truths) == 0
    assert truths[-1].cog[2] < 0.3


@pytest.mark.slow
def test_a_goal_that_drifts_out_of_the_volume_does_not_end_the_flight(monkeypatch):
    def script(flight):
        while flight.time < 6:
            yield hold((1 + 0.5 * flight.time, 0, 1))

    monkeypatch.setattr(Backend, "volume", lambda _: ROOM)
    notes, truths = flown(script)
    assert guard.VOLUME in notes[0] and 1.8 < max(truth.cog[0] for truth in truths) < 2


@pytest.mark.slow
@pytest.mark.parametrize("tuning", ["default", "paper"])
def test_a_reference_that_flips_twice_a_second(tuning):
    def script(flight):
        while flight.time < 3:
            yield hold((0, 0, 1.2), UPSIDE_DOWN if int(flight.time * 2) % 2 else (1, 0, 0, 0))

    notes, truths = flown(script, tuning=tuning)
    assert guard.PACE in notes[0] and min(truth.cog[2] for truth in truths) > 0.7
