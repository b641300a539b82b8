"""What happened in a flight, in words: faults, sensors, contacts, and what the controller did."""

from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from math import degrees, dist, hypot, inf
from typing import Any, Literal

from beetle.log import Header, Tick
from beetle.viz.report.readings import pose_miss
from controller.types.rotation import Vec3
from controller.types.signals import TICK, Phase, Status
from hw_interface.model.scene import ROBOT
from hw_interface.world_state import is_within

Source = Literal["scenario", "sensor", "controller", "contact"]
MAX_EVENTS = 100  # of a source, from the start of the flight, and as many from its end
MAX_TEXT = 200
_BREAK_S = 0.5  # a shorter break does not end a contact or a rejection
_JUMP = 0.04  # m between two samples of odometry, beyond the motion: noise stays well under it
# By the field of `Sensors`: its name, and the longest gap that is usual.
_STREAMS = {
    "imu": ("the IMU", 0.03),
    "mocap": ("motion capture", 0.25),
    "odometry": ("the odometry", 0.25),
    "servo": ("the servos", 0.15),
    "rpm": ("the ESCs", 0.15),
}
_SETTINGS = {
    "arm": "arm {}",
    "scale": "thrust times {}",
    "offset": "by {} m",
    "rpy_deg": "by {}° of roll, pitch and yaw",
    "delay": "{} s late",
    "share": "a share of {}",
    "volts": "to {} V",
    "velocity": "{} m/s",
    "bytes": "by {} bytes",
    "force": "{} N",
    "torque": "{} N·m",
    "ramp": "rising over {} s",
}


@dataclass(frozen=True)
class Event:
    time: float
    source: Source
    text: str
    seconds: float = 0.0
    size: float = 0.0  # of a contact, its largest force


@dataclass
class _Spell:
    start: float
    last: float
    peak: tuple[float, ...]
    speed: float  # of the robot, as it began


