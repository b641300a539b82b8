"""What a report keeps of a log: read in one pass, and no larger for a longer flight."""

from dataclasses import dataclass
from math import degrees, hypot, nan

import numpy as np

from beetle.log import Header, Log, Tick
from beetle.viz.playback import ALOFT, PHASES, Playback, Recorder
from beetle.viz.report import readings
from beetle.viz.report.events import Event, Events
from beetle.viz.report.thinning import Envelope, Strided
from beetle.viz.report.world_signals import WorldSignals
from controller.types.robot import Array, Robot
from controller.types.rotation import IDENTITY, ZERO, Quat, add, arc, scaled
from controller.types.signals import TICK, EstimatorMode, Pose

MODES = list(EstimatorMode)
_BLOCK = 500
_ERROR_OF = {
    "position_rmse_m": "position",
    "max_position_error_m": "position",
    "attitude_rmse_deg": "attitude",
}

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
    for name, width in (_WIDTHS | readings.WIDTHS | world.widths).items():
        columns[name] = range(first, first := first + (width or rotors))
    return columns


@dataclass(frozen=True)
class Digest:
    """Times count from the start of the scored part or, if that never came, from the first tick."""

    header: Header
    events: list[Event]
    failure: float | None  # when it was given up; if it was not, when `missed` was largest
    missed: str | None  # "position" or "attitude", if a completed flight failed a limit on that
    scored_seconds: float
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
    world, robot = WorldSignals(log.world), log.header.robot
    columns = _columns(robot.rotors, world)
    signals = Envelope(sum(map(len, columns.values())), detail)
    ended_early = log.result is None or log.result.end != "completed"
    recorder, moments, events = Recorder(log), Strided(2 * detail), Events(log.header, ended_early)
    rows: list[tuple[float, ...]] = []
    first = scored_from = None
    attitude, scored = IDENTITY, 0
    worst = dict.fromkeys(_ERROR_OF.values(), (0.0, 0.0))  # the largest error, and its time
    for tick in log.ticks():
        time = tick.time
        first = time if first is None else first
        tracked = tick.tracked
        attitude = _nearest(tracked.orientation, attitude)
        tracking: tuple[float, ...] = (nan,) * 13
        if (tick.scored or ended_early) and (target := _target(tick, robot)):
            wanted = (*target.position, *_nearest(target.orientation, attitude))
            miss = scaled(add(tracked.position, target.position, -1.0), 1000)
            turn = arc(target.orientation, attitude)
            tracking = (*wanted, *miss, *map(degrees, turn))
            if tick.scored:
                scored_from = time - tick.reference.time if scored_from is None else scored_from
                scored += 1
                for name, error in (("position", miss), ("attitude", turn)):
                    worst[name] = max(worst[name], (hypot(*error), time))
        moments.add(np.array(recorder.row(tick)))
        inner = (*_inner_signals(tick), *readings.row(tick, robot), *world.row(tick))
        rows.append((time, *tracked.position, *attitude, *tracking, *inner))
        events.add(tick)
        if len(rows) == _BLOCK:
            signals.extend(rows)
            rows = []
    signals.extend(rows)
    zero = (first or 0.0) if scored_from is None else scored_from
    judged = log.result.criteria if log.result and scored and not ended_early else ()
    missed = next((_ERROR_OF[c.name] for c in judged if not c.passed and c.name in _ERROR_OF), None)
    failure = worst[missed][1] if missed else events.failure
    return Digest(
        log.header,
        events.since(zero),
        None if failure is None else failure - zero,
        missed,
        scored * TICK,
        recorder.playback(moments.rows(), zero),
        world,
        columns,
        signals,
        zero,
    )


def _target(tick: Tick, robot: Robot) -> Pose | None:
    """What the reference, or else the controller's own manoeuvre, wants of the tracked point."""
    if tick.scored:
        return tick.target
    if (pose := tick.status.setpoint) and tick.reference.frame == "tool":
        return pose.moved(robot.tool_position)
    return pose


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
