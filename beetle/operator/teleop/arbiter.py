"""Decides, tick by tick, who moves the tool: the hand, the keys, a shared turn, or nobody."""

from collections.abc import Sequence

from beetle.operator.teleop.follower import SMOOTHING_SECONDS, Follower
from beetle.operator.teleop.inputs import Action, Hand, Mode, Request
from beetle.operator.teleop.modes import Mapping, agrees
from beetle.operator.teleop.turn import Turn, turn_asked_by
from controller.types.reference import Compliance, Reference
from controller.types.rotation import ZERO, add, from_rotation_vector, multiply, scaled
from controller.types.signals import Pose, Status

AGREE_SECONDS = 2.0
JOG_SPEED = 0.25
JOG_RATE = 0.4
# Held stiffly, a compensated tool turns a centimetre of misalignment into an ever growing force.
SPRINGY = Compliance((120.0, 120.0, 120.0), travel=0.3)
SPRINGY_FORK = Compliance((30.0, 30.0, 40.0), travel=0.15)


def springy(fork: bool) -> Compliance:
    return SPRINGY_FORK if fork else SPRINGY


class Arbiter:
    """Has no clock and no device. `activity` says what moves the tool, for the operator."""

    def __init__(self, follower: Follower, compensate: bool, fork: bool) -> None:
        self.mode = Mode.OPERATION
        self.compensate = compensate
        self.compliance = springy(fork)
        self.activity = "holding"
        self.hand: Hand | None = None
        self._follower = follower
        self._fork = fork
        self._mapping: Mapping | None = None  # set while the hand has control
        self._agreed_since: float | None = None
        self._turn: Turn | None = None
        self._was_twisted = True  # a turn needs a fresh twist, never one that is merely kept
        self._land = False

    def step(self, time: float, requests: Sequence[Request], status: Status) -> Reference | None:
        """This tick's reference, or None once the operator has asked to land."""
        hand = self.hand = next((request.hand for request in requests if request.hand), None)
        if self._mapping and not hand:
            self._mapping = self._turn = None
        for request in requests:
            for event in request.events:
                self._handle(event, time, hand)
        if self._land:
            return None
        self._hand_over(time, hand, status)
        target = self._target(time, hand, requests)
        if self._turn and self._turn.is_over(
            time, status.tool.orientation, hand.pose.orientation if hand and self._mapping else None
        ):
            self._turn = None
        if self._turn:
            self.activity = "turning"
            target = Pose(target.position, self._turn.orientation(time))
        spin = self._turn.rate if self._turn else ZERO
        trajectory = self._follower.step(time, target, status, spin)
        compliance = self.compliance if self.compensate else None
        return Reference(trajectory, time, compensate=self.compensate, compliance=compliance)

    def _handle(self, event: Mode | Action, time: float, hand: Hand | None) -> None:
        if isinstance(event, Mode):
            if event is not self.mode:
                self.mode, self._turn = event, None
                if self._mapping and hand:
                    self._mapping = Mapping(event, hand, self._follower.pose)
        elif event is Action.LAND:
            self._land = True
        elif event is Action.SWITCH_COMPENSATION:
            self.compensate = not self.compensate
        elif self._turn or event is Action.STOP:
            self._turn = None
        elif self.mode is Mode.OPERATION:
            sense = 1.0 if event is Action.TURN_POSITIVE else -1.0
            self._turn = Turn(time, self._follower.pose.orientation, sense)

    def _hand_over(self, time: float, hand: Hand | None, status: Status) -> None:
        """A hand takes control, at first and after every gap, by matching the tool for a while."""
        if self._mapping or not hand or not agrees(hand.pose.orientation, status.tool.orientation):
            self._agreed_since = None
        elif self._agreed_since is None:
            self._agreed_since = time
        elif time - self._agreed_since >= AGREE_SECONDS:
            self._mapping = Mapping(self.mode, hand, self._follower.pose)
            self._was_twisted = True

    def _target(self, time: float, hand: Hand | None, requests: Sequence[Request]) -> Pose:
        here = self._follower.pose
        if self.mode is Mode.LOCK:
            self.activity = "locked"
            return here
        if not (hand and self._mapping):
            target = _jogged(here, requests)
            idle = "match the tool's attitude with your hand" if hand else "holding"
            self.activity = "moving" if target is not here else idle
            return target
        shoulder_lost = self.mode.needs_shoulder and hand.shoulder is None
        self.activity = "holding: no shoulder seen" if shoulder_lost else "following the hand"
        asked = turn_asked_by(hand.pose.orientation, time)
        if self._fork and self.mode is Mode.OPERATION and not self._was_twisted:
            self._turn = self._turn or asked
        self._was_twisted = asked is not None
        return self._mapping.target(hand, here)


def _jogged(here: Pose, requests: Sequence[Request]) -> Pose:
    for request in requests:
        if any(request.move) or any(request.turn):
            turn = from_rotation_vector(scaled(request.turn, JOG_RATE * SMOOTHING_SECONDS))
            position = add(here.position, request.move, JOG_SPEED * SMOOTHING_SECONDS)
            return Pose(position, multiply(here.orientation, turn))
    return here
