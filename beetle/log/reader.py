"""Reads a log in flat memory, as far as it goes: a killed flight leaves no index and no footer."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import BinaryIO

import orjson
from mcap.exceptions import McapError
from mcap.reader import SeekingReader
from mcap.records import Attachment, Channel, McapRecord, Message, Metadata
from mcap.stream_reader import StreamReader
from zstandard import ZstdError, decompress

from beetle.errors import InputError
from beetle.log import codec
from beetle.log.changes import Changes, WorldReplay
from beetle.log.records import FORMAT, SCENERY, Header, Tick
from beetle.log.result import Result
from beetle.log.scenery import Scenery
from beetle.log.survey import Survey, survey

_DAMAGE = (McapError, struct.error, ZstdError, ValueError, OverflowError, MemoryError)


@dataclass(frozen=True)
class Log:
    path: Path
    header: Header
    result: Result | None  # None if the log was cut short; `score.result_of` scores that too

    def ticks(self, every: int = 1) -> Iterator[Tick]:
        """Streams from the file, afresh at each call. Ticks share a Trajectory until it changes."""
        knots, trajectory, world = b"", None, WorldReplay()
        count = 0
        for topic, data in self._messages():
            if topic == "/trajectory":
                knots, trajectory = data, None
            elif topic == "/changes":
                world.apply(codec.decode(Changes, data))
            elif topic == "/tick" and knots:
                if count % every == 0:
                    trajectory = trajectory or codec.decode_trajectory(knots)
                    yield codec.decode_tick(data, trajectory, world.state)
                count += 1
        if self.result and count < self._expected():
            raise InputError(f"{self.path}: damaged after tick {count}")

    @cached_property
    def world(self) -> Survey:
        """Empty for a real flight, and for a log of an earlier release."""
        changes = (data for topic, data in self._messages() if topic == "/changes")
        return survey(codec.decode(Changes, data) for data in changes)

    def scenery(self) -> Scenery | None:
        """None if the log keeps none that can be read; `scene.stage_of` then finds some."""
        for record in _records(self.path):
            if isinstance(record, Attachment) and record.name == SCENERY:
                with suppress(*_DAMAGE, TypeError):
                    return codec.decode(Scenery, decompress(record.data))
            if isinstance(record, Message):
                break
        return None

    def _messages(self) -> Iterator[tuple[str | None, bytes]]:
        topics: dict[int, str] = {}
        for record in _records(self.path):
            if isinstance(record, Channel):
                topics[record.id] = record.topic
            elif isinstance(record, Message):
                yield topics.get(record.channel_id), record.data

    def _expected(self) -> int:
        with self.path.open("rb") as file:
            summary = SeekingReader(file).get_summary()
        if not summary or not summary.statistics:
            return 0
        counts = summary.statistics.channel_message_counts
        return sum(counts.get(c.id, 0) for c in summary.channels.values() if c.topic == "/tick")


def read(path: str | Path) -> Log:
    """`path` is a flight.mcap, or the folder that holds one."""
    path = Path(path)
    if path.is_dir():
        path /= "flight.mcap"
    if not path.is_file():
        raise InputError(f"{path}: no such log")
    return Log(path, _header(path), _result(path))


def _header(path: Path) -> Header:
    for record in _records(path):
        if isinstance(record, Metadata) and record.name == "beetle.header":
            try:
                text = record.metadata["json"]
                if (found := orjson.loads(text)["format"]) != FORMAT:
                    raise InputError(f"{path}: log format {found}; this beetle reads {FORMAT}")
                header: Header = codec.decode(Header, text)
            except (KeyError, TypeError, ValueError):
                raise InputError(f"{path}: the log's header is damaged") from None
            return header
        if isinstance(record, Message):
            break
    raise InputError(f"{path}: not a beetle flight log")


def _result(path: Path) -> Result | None:
    try:
        with path.open("rb") as file:
            reader = SeekingReader(file)
            if reader.get_summary():
                for record in reader.iter_metadata():
                    if record.name == "beetle.result":
                        return Result.from_json(record.metadata["json"])
    except (*_DAMAGE, OSError, KeyError, TypeError):
        pass  # no footer: the flight was killed
    return None


def _records(path: Path) -> Iterator[McapRecord]:
    with path.open("rb") as file:
        yield from scan(file)


def scan(file: BinaryIO) -> Iterator[McapRecord]:
    """Every record up to the first that is torn or damaged."""
    with suppress(*_DAMAGE):
        yield from StreamReader(file, validate_crcs=True).records
