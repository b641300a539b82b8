"""A bag's messages as readings on one clock: the controller's, in seconds from the bag's start."""

from cmath import phase, rect
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from math import tau
from statistics import median_low
from typing import Any

from beetle.errors import InputError
from beetle.log.bags.storage import Bag
from beetle.log.bags.topics import TRAJECTORIES, Topic, Unusable, reading, stamp_ns
from controller.types.signals import TICK

MAX_STAMP_OFFSET_S = (
    0.25  # s: a stamp that is further than this from its arrival is of another clock
)
_SAMPLES = 200  # of each topic, to find its clock
_TICK_NS = round(TICK * 1e9)


@dataclass(frozen=True, slots=True)
class Reading:
    topic: Topic
    arrival: float
    time: float  # when it was taken
    value: Any


class Readings:
    """The recorder may run on another computer, so its clock is set by the median delay of the
    servo commands, which the controller stamps as it sends them. Zero is then moved by under a
    tick, so that ticks fall when commands were sent: a fitted delay has no rounding in it.
    """

    def __init__(self, bag: Bag, names: Mapping[str, Topic], rotors: int) -> None:
        self._bag, self._names, self._rotors = bag, names, rotors
        self.topics = set(names.values())
        self._unusable: Counter[str] = Counter()
        delays, beat_ns = self._measure_delays()
        self._zero_ns = bag.start_ns - (bag.start_ns - beat_ns) % _TICK_NS
        self._recording_ns = delays.get(Topic.SERVO_COMMAND, 0)
        self._astray_ns = {
            topic: delay - self._recording_ns
            for topic, delay in delays.items()
            if abs(delay - self._recording_ns) > MAX_STAMP_OFFSET_S * 1e9
            and topic not in TRAJECTORIES
        }

    def _measure_delays(self) -> tuple[dict[Topic, int], int]:
        """Each topic's median delay from stamp to record, and a time when commands are recorded."""
        delays: dict[Topic, list[int]] = defaultdict(list)
        seen: Counter[str] = Counter()
        beat = 0j
        for name, recorded, decode in self._bag.read(self._names):
            if self._names[name] is Topic.THRUST:
                beat += rect(1, tau * (recorded % _TICK_NS) / _TICK_NS)
            if seen[name] % (self._bag.counts[name] // _SAMPLES + 1) == 0:
                message = decode()
                self._value(name, message)  # so that a wrong type is refused before any writing
                if stamp := stamp_ns(message):
                    delays[self._names[name]].append(recorded - stamp)
            seen[name] += 1
        medians = {topic: median_low(values) for topic, values in delays.items()}
        return medians, round(phase(beat) / tau * _TICK_NS)

    def read(self, topics: Collection[Topic] = tuple(Topic)) -> Iterator[Reading]:
        self._unusable.clear()
        chosen = {name: topic for name, topic in self._names.items() if topic in topics}
        for name, recorded, decode in self._bag.read(chosen):
            message, topic = decode(), chosen[name]
            if (value := self._value(name, message)) is None:
                self._unusable[name] += 1
                continue
            time = arrival = (recorded - self._zero_ns) * 1e-9
            if stamp := stamp_ns(message):
                moved = stamp + self._recording_ns + self._astray_ns.get(topic, 0)
                time = (moved - self._zero_ns) * 1e-9
            yield Reading(
                topic, arrival, time if abs(time - arrival) < MAX_STAMP_OFFSET_S else arrival, value
            )

    def _value(self, name: str, message: Any) -> Any:
        try:
            return reading(self._names[name], message, self._rotors)
        except Unusable:
            return None
        except (AttributeError, TypeError, ValueError) as error:
            problem = f"/{name} is a {message.__msgtype__} unlike the lab's ({error})"
            raise InputError(f"{self._bag.path}: {problem}") from None

    def unread(self) -> list[str]:
        """The topics of which the last `read` could use no message."""
        return [name for name, count in self._unusable.items() if count == self._bag.counts[name]]

    def notes(self) -> Iterator[str]:
        for name, topic in self._names.items():
            if offset := self._astray_ns.get(topic):
                yield (
                    f"/{name} is stamped by a clock {abs(offset) * 1e-9:.3f} s off; its stamps "
                    "were corrected from the arrival times, so a fitted latency includes the "
                    "delay to the recorder"
                )
            if count := self._unusable[name]:
                yield f"/{name}: {count} of {self._bag.counts[name]} messages held no reading"
