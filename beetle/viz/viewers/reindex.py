"""Writes a log anew: all that it holds, with an index and the viewers' channels."""

import os
import shutil
import sys
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import BinaryIO

import orjson
from mcap.records import Attachment, Channel, McapRecord, Message, Metadata, Schema
from mcap.writer import MCAP0_MAGIC, Writer

from beetle.errors import InputError
from beetle.log import Log, codec
from beetle.log.container import Damaged, scan
from beetle.log.folder import open_whole
from beetle.log.result import Result
from beetle.log.tick_messages import schema
from beetle.viz.viewers.channels import TOPICS, Pictures, Sent
from beetle.viz.viewers.derived import Derived

_DERIVED = {"beetle": "derived"}  # marks the channels that are made afresh each time
_CHUNK_BYTES = 512 * 1024  # about a second of flight


@dataclass(frozen=True)
class Reindexed:
    ticks: int
    finished: bool  # whether the flight's result is in it
    unread: int  # bytes at the end of the old file that were torn or damaged
    original: Path | None  # the old file, if it had such bytes and was replaced


def reindex(log: Log, out: Path | None = None) -> Reindexed:
    """In place unless `out` is given. The old file stands until the new is whole and on the disk.

    A finished log that is damaged inside raises InputError: its copy would not show the gap.
    """
    original = None
    try:
        pictures = Pictures.of(log)
        with open_whole(out or log.path, MCAP0_MAGIC) as file:
            copy, unread = _Copy(file, pictures), 0
            for record in scan(log.path):
                if not isinstance(record, Damaged):
                    copy.add(record)
                elif not log.result or (record.last and _has_every_tick(log)):
                    unread = log.path.stat().st_size - record.start
                    break
                else:
                    raise InputError(
                        f"{log.path}: damaged after tick {copy.derived.ticks}, so it is left as "
                        "it is; `beetle report` and `beetle export` read the undamaged part"
                    )
            copy.finish()
            file.flush()
            if (out or log.path).is_file():  # else there is nothing that a power cut could lose
                os.fsync(file.fileno())
            if unread and not out:
                original = _keep(log.path)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{log.path}: a record is not as beetle writes it: {error!r}") from None
    return Reindexed(copy.derived.ticks, copy.result is not None, unread, original)


def _has_every_tick(log: Log) -> bool:
    for _ in log.ticks(every=sys.maxsize):
        pass
    return not log.missing


class _Copy:
    """Messages are copied byte for byte and in their order, with the viewers' among them."""

    def __init__(self, file: BinaryIO, pictures: Pictures) -> None:
        self.result: Result | None = None
        self.derived = Derived(pictures)
        self._mcap = Writer(file, chunk_size=_CHUNK_BYTES)
        self._mcap.start(library="beetle")
        self._schemas: dict[int, Schema] = {}  # by their old ids, as are the channels
        self._channels: dict[int, tuple[str, int] | None] = {}
        self._registered: dict[tuple[str, str, bytes], int] = {}
        self._derived_ids: dict[str, int] = {}

    def add(self, record: McapRecord) -> None:
        if isinstance(record, Message):
            self._message(record)
        elif isinstance(record, Schema):
            self._schemas[record.id] = record
        elif isinstance(record, Channel) and record.id not in self._channels:
            self._channels[record.id] = None if record.metadata == _DERIVED else self._open(record)
        elif isinstance(record, Attachment):
            times = record.create_time, record.log_time
            self._mcap.add_attachment(*times, record.name, record.media_type, record.data)
        elif isinstance(record, Metadata):
            if record.name == "beetle.result":
                self.result = Result.from_json(record.metadata["json"])
            self._mcap.add_metadata(record.name, record.metadata)

    def finish(self) -> None:
        self._send(self.derived.closing(self.result))
        self._mcap.finish()

    def _open(self, old: Channel) -> tuple[str, int]:
        schema_id = 0
        if stored := self._schemas.get(old.schema_id):
            data = stored.data
            if stored.name.startswith("beetle."):
                data = orjson.dumps(codec.for_viewers(orjson.loads(data)))
            schema_id = self._schema(stored.name, stored.encoding, data)
        new = self._mcap.register_channel(old.topic, old.message_encoding, schema_id, old.metadata)
        return old.topic, new

    def _schema(self, *parts: *tuple[str, str, bytes]) -> int:
        if parts not in self._registered:
            self._registered[parts] = self._mcap.register_schema(*parts)
        return self._registered[parts]

    def _message(self, old: Message) -> None:
        if not (channel := self._channels[old.channel_id]):
            return
        topic, new = channel
        self._mcap.add_message(new, old.log_time, old.data, old.publish_time, old.sequence)
        self._send(self.derived.follow(topic, old.log_time, old.data))

    def _send(self, messages: Sent) -> None:
        for topic, message in messages:
            if topic not in self._derived_ids:
                name = TOPICS[topic]
                schema_id = self._schema(name, "jsonschema", schema(name))
                channel = self._mcap.register_channel(topic, "json", schema_id, _DERIVED)
                self._derived_ids[topic] = channel
            data, stamp = orjson.dumps(message), self.derived.stamp
            self._mcap.add_message(self._derived_ids[topic], stamp, data, stamp)


def _keep(path: Path) -> Path:
    """A copy beside it, under a name that is free."""
    names = (path.with_name(f"{path.name}.orig{n if n > 1 else ''}") for n in count(1))
    kept = next(name for name in names if not os.path.lexists(name))
    try:
        with path.open("rb") as old, kept.open("xb") as file:
            shutil.copyfileobj(old, file)
            file.flush()
            os.fsync(file.fileno())
    except OSError:
        kept.unlink(missing_ok=True)
        raise
    return kept
