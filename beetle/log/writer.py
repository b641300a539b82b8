"""Writes a log without ever making the flight wait for the disk."""

import queue
import threading
from collections.abc import Callable
from pathlib import Path

import zstandard
from mcap.writer import IndexType, Writer

from beetle.log import codec
from beetle.log.container import checked
from beetle.log.records import SCENERY, Header, Tick
from beetle.log.result import Result
from beetle.log.scenery import Scenery
from beetle.log.tick_messages import Channel, Message, TickMessages, schema
from controller.types.robot import Array

BATCH = 50  # ticks: a killed process loses the half second that it has not handed over
BACKLOG = 120  # batches: a disk may stall for a minute of flight before the log is given up
CLOSE_SECONDS = 30.0

Batch = list[Message]


class LogWriter:
    """Ticks are encoded by the caller's thread; another compresses and writes them.

    If the disk fills or stalls, the log ends there and `problem` says so. The flight goes on.
    """

    def __init__(
        self,
        path: Path,
        header: Header,
        scenery: Scenery | None = None,
        plan: Callable[[], Array] | None = None,
    ) -> None:
        self.problem: str | None = None
        self._path = path
        self._file = path.open("xb")
        self._mcap = Writer(self._file, index_types=IndexType.ALL)
        self._mcap.start(library="beetle")
        for _ in range(2):  # without it, nothing else can be read
            self._mcap.add_metadata("beetle.header", checked(codec.encode(header).decode()))
        if scenery:
            packed = zstandard.compress(codec.encode(scenery))
            self._mcap.add_attachment(0, 0, SCENERY, "application/zstd", packed)
        self._messages = TickMessages(header, plan)
        self._channels: dict[Channel, int] = {}  # from here on, for the writing thread alone
        for channel in self._messages.channels:
            self._channel(channel)
        self._mcap.flush()
        self._batch: Batch = []
        self._result: Result | None = None
        self._queue: queue.Queue[Batch | None] = queue.Queue(BACKLOG + 1)  # one for the last word
        self._thread = threading.Thread(target=self._drain, name="log", daemon=True)
        self._thread.start()

    def write(self, tick: Tick) -> None:
        if self.problem:
            return
        self._messages.add(tick, self._batch)
        if self._messages.ticks % BATCH == 0:
            self._hand_over()

    def catch_up(self) -> None:
        """For a caller that is no flight: it can wait for the disk, and would outrun it."""
        while self._queue.qsize() > 1 and self._thread.is_alive():
            self._thread.join(0.001)

    def close(self, result: Result | None = None) -> None:
        if not self._thread.is_alive():
            return
        self._result = result
        self._hand_over()
        self._queue.put(None)
        self._thread.join(CLOSE_SECONDS)
        if self._thread.is_alive():
            self._give_up("the disk does not respond")

    def _channel(self, channel: Channel) -> int:
        if channel not in self._channels:
            topic, name = channel
            schema_id = self._mcap.register_schema(name, "jsonschema", schema(name))
            self._channels[channel] = self._mcap.register_channel(topic, "json", schema_id)
        return self._channels[channel]

    def _hand_over(self) -> None:
        if self._queue.qsize() >= BACKLOG:
            self._give_up("the disk was too slow")
        elif not self.problem:
            self._queue.put_nowait(self._batch)
        self._batch = []

    def _drain(self) -> None:
        try:
            with self._file:
                while (batch := self._queue.get()) is not None:
                    for channel, stamp, data in batch:
                        self._mcap.add_message(self._channel(channel), stamp, data, stamp)
                    self._mcap.flush()
                if self._result:
                    for _ in range(2):  # without it, the flight would pass for one cut short
                        text = self._result.to_json().decode()
                        self._mcap.add_metadata("beetle.result", checked(text))
                self._mcap.finish()
        except OSError as error:
            self._give_up(error.strerror or str(error))

    def _give_up(self, reason: str) -> None:
        self.problem = self.problem or f"{self._path} is incomplete: {reason}"
