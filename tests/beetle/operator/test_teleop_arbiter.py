"""From requests to references, for a robot that is always exactly where it is asked to be."""

from itertools import pairwise
from math import dist, hypot, pi, radians, tau

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from beetle import GiveUp, Pose, Status
from beetle.operator.teleop.arbiter import Arbiter
from beetle.operator.teleop.follower import Follower
from beetle.operator.teleop.inputs import Action, Hand, Mode, Request
from beetle.rotation import add, arc, from_rpy, multiply, rotate
from controller.types.robot import Volume
from controller.types.signals import TICK, Wrench
from hw_interface.model.scene import load_scene

ROBOT = load_scene().robot
ROOM = Volume((-6.0, -6.0, -0.1), (6.0, 6.0, 2.0))
LEVEL, FORWARD = from_rpy(0, 0, 0), from_rpy(0, pi / 2, 0)
SHOULDER = (-2.5, 0.0, 1.4)


class Desk:
    def __init__(self, attitude=LEVEL, fork=False):
        self.poses = [Pose((0.0, 0.0, 1.2), attitude)]
        self.arbiter = Arbiter(Follower(ROBOT, ROOM, self.pose), compensate=True, fork=fork)
        self.blocked_at, self.force = None, (0.0, 0.0, 0.0)

    @property
    def pose(self):
        return self.poses[-1]

    def run(self, seconds, *events, **request):
        for _ in range(round(seconds / TICK)):
            time = len(self.poses) * TICK
            status = Status(tool=self.blocked_at or self.pose, external=Wrench(self.force))
            self.reference = self.arbiter.step(time, [Request(events=events, **request)], status)
            self.poses.append(self.reference.trajectory.pose(time + TICK))
            events = ()
        return self.pose

    def engage(self, position=(-2.2, 0.0, 1.2), mode=Mode.OPERATION):
        self.run(2.1, mode, hand=hand(position, self.pose.orientation))
        return self


def hand(position=(-2.2, 0.0, 1.2), attitude=LEVEL):
    return Hand(Pose(position, attitude), SHOULDER)


def twisted(degrees):
    return hand(attitude=multiply(FORWARD, from_rpy(0, 0, radians(degrees))))


def near(*position):
    return pytest.approx(position, abs=2e-3)


@pytest.mark.parametrize(
    ("rpy_deg", "takes_over"),
    [((9, -9, 44), True), ((11, 0, 0), False), ((0, -11, 0), False), ((0, 0, 46), False)],
)
def test_a_hand_takes_over_after_two_seconds_at_the_tools_attitude(rpy_deg, takes_over):
    desk, raised = Desk(), hand((-2.2, 0.0, 1.5), from_rpy(*map(radians, rpy_deg)))
    assert desk.run(1.9, hand=raised).position == near(0, 0, 1.2)
    assert desk.run(4, hand=raised).position == near(0, 0, 1.5 if takes_over else 1.2)


def test_operation_copies_displacement_height_and_attitude():
    pose = Desk().engage().run(5, hand=hand((-1.9, -0.2, 0.9), from_rpy(0.3, 0.4, 0.5)))
    assert pose.position == near(0.3, -0.2, 0.9)
    assert pose.orientation == near(*from_rpy(0.3, 0.4, 0.5))


def test_cartesian_is_a_joystick_with_a_dead_zone_that_keeps_away_from_the_hand():
    desk = Desk().engage(mode=Mode.CARTESIAN)
    assert desk.run(1, hand=hand((-2.2, 0.14, 1.2))).position == near(0, 0, 1.2)
    assert desk.run(1, hand=hand((-2.2, 0.16, 1.2))).position == near(0, 0.4, 1.2)
    drawn_in = (-2.4, 0.0, 1.2)
    assert 1.5 < dist(desk.run(8, hand=hand(drawn_in)).position, drawn_in) < 1.75


def test_spherical_points_along_the_arm_and_the_reach_sets_the_range():
    desk = Desk().engage(mode=Mode.SPHERICAL)
    aside = hand((-2.26, 0.18, 1.2))  # 0.3 m out, on a bearing of (0.8, 0.6)
    assert desk.run(6, hand=aside).position == near(-2.26 + 1.76, 0.18 + 1.32, 1.2)
    desk.run(1, hand=hand((-2.1, 0.3, 1.2)))
    assert dist(desk.run(3, hand=aside).position, aside.pose.position) == pytest.approx(2.7, 1e-3)
    desk.run(10, hand=hand((-2.42, 0.06, 1.2)))
    assert dist(desk.run(3, hand=aside).position, aside.pose.position) == pytest.approx(1.0, 1e-3)


def test_an_arm_that_swings_round_does_not_draw_the_robot_through_its_owner():
    desk = Desk().engage(mode=Mode.SPHERICAL)
    assert desk.run(5, hand=hand((-2.8, 0.02, 1.2))).position == near(0, 0, 1.2)


