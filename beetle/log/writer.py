"""Writes a log without ever making the flight wait for the disk."""

import queue
import threading
from collections.abc import Callable
from pathlib import Path

import zstandard
from mcap.writer import IndexType, Writer

from beetle.log import codec
from beetle.log.changes import Changes, changes_between
from beetle.log.container import checked
from beetle.log.records import SCENERY, Header, Tick
from beetle.log.result import Result
from beetle.log.scenery import Scenery
from beetle.log.sensor_messages import messages
from beetle.log.viewer_schemas import SCHEMAS
from controller.types.reference import Trajectory
from controller.types.robot import Array
from hw_interface.readings import Readings
from hw_interface.world_state import NO_WORLD

BATCH = 50  # ticks: a killed process loses the half second that it has not handed over
BACKLOG = 120  # batches: a disk may stall for a minute of flight before the log is given up
CLOSE_SECONDS = 30.0
PLAN_EVERY = 10  # ticks

# Channel, nanoseconds, JSON. A sensor's channel is its topic and schema, and is opened on use.
Batch = list[tuple[int | tuple[str, str], int, bytes]]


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
        self._ticks = self._channel("tick", codec.StoredTick)
        self._trajectories = self._channel("trajectory", codec.StoredTrajectory)
        self._plans = self._channel("plan", codec.StoredPlan) if plan else 0
        self._plan, self._count = plan, 0
        self._changes = self._channel("changes", Changes) if header.plant else 0
        self._world = NO_WORLD
        self._sensors_seen: set[str] = set()
        self._sensor_channels: dict[tuple[str, str], int] = {}  # for the writing thread alone
        self._mcap.flush()
        self._trajectory: Trajectory | None = None
        self._batch: Batch = []
        self._result: Result | None = None
        self._queue: queue.Queue[Batch | None] = queue.Queue(BACKLOG + 1)  # one for the last word
        self._thread = threading.Thread(target=self._drain, name="log", daemon=True)
        self._thread.start()

    def write(self, tick: Tick) -> None:
        if self.problem:
            return
        stamp = max(round(tick.sensors.time * 1e9), 0)
        if tick.reference.trajectory is not self._trajectory:
            self._trajectory = tick.reference.trajectory
            knots = codec.encode({"knots": self._trajectory.knots})
            self._batch.append((self._trajectories, stamp, knots))
        if self._changes and tick.truth and (world := tick.truth.world) is not self._world:
            changes, self._world = changes_between(self._world, world), world
            self._batch.append((self._changes, stamp, codec.encode(changes)))
        self._batch.append((self._ticks, stamp, codec.encode_tick(tick)))
        if tick.readings:
            self._add_readings(tick.readings, stamp)
        self._count += 1
        if self._plan and self._count % PLAN_EVERY == 0 and len(poses := self._plan()):
            self._batch.append((self._plans, stamp, codec.encode_plan(poses)))
        if self._count % BATCH == 0:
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
            self._give_up("the disk does not answer")

    def _channel(self, name: str, kind: type) -> int:
        schema = codec.encode(codec.for_viewers(codec.schema(kind)))
        schema_id = self._mcap.register_schema(f"beetle.{name.title()}", "jsonschema", schema)
        return self._mcap.register_channel(f"/{name}", "json", schema_id)

    def _add_readings(self, readings: Readings, stamp: int) -> None:
        for name, reading in readings.to_log():
            first = name not in self._sensors_seen
            self._sensors_seen.add(name)
            for topic, schema, content in messages(name, reading, stamp, first):
                self._batch.append(((topic, schema), stamp, codec.encode(content)))

    def _sensor_channel(self, topic: str, name: str) -> int:
        if (topic, name) not in self._sensor_channels:
            schema = self._mcap.register_schema(name, "jsonschema", codec.encode(SCHEMAS[name]))
            self._sensor_channels[topic, name] = self._mcap.register_channel(topic, "json", schema)
        return self._sensor_channels[topic, name]

    def _hand_over(self) -> None:
        if self._queue.qsize() >= BACKLOG:
            self._give_up("the disk did not keep up")
        elif not self.problem:
            self._queue.put_nowait(self._batch)
        self._batch = []

    def _drain(self) -> None:
        try:
            with self._file:
                while (batch := self._queue.get()) is not None:
                    for channel, stamp, data in batch:
                        if not isinstance(channel, int):
                            channel = self._sensor_channel(*channel)
                        self._mcap.add_message(channel, stamp, data, stamp)
                    self._mcap.flush()
                if self._result:
                    self._mcap.add_metadata(
                        "beetle.result", checked(self._result.to_json().decode())
                    )
                self._mcap.finish()
        except OSError as error:
            self._give_up(error.strerror or str(error))

    def _give_up(self, reason: str) -> None:
        self.problem = self.problem or f"{self._path} is incomplete: {reason}"
