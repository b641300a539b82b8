"""A stand-in for the operator who flew the paper's two tasks.

It sees where the tool and the work are, and feels no force. The shipped scripts for these tasks
steer by the wrench estimate, which the paper's estimator withholds after any quick move.
"""

from collections.abc import Iterator
from math import pi, radians

from beetle import Flight, Knot, Reference, Trajectory
from beetle.rotation import from_rpy, multiply
from controller.types.signals import TICK

_WORK = (1.2, 0.0, 1.2)  # the board's frame and the wheel's centre, in their worlds
_FACING_X = from_rpy(0.0, pi / 2, 0.0)
_AIM_SECONDS = 1.0  # the time constant with which the hand takes out a sideways miss
_TURN_RATE = 2 * pi / 30  # the paper's
_TURN = radians(360 + 90)  # with the play between prongs and spokes


class _Hand:
    """Gives set-points, as teleoperation does. `depth` is along x, from the work."""

    def __init__(self, flight: Flight, depth: float) -> None:
        self._flight, self._depth, self._twist = flight, depth, 0.0
        _, self._y, self._z = _WORK

    def move(
        self, depth: float, seconds: float, rate: float = 0.0, aim: bool = False
    ) -> Iterator[Reference]:
        ticks = round(seconds / TICK)
        step = (depth - self._depth) / ticks
        for _ in range(ticks):
            now, position = self._flight.time, (_WORK[0] + self._depth, self._y, self._z)
            attitude = multiply(_FACING_X, from_rpy(0.0, 0.0, self._twist))
            yield Reference(Trajectory([Knot(now, position, attitude, rate=(0, 0, rate))]), now)
            self._depth += step
            self._twist += rate * TICK
            if aim:
                _, y, z = self._flight.status.tool.position
                self._y += (_WORK[1] - y) * TICK / _AIM_SECONDS
                self._z += (_WORK[2] - z) * TICK / _AIM_SECONDS


def push_board(flight: Flight) -> Iterator[Reference]:
    """Two pushes, as in the paper. The wait before each lets a stopped estimator start again."""
    clear = -0.15
    hand = _Hand(flight, clear)
    for _ in range(2):
        yield from hand.move(clear, 5, aim=True)
        yield from hand.move(clear + 0.4, 10)
        clear = flight.status.tool.position[0] - _WORK[0] - 0.15
        yield from hand.move(clear, 3)


def turn_valve(flight: Flight) -> Iterator[Reference]:
    clear, seated = -0.2, 0.05
    hand = _Hand(flight, clear)
    yield from hand.move(clear, 3, aim=True)
    yield from hand.move(-0.03, 4, aim=True)
    yield from hand.move(seated, 2)
    yield from hand.move(seated, _TURN / _TURN_RATE, rate=_TURN_RATE)
    yield from hand.move(seated, 1, rate=-_TURN_RATE)  # loaded prongs would drag on the spokes
    yield from hand.move(clear, 4)
