"""What a report keeps of a log: read in one pass, and no larger for a longer flight."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from math import degrees, nan

import numpy as np

from beetle.log import Header, Log, Tick
from beetle.viz.playback import ALOFT, PHASES, Playback, Recorder
from beetle.viz.report.thinning import Envelope, Strided
from beetle.viz.report.world_signals import WorldSignals
from controller.types.robot import Array
from controller.types.rotation import IDENTITY, ZERO, Quat, add, arc, scaled
from controller.types.signals import EstimatorMode, Phase, Status

MODES = list(EstimatorMode)
MAX_EVENTS = 100  # from the start of the flight, and as many from its end
MAX_TEXT = 200
_BLOCK = 500

# The signals of a row, in order, and how many columns each has. None: one for each rotor.
_WIDTHS = {
    "position": 3,
    "attitude": 4,
    "target_position": 3,
    "target_attitude": 4,
    "position_error_mm": 3,
    "attitude_error_deg": 3,
    "thrust": None,
    "max_thrust": 1,
    "servo_deg": None,
    "servo_measured_deg": None,
    "force": 3,
    "torque": 3,
    "model_force": 3,
    "model_torque": 3,
    "true_force": 3,
    "true_torque": 3,
    "object": 1,
    "physical_offset_mm": 3,
    "volts": 1,
    "phase": 1,
    "mode": 1,
    "step_ms": 1,
}


def _columns(rotors: int, world: WorldSignals) -> dict[str, range]:
    columns, first = {}, 0
    for name, width in (_WIDTHS | world.widths).items():
        columns[name] = range(first, first := first + (width or rotors))
    return columns


@dataclass(frozen=True)
class Disturbance:
    """One of the scenario's faults or pushes, on the digest's time axis."""

    kind: str  # a fault's, or "push"
    start: float
    seconds: float


@dataclass(frozen=True)
class Digest:
    """Times count from the start of the scored part or, if that never came, from the first tick."""

    header: Header
    events: list[tuple[float | None, str]]
    disturbances: list[Disturbance]  # of the phases that the flight reached
    playback: Playback
    world: WorldSignals
    _columns: dict[str, range]
    _signals: Envelope
    _zero: float

    def signal(self, name: str, part: int) -> tuple[Array, Array]:
        """A signal with one column stands for every part. What the flight lacks has none."""
        columns = self._columns.get(name)
        if not columns or part >= len(columns) > 1:
            return np.empty(0), np.empty(0)
        times, values = self._signals.column(columns[min(part, len(columns) - 1)])
        return times - self._zero, values


def digest(log: Log, detail: int) -> Digest:
    """About `detail` stretches of each signal are kept, and twice as many moments in 3D."""
    world = WorldSignals(log.world)
    columns = _columns(log.header.robot.rotors, world)
    signals = Envelope(sum(map(len, columns.values())), detail)
    recorder, moments, events = Recorder(log), Strided(2 * detail), _Events()
    rows: list[tuple[float, ...]] = []
    first = scored_from = None
    starts: dict[str, float] = {}  # of the phases from which faults and pushes count
    attitude = IDENTITY
    for tick in log.ticks():
        time = tick.time
        first = time if first is None else first
        if tick.status.phase.armed:
            starts.setdefault("takeoff", time)
        if tick.status.phase in (Phase.LEVEL, Phase.LAND):
            starts.setdefault("landing", time)
        tracked = tick.tracked
        attitude = _nearest(tracked.orientation, attitude)
        tracking: tuple[float, ...] = (nan,) * 13
        if tick.scored:
            if scored_from is None:
                scored_from = starts["scored"] = time - tick.reference.time
            target = tick.target
            wanted = (*target.position, *_nearest(target.orientation, attitude))
            miss = (1000 * (a - b) for a, b in zip(tracked.position, target.position, strict=True))
            tracking = (*wanted, *miss, *map(degrees, arc(target.orientation, attitude)))
        moments.add(np.array(recorder.row(tick)))
        inner = (*_inner_signals(tick), *world.row(tick))
        rows.append((time, *tracked.position, *attitude, *tracking, *inner))
        events.add(time, tick)
        if len(rows) == _BLOCK:
            signals.extend(rows)
            rows = []
    signals.extend(rows)
    zero = (first or 0.0) if scored_from is None else scored_from
    return Digest(
        log.header,
        events.since(zero),
        list(_disturbances(log.header, starts, zero)),
        recorder.playback(moments.rows(), zero),
        world,
        columns,
        signals,
        zero,
    )


def _disturbances(header: Header, starts: dict[str, float], zero: float) -> Iterator[Disturbance]:
    for key in ("faults", "pushes"):
        for item in header.scenario_values.get(key) or ():
            if (start := starts.get(item.get("phase", "scored"))) is not None:
                kind = item.get("kind", "push")
                yield Disturbance(kind, start - zero + item["t"], item["seconds"])


def _inner_signals(tick: Tick) -> tuple[float, ...]:
    status, sensors, truth = tick.status, tick.sensors, tick.truth
    # The floor's push would dwarf every other force.
    true = truth.external if truth and status.phase in ALOFT and not truth.crashed else None
    offset = add(tick.physical_tool.position, tick.tool.position, -1.0) if truth else ZERO
    return (
        *tick.command.thrust,
        status.max_thrust or nan,
        *map(degrees, tick.command.servo),
        *map(degrees, sensors.servo or (nan,) * len(tick.command.servo)),
        *status.external.force,
        *status.external.torque,
        *status.model_error.force,
        *status.model_error.torque,
        *((*true.force, *true.torque) if true else (nan,) * 6),
        nan if truth is None or truth.object is None else truth.object,
        *(scaled(offset, 1000) if any(offset) else (nan,) * 3),
        nan if sensors.volts is None else sensors.volts,
        PHASES.index(status.phase),
        MODES.index(status.estimator),
        tick.step_ms,
    )


def _nearest(q: Quat, to: Quat) -> Quat:
    """q or -q, so that a curve does not jump where only the sign does."""
    if q[0] * to[0] + q[1] * to[1] + q[2] * to[2] + q[3] * to[3] < 0:
        return (-q[0], -q[1], -q[2], -q[3])
    return q


class _Events:
    def __init__(self) -> None:
        self._first: list[tuple[float, str]] = []
        self._last: deque[tuple[float, str]] = deque(maxlen=MAX_EVENTS)
        self._count = 0
        self._before = Status()

    def add(self, time: float, tick: Tick) -> None:
        for text in self._news(tick):
            kept = self._first if self._count < MAX_EVENTS else self._last
            kept.append((time, text[:MAX_TEXT]))
            self._count += 1
        self._before = tick.status

    def since(self, zero: float) -> list[tuple[float | None, str]]:
        events: list[tuple[float | None, str]] = [
            (time - zero, text) for time, text in (*self._first, *self._last)
        ]
        if left_out := self._count - len(events):
            events.insert(MAX_EVENTS, (None, f"{left_out} more events are in the log"))
        return events

    def _news(self, tick: Tick) -> Iterator[str]:
        """A user's own controller need not put its phases and failsafes into words."""
        status = tick.status
        yield from (text for text in status.events if text != status.phase)
        failsafe = status.failsafe if status.failsafe != self._before.failsafe else None
        if failsafe and not any(text.startswith(failsafe) for text in status.events):
            yield failsafe
        if status.phase != self._before.phase:
            yield f"phase: {status.phase}"
        if tick.truth and tick.truth.crashed:
            yield "crashed"