class Events:
    """Give it every tick. `failure` is when the flight first stopped going as planned."""

    def __init__(self, header: Header, ended_early: bool) -> None:
        self.failure: float | None = None
        self._header, self._ended_early = header, ended_early
        self._kept: dict[Source, _Bounded] = {
            s: _Bounded() for s in ("controller", "sensor", "contact")
        }
        self._spells: dict[tuple[Source, str], _Spell] = {}
        self._heard: dict[str, float] = {}
        self._starts: dict[str, float] = {}  # of the phases from which faults and pushes count
        self._before, self._time = Status(), 0.0
        self._place: Vec3 | None = None
        self._speed = 0.0
        self._odometry_miss: Vec3 | None = None

    def add(self, tick: Tick) -> None:
        time, status = tick.time, tick.status
        self._time = time
        if status.phase.armed:
            self._starts.setdefault("takeoff", time)
        if status.phase in (Phase.LEVEL, Phase.LAND):
            self._starts.setdefault("landing", time)
        if tick.scored:
            self._starts.setdefault("scored", time - tick.reference.time)
        crashed = bool(tick.truth and tick.truth.crashed)
        if self.failure is None and self._ended_early:
            self.failure = time if status.failsafe or tick.reference.land or crashed else None
        for text in self._news(status):
            self._kept["controller"].add(Event(time, "controller", text[:MAX_TEXT]))
        if crashed:
            self._kept["contact"].add(Event(time, "contact", "crashed"))
        self._before = status
        self._watch_sensors(tick)
        self._watch_odometry(tick)
        self._watch_contacts(tick)
        for key in [key for key, spell in self._spells.items() if time - spell.last > _BREAK_S]:
            self._end(key)

    def since(self, zero: float) -> list[Event]:
        """All of them in order, with their times counted from `zero`. It ends the flight."""
        for key in list(self._spells):
            self._end(key)
        for stream in self._heard:
            self._note_silence(stream, self._time)
        found = [*self._planned(), *(one for kept in self._kept.values() for one in kept.all())]
        return [replace(one, time=one.time - zero) for one in sorted(found, key=lambda e: e.time)]

    def _planned(self) -> Iterator[Event]:
        for key in ("faults", "pushes"):
            for item in (self._header.scenario_values.get(key) or ())[:MAX_EVENTS]:
                start = self._starts.get(item.get("phase", "scored"))
                if start is not None and (time := start + item["t"]) <= self._time:
                    yield Event(time, "scenario", _described(item), item["seconds"])

    def _news(self, status: Status) -> Iterator[str]:
        """A user's own controller need not put its phases and failsafes into words."""
        for text in status.events:  # a failsafe's text may repeat its cause's
            if text != status.phase and not any(one.endswith(f": {text}") for one in status.events):
                yield text
        failsafe = status.failsafe if status.failsafe != self._before.failsafe else None
        if failsafe and not any(text.startswith(failsafe) for text in status.events):
            yield failsafe
        if status.phase != self._before.phase:
            unarmed = status.phase is Phase.DONE and "takeoff" not in self._starts
            yield f"phase: {status.phase}" + ", without arming" * unarmed

    def _watch_sensors(self, tick: Tick) -> None:
        for stream in _STREAMS:
            if getattr(tick.sensors, stream):
                self._note_silence(stream, tick.time)
                self._heard[stream] = tick.time
        for name in tick.status.rejected:
            poses = getattr(tick.sensors, name) if name in ("mocap", "odometry") else ()
            shift, turn = pose_miss(poses[-1], tick, self._header.robot) if poses else ((), 0.0)
            self._extend(("sensor", name), (hypot(*shift), turn) if poses else ())

    def _watch_odometry(self, tick: Tick) -> None:
        """Beside motion capture it has a frame of its own, in which all motion would be a jump."""
        if self._time - self._heard.get("mocap", -inf) < _STREAMS["mocap"][1]:
            self._odometry_miss = None
        elif tick.sensors.odometry and tick.status.phase.armed:
            miss, _ = pose_miss(tick.sensors.odometry[-1], tick, self._header.robot)
            if (jump := dist(miss, self._odometry_miss or miss)) > _JUMP:
                text = f"the odometry jumped by {jump:.3f} m"
                self._kept["sensor"].add(Event(tick.time, "sensor", text))
            self._odometry_miss = None if "odometry" in tick.status.rejected else miss

    def _note_silence(self, stream: str, now: float) -> None:
        (name, usual), last = _STREAMS[stream], self._heard.get(stream, now)
        if (gap := now - last) > usual:
            text = f"nothing came from {name} for {gap:.2f} s"
            self._kept["sensor"].add(Event(last + TICK, "sensor", text, gap))

    def _watch_contacts(self, tick: Tick) -> None:
        if truth := tick.truth:
            for one in truth.contacts if self._before.phase.armed else ():
                if is_within(one.first, ROBOT):
                    pair = f"{one.first} touched {one.second}"
                    self._extend(("contact", pair), (hypot(*one.force),))
            self._speed, self._place = dist(truth.cog, self._place or truth.cog) / TICK, truth.cog

    def _extend(self, key: tuple[Source, str], sizes: tuple[float, ...]) -> None:
        spell = self._spells.setdefault(key, _Spell(self._time, self._time, sizes, self._speed))
        spell.last, spell.peak = self._time, tuple(map(max, spell.peak, sizes))

    def _end(self, key: tuple[Source, str]) -> None:
        (source, name), spell = key, self._spells.pop(key)
        seconds, size = spell.last - spell.start + TICK, 0.0
        if source == "contact":
            if spell.start <= self._starts.get("takeoff", 0.0) + TICK:
                return  # it stood there
            size = spell.peak[0]
            text = f"{name} at {spell.speed:.2f} m/s, for {seconds:.2f} s, with up to {size:.1f} N"
        else:
            text = f"{_STREAMS.get(name, (name,))[0]} was rejected for {seconds:.2f} s"
            if spell.peak:
                shift, turn = spell.peak
                text += f"; it was up to {shift:.3f} m and {degrees(turn):.1f}° from the estimate"
        self._kept[source].add(Event(spell.start, source, text[:MAX_TEXT], seconds, size))


class _Bounded:
    def __init__(self) -> None:
        self._first: list[Event] = []
        self._last: deque[Event] = deque(maxlen=MAX_EVENTS)
        self._count = 0

    def add(self, event: Event) -> None:
        (self._first if self._count < MAX_EVENTS else self._last).append(event)
        self._count += 1

    def all(self) -> Iterator[Event]:
        yield from self._first
        if (left_out := self._count - 2 * MAX_EVENTS) > 0:
            last = self._first[-1]
            yield Event(last.time, last.source, f"{left_out} more events are in the log")
        yield from self._last


def _described(item: Mapping[str, Any]) -> str:
    def shown(value: Any) -> str:
        return f"({', '.join(map(shown, value))})" if isinstance(value, list) else f"{value:g}"

    given = {key: item[key] for key in _SETTINGS if item.get(key) is not None}
    figures = [
        _SETTINGS[key].format(shown(value))
        for key, value in given.items()
        if (any(value) if isinstance(value, list) else value or key != "ramp")
    ]
    what = f"{item.get('kind', 'push')} for {item['seconds']:g} s"
    return f"{what}: {', '.join(figures)}" if figures else what
