"""Reads all that is sound of a log, in flat memory. A killed flight leaves no index or footer."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import orjson
from mcap.records import Attachment, Channel, Message, Metadata
from zstandard import decompress

from beetle.errors import InputError
from beetle.log import codec
from beetle.log.changes import Changes, WorldReplay
from beetle.log.container import DAMAGE, Damaged, last_metadata, scan
from beetle.log.records import FORMAT, SCENERY, Header, Tick
from beetle.log.result import Result
from beetle.log.scenery import Scenery
from beetle.log.survey import Survey, survey
from controller.types.signals import TICK

# For a message whose channel was declared in a damaged part.
_FIRST_KEYS = {b'{"senso': "/tick", b'{"knots': "/trajectory", b'{"bodie': "/changes"}


@dataclass(frozen=True)
class Log:
    """`missing` says what damage has cost, as far as `ticks` has read. It is printed once too."""

    path: Path
    header: Header
    result: Result | None  # None if the log was cut short; `score.result_of` scores that too
    missing: list[str] = field(default_factory=list, compare=False)

    def ticks(self, every: int = 1) -> Iterator[Tick]:
        """Streams from the file, afresh at each call. Ticks share a Trajectory until it changes.

        After damage, a tick whose trajectory may be lost gets one that holds its own pose.
        """
        knots, trajectory, world = b"", None, WorldReplay()
        count, first, time, damaged, doubtful = 0, 0.0, 0.0, False, False
        for topic, message in self._messages():
            if message is None:
                damaged = doubtful = True
                world.forget_contacts()
            elif topic == "/trajectory":
                knots, trajectory, doubtful = message.data, None, False
            elif topic == "/changes":
                world.apply(codec.decode(Changes, message.data))
            elif topic == "/tick" and (knots or doubtful):
                before, time = time, message.log_time * 1e-9
                first = first if count else time
                if damaged and time - before > 1.5 * TICK:
                    self._miss(f"the ticks between {before:.2f} and {time:.2f} s")
                damaged = False
                if count % every == 0:
                    trajectory = trajectory or (codec.decode_trajectory(knots) if knots else None)
                    yield codec.decode_tick(message.data, trajectory, world.state, doubtful)
                count += 1
        if damaged and not (self.result and time - first > self.result.sim_seconds - 1.5 * TICK):
            self._miss(f"any ticks after {time:.2f} s")

    @cached_property
    def world(self) -> Survey:
        """Empty for a real flight, and for a log of an earlier release."""
        changes = (one.data for topic, one in self._messages() if one and topic == "/changes")
        return survey(codec.decode(Changes, data) for data in changes)

    def scenery(self) -> Scenery | None:
        """None if the log keeps none that can be read; `scene.stage_of` then finds some."""
        for record in scan(self.path):
            if isinstance(record, Attachment) and record.name == SCENERY:
                with suppress(*DAMAGE, TypeError):
                    return codec.decode(Scenery, decompress(record.data))
            if isinstance(record, Message):
                break
        return None

    def _messages(self) -> Iterator[tuple[str | None, Message | None]]:
        """Each with its topic. None stands for a damaged part."""
        topics: dict[int, str] = {}
        for record in scan(self.path):
            if isinstance(record, Message):
                yield topics.get(record.channel_id) or _FIRST_KEYS.get(record.data[:7]), record
            elif isinstance(record, Channel):
                topics[record.id] = record.topic
            elif isinstance(record, Damaged) and (self.result or not record.last):
                yield None, None

    def _miss(self, what: str) -> None:
        if (
            text := f"the log is damaged: {what} of the link's clock are missing"
        ) not in self.missing:
            self.missing.append(text)
            print(f"beetle: warning: {self.path}: {text}", file=sys.stderr)


def read(path: str | Path) -> Log:
    """`path` is a flight.mcap, or the folder that holds one."""
    path = Path(path)
    if path.is_dir():
        path /= "flight.mcap"
    if not path.is_file():
        raise InputError(f"{path}: no such log")
    return Log(path, _header(path), _result(path))


def _header(path: Path) -> Header:
    """The first that is sound: the writer stores it twice."""
    problem = "not a beetle flight log; `beetle import` converts a ROS bag"
    for record in scan(path):
        if isinstance(record, Metadata) and record.name == "beetle.header":
            with suppress(KeyError, TypeError, ValueError):
                text = record.metadata["json"]
                if (found := orjson.loads(text)["format"]) == FORMAT:
                    header: Header = codec.decode(Header, text)
                    return header
                problem = f"log format {found}; this beetle reads {FORMAT}"
                break
            problem = "the log's header is damaged"
        if isinstance(record, Message):
            break
    raise InputError(f"{path}: {problem}")


def _result(path: Path) -> Result | None:
    with suppress(KeyError, TypeError, ValueError):
        text = last_metadata(path, "beetle.result")
        return Result.from_json(text) if text else None
    return None
