"""Finds an oscillation while it happens, from the true motion and the commands alone.

A swing is a signal's move from one turning point to the next. An oscillation is a run of large,
evenly timed swings that do not die away, and that the scenario did not ask for.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import degrees, exp, inf, pi
from statistics import fmean

from beetle.log import Tick
from controller.types.robot import Robot
from controller.types.rotation import ZERO, Vec3, add, arc, scaled
from controller.types.signals import TICK, Phase, Pose

SWINGS, SECONDS = 8, 3.0  # the least of both; a step or a poke rings for less
SLOWEST_SWING = 2.5  # s
EVENNESS = 2.0  # the longest period over the shortest
PERSISTENCE = 0.75  # the later half's mean swing over the earlier half's
SMOOTHING_HZ = 6.0  # of two first-order filters, against noise and vibration
RECOVERY = 2.0  # s after a knock, in which saturated actuators may swing without dying away
_KEEP = exp(-2 * pi * SMOOTHING_HZ * TICK)
_SWINGS_A_CAUSE = 3  # that one turn of the reference, or one end of a push, may account for


@dataclass(frozen=True)
class Limit:
    """The least swing that counts, and its least mean speed."""

    unit: str
    size: float
    speed: float = 0.0


# Sticking servos hunt slowly: on `measured` by up to 5°, which turns the body by 8° at 6°/s.
ATTITUDE = Limit("°", 3.0, 12.0)
POSITION = Limit(" mm", 50.0, 150.0)
SERVO = Limit("°", 10.0, 20.0)
THRUST_SHARE = 0.2  # of a rotor's thrust in a hover
_ASKED_RATE, _ASKED_VELOCITY = Limit("°/s", 5.0), Limit(" mm/s", 50.0)


@dataclass(frozen=True)
class Oscillation:
    signal: str
    hertz: float
    swing: float  # the mean, from peak to peak
    unit: str

    def __str__(self) -> str:
        return f"{self.signal} swings by {self.swing:.3g}{self.unit} at {self.hertz:.2g} Hz"


@dataclass(frozen=True, slots=True)
class _Point:
    time: float
    value: float


class Signal:
    """Takes a sample a tick. A peak is a turning point once the signal is `limit.size` from it."""

    def __init__(self, name: str, limit: Limit) -> None:
        self._name, self._limit = name, limit
        self.turns: deque[_Point] = deque(maxlen=round(SECONDS / TICK))
        self._stages: tuple[float, float] | None = None
        self._high, self._low = _Point(0.0, -inf), _Point(0.0, inf)
        self._rising: bool | None = None

    def add(self, time: float, sample: float) -> bool:
        """Whether this sample has shown a new turning point."""
        first, value = self._stages or (sample, sample)
        first = sample + _KEEP * (first - sample)
        value = first + _KEEP * (value - first)
        self._stages = first, value
        if value > self._high.value:
            self._high = _Point(time, value)
        if value < self._low.value:
            self._low = _Point(time, value)
        if self._rising is not False and value < self._high.value - self._limit.size:
            self._low = _Point(time, value)
            return self._turn(self._high, rising=False)
        if self._rising is not True and value > self._low.value + self._limit.size:
            self._high = _Point(time, value)
            return self._turn(self._low, rising=True)
        return False

    def _turn(self, point: _Point, rising: bool) -> bool:
        began, self._rising = self._rising is None, rising
        if not began:  # where a signal starts is no turn
            self.turns.append(point)
        return not began

    def oscillation(self, causes: Iterable[Iterable[float]] = ()) -> Oscillation | None:
        """In the latest swings. Each of `causes` holds the times at which something drove it."""
        run: list[_Point] = []
        for turn in reversed(self.turns):
            run.insert(0, turn)
            if len(run) > SWINGS and run[-1].time - turn.time >= SECONDS:
                break
        else:
            return None
        sizes = [abs(b.value - a.value) for a, b in pairwise(run)]
        seconds = [b.time - a.time for a, b in pairwise(run)]
        periods = [a + b for a, b in pairwise(seconds)]
        start, end, half = run[0].time, run[-1].time, len(sizes) // 2
        since = start - fmean(seconds)  # the first turn's cause comes before it
        driven = max((sum(since <= time <= end for time in times) for times in causes), default=0)
        if (
            max(seconds) > SLOWEST_SWING
            or sum(sizes) < self._limit.speed * (end - start)
            or max(periods) > EVENNESS * min(periods)
            or fmean(sizes[half:]) < PERSISTENCE * fmean(sizes[:half])
            or _SWINGS_A_CAUSE * driven >= len(sizes)
        ):
            return None
        hertz = 1 / fmean(periods)
        unsmoothed = fmean(sizes) * (1 + (hertz / SMOOTHING_HZ) ** 2)
        return Oscillation(self._name, hertz, unsmoothed, self._limit.unit)


class Watch:
    """Good for one simulated flight. `events` are the scenario's times at which a push or a
    fault begins or ends, and `knocks` those at which a knock begins."""

    def __init__(
        self, robot: Robot, events: Sequence[float] = (), knocks: Sequence[float] = ()
    ) -> None:
        thrust = Limit(" N", THRUST_SHARE * robot.mass * robot.gravity / robot.rotors)
        arms = range(1, robot.rotors + 1)
        self._signals = [
            *(Signal(axis, ATTITUDE) for axis in ("roll", "pitch", "yaw")),
            *(Signal(f"position {axis}", POSITION) for axis in "xyz"),
            *(Signal(f"servo {arm}", SERVO) for arm in arms),
            *(Signal(f"thrust {arm}", thrust) for arm in arms),
        ]
        self._asked = [Signal("", limit) for limit in (_ASKED_RATE, _ASKED_VELOCITY) for _ in "xyz"]
        self._events, self._knocks = events, knocks
        self._phase = Phase.PREFLIGHT
        self._manoeuvres: list[float] = []  # when the controller's own began and ended
        self._origin = inf  # of the scenario's times
        self._last: tuple[Pose, Pose] | None = None
        self._turned: Vec3 = ZERO  # beyond the reference; summed by ticks, so that it never wraps

    def add(self, tick: Tick) -> Oscillation | None:
        assert tick.truth
        time, pose, target = tick.time, tick.tracked, tick.target
        if tick.scored:
            self._origin = min(self._origin, time)
        if tick.status.phase is not self._phase:  # one ends and the next begins
            self._phase = tick.status.phase
            self._manoeuvres += time, time
        last_pose, last_target = self._last or (pose, target)
        self._last = pose, target
        asked_turn = arc(last_target.orientation, target.orientation)
        own_turn = arc(last_pose.orientation, pose.orientation)
        self._turned = add(self._turned, add(own_turn, asked_turn, -1.0))
        asked = (
            *map(degrees, scaled(asked_turn, 1 / TICK)),
            *scaled(add(target.position, last_target.position, -1.0), 1e3 / TICK),
        )
        samples = (
            *map(degrees, self._turned),
            *scaled(add(pose.position, target.position, -1.0), 1e3),
            *map(degrees, tick.truth.servo),
            *tick.command.thrust,
        )
        for signal, sample in zip(self._asked, asked, strict=True):
            signal.add(time, sample)
        recovering = any(0 <= time - self._origin - knock <= RECOVERY for knock in self._knocks)
        for signal, sample in zip(self._signals, samples, strict=True):
            if not signal.add(time, sample):
                continue
            if recovering:
                signal.turns.clear()
            elif found := signal.oscillation(self._causes()):
                return found
        return None

    def _causes(self) -> Iterable[Iterable[float]]:
        yield (self._origin + time for time in self._events)
        yield self._manoeuvres
        for signal in self._asked:
            yield (turn.time for turn in signal.turns)