def test_lock_holds_and_operation_then_starts_from_where_the_hand_has_gone():
    desk, moved = Desk().engage(), hand((-3.0, 1.0, 1.2))
    assert desk.run(2, Mode.LOCK, hand=moved, move=(1, 0, 0)).position == near(0, 0, 1.2)
    assert desk.run(2, Mode.OPERATION, hand=moved).position == near(0, 0, 1.2)
    assert desk.run(2, hand=hand((-2.9, 1.0, 1.2))).position == near(0.1, 0, 1.2)


def test_a_lost_hand_stops_the_tool_and_comes_back_without_a_leap():
    desk = Desk().engage()
    under_way = desk.run(0.5, hand=hand((-1.0, 0.0, 1.2)))
    assert desk.run(1).position == near(*under_way.position)
    assert desk.run(5, hand=hand((1.0, 3.0, 1.2))).position == near(*under_way.position)
    assert desk.arbiter.activity == "following the hand"


@pytest.mark.parametrize("sense", [1, -1])
def test_a_twist_of_the_wrist_starts_one_turn_in_thirty_seconds(sense):
    desk = Desk(FORWARD, fork=True).engage()
    desk.run(4, hand=twisted(45 * sense))
    assert desk.arbiter.activity == "following the hand"
    desk.run(0.1, hand=twisted(50 * sense))
    desk.run(15, hand=twisted(-90 * sense))
    assert desk.reference.trajectory.knots[-1].rate == near(0, 0, sense * tau / 30)
    turned = arc(FORWARD, desk.pose.orientation)
    assert turned == pytest.approx((0, 0, sense * radians(50 + 180 - 360)), abs=0.05)
    desk.run(20, hand=twisted(60 * sense))  # still twisted at the end: no second turn
    assert desk.arbiter.activity == "following the hand"
    assert desk.reference.trajectory.knots[-1].rate == (0, 0, 0)


def test_a_turn_ends_early_where_the_tool_meets_the_hand():
    desk = Desk(FORWARD, fork=True).engage()
    desk.run(0.1, hand=twisted(0))
    desk.run(0.1, hand=twisted(50))
    desk.run(12, hand=twisted(150))
    assert arc(FORWARD, desk.pose.orientation) == near(0, 0, radians(150))


def test_only_the_fork_turns_by_a_twist():
    desk = Desk(FORWARD).engage()
    assert arc(FORWARD, desk.run(8, hand=twisted(60)).orientation) == near(0, 0, radians(60))


@pytest.mark.parametrize("stop", [(Action.STOP,), (Action.TURN_POSITIVE,), (Mode.LOCK,), ()])
def test_a_turn_stops_by_key_or_when_the_hand_is_lost(stop):
    desk = Desk(FORWARD, fork=True).engage()
    stopped = desk.run(3, Action.TURN_POSITIVE, hand=twisted(0))
    assert arc(FORWARD, stopped.orientation)[2] > 0.5
    desk.run(0.01, *stop, hand=twisted(0) if stop else None)
    assert desk.run(3).orientation == pytest.approx(stopped.orientation, abs=0.01)


def test_a_blocked_tool_stores_up_no_leap_and_yields_to_too_much_force():
    desk = Desk()
    desk.blocked_at = desk.pose
    lead = desk.run(10, move=(1, 0, 0)).position[0]
    assert lead == pytest.approx(0.6, abs=0.01)
    desk.force = (-30.0, 0.0, 0.0)
    assert desk.run(1, move=(1, 0, 0)).position[0] == pytest.approx(lead - 0.1, abs=0.01)


def test_a_tool_that_cannot_turn_gives_up():
    desk = Desk(FORWARD, fork=True)
    desk.blocked_at = desk.pose
    desk.run(3, Action.TURN_POSITIVE)
    with pytest.raises(GiveUp, match="45° behind"):
        desk.run(2)


def test_the_tool_is_springy_only_while_it_compensates():
    desk = Desk()
    desk.run(0.01)
    assert desk.reference.compensate and desk.reference.compliance
    desk.run(0.01, Action.SWITCH_COMPENSATION)
    assert (desk.reference.compensate, desk.reference.compliance) == (False, None)


points = st.tuples(*[st.floats(-20, 20)] * 3)
attitudes = st.builds(from_rpy, *[st.floats(-pi, pi)] * 3)


@settings(max_examples=20)
@given(st.lists(st.builds(hand, points, attitudes), min_size=1, max_size=3))
def test_whatever_the_hand_does_the_tool_moves_slowly_and_stays_in_the_room(hands):
    desk = Desk().engage()
    for each in hands:
        desk.run(3, hand=each)
    for before, pose in pairwise(desk.poses):
        assert dist(before.position, pose.position) <= 0.4001 * TICK
        assert hypot(*arc(before.orientation, pose.orientation)) <= 0.4501 * TICK
        centre = add(pose.position, rotate(pose.orientation, ROBOT.tool_position), -1.0)
        assert ROBOT.reach < centre[2] < ROOM.high[2]
