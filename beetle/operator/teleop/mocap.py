"""An operator's hand and shoulder, as rigid bodies in motion capture."""

import select
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from math import inf

from beetle.errors import InputError
from beetle.operator.teleop.inputs import STALE_SECONDS, Hand, Request
from controller.types.signals import Pose
from hw_interface.clock import Clock
from hw_interface.mocap.client import MocapClient, open_client
from hw_interface.mocap.config import MarkerOffset, Mocap

FIRST_POSE_TIMEOUT_S = 2.0  # for a first pose


class _Body:
    def __init__(self, client: MocapClient, clock: Clock) -> None:
        self._client, self._clock = client, clock
        self._pose: Pose | None = None
        self._changed = -inf

    def pose(self) -> Pose | None:
        """None once it is hidden. A pose that repeats to the bit is a frozen one, not a hand."""
        for sample in self._client.poll():
            if (pose := Pose(sample.position, sample.orientation)) != self._pose:
                self._pose, self._changed = pose, sample.time
        return self._pose if self._clock.now() - self._changed < STALE_SECONDS else None


class TrackedHand:
    def __init__(self, hand: _Body, shoulder: _Body | None) -> None:
        self._hand, self._shoulder = hand, shoulder

    def poll(self, time: float) -> Request:
        hand = self._hand.pose()
        shoulder = self._shoulder.pose() if self._shoulder else None
        return Request(hand=Hand(hand, shoulder.position if shoulder else None) if hand else None)


@contextmanager
def open_tracked_hand(
    mocap: Mocap, hand: int | str, shoulder: int | str | None
) -> Iterator[TrackedHand]:
    """Raises InputError unless each body is being tracked."""
    clock = Clock()
    with ExitStack() as stack:

        def track(name: int | str) -> _Body:
            try:
                config = replace(mocap, rigid_body=name, marker_offset=MarkerOffset())
            except ValueError as error:
                raise InputError(f"--hand-body or --shoulder-body: {error}") from None
            if (client := open_client(config, clock)) is None:
                raise InputError("--hand-body needs motion capture, and the site file names none")
            stack.callback(client.close)
            body, deadline = _Body(client, clock), clock.now() + FIRST_POSE_TIMEOUT_S
            while body.pose() is None:
                if clock.now() > deadline:
                    raise InputError(client.trouble())
                select.select(client.filenos(), [], [], 0.05)
            return body

        yield TrackedHand(track(hand), None if shoulder is None else track(shoulder))
