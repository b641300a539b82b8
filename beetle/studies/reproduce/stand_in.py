"""A stand-in for the operator who flew the paper's two tasks, and who pushed its robot.

In the tasks it sees where the tool and the work are, and feels no force. The shipped scripts steer
by the wrench estimate, which the paper's estimator withholds after any quick move.
"""

from collections.abc import Iterator
from math import hypot, pi, radians

from beetle import Flight, Knot, Reference, Trajectory
from beetle.rotation import from_rpy, multiply
from controller.types.signals import TICK

_WORK = (1.2, 0.0, 1.2)  # the board's frame and the wheel's centre, in their worlds
_FACING_X = from_rpy(0.0, pi / 2, 0.0)
_AIM_SECONDS = 1.0  # the time constant with which the hand takes out a sideways miss
_SLACK = 0.02  # m of miss that it leaves alone in the wheel, which it would otherwise fight
_TURN_RATE = 2 * pi / 30  # the paper's
_TURN = radians(360 + 90)  # with the play between prongs and spokes
_PUSH_TIMEOUT_S, _MAX_DEPTH = 40.0, 1.5  # s and m, after which the operator stops pushing


class _Hand:
    """Gives set-points, as teleoperation does. `depth` is along x, from the work."""

    def __init__(self, flight: Flight, depth: float) -> None:
        self._flight, self._depth, self._twist = flight, depth, 0.0
        _, self._y, self._z = _WORK

    def move(
        self, depth: float, seconds: float, rate: float = 0.0, aim: bool = False, slack: float = 0.0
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
                miss = hypot(_WORK[1] - y, _WORK[2] - z)
                if miss > slack:
                    share = (1 - slack / miss) * TICK / _AIM_SECONDS
                    self._y += (_WORK[1] - y) * share
                    self._z += (_WORK[2] - z) * share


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
    """It lines up well clear, as a soft tuning starts 0.2 m off, and keeps aiming while it turns:
    the paper's operator kept control of the position."""
    clear, seated = -0.35, 0.05
    hand = _Hand(flight, clear)
    yield from hand.move(clear, 5, aim=True)
    yield from hand.move(-0.03, 5, aim=True)
    yield from hand.move(seated, 2, aim=True, slack=_SLACK)
    yield from hand.move(seated, _TURN / _TURN_RATE, rate=_TURN_RATE, aim=True, slack=_SLACK)
    yield from hand.move(seated, 1, rate=-_TURN_RATE)  # loaded prongs would drag on the spokes
    yield from hand.move(clear, 4)


def lean_on_wall(flight: Flight) -> Iterator[Reference]:
    """A flat hand that carries the robot back from its set-point, seen from that hand: it is a
    wall, and the set-point goes into it. `params` has the hand's `speed`, and the `newtons` at
    which it lets go. As in the paper's plots, that force is the estimator's."""
    clear, speed = -0.15, flight.params["speed"]
    hand, depth = _Hand(flight, clear), -0.05
    yield from hand.move(clear, 3, aim=True)
    yield from hand.move(depth, 2, aim=True)
    while -flight.status.external.force[0] < flight.params["newtons"]:
        if flight.time > _PUSH_TIMEOUT_S or depth > _MAX_DEPTH:
            break
        depth += speed * TICK
        yield from hand.move(depth, TICK)
    yield from hand.move(0.0, 0.5)
    yield from hand.move(2 * clear, 6)
