"""The read-only part of Foxglove's WebSocket protocol: channels, subscriptions and the time.

foxglove-sdk's server refuses the first of SUBPROTOCOLS, which is the only one that Foxglove
Studio 1 and Lichtblick before 1.22 offer. For what is used here, the two are the same.
"""

import asyncio
import struct
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from uuid import uuid4

import orjson
from websockets.asyncio.server import ServerConnection
from websockets.exceptions import ConnectionClosed
from websockets.typing import Subprotocol

from beetle.log.tick_messages import Channel, schema

SUBPROTOCOLS = [Subprotocol("foxglove.websocket.v1"), Subprotocol("foxglove.sdk.v1")]
# A viewer that is further behind than either loses what is queued for it.
BACKLOG_MESSAGES, BACKLOG_BYTES = 2000, 32 * 1024 * 1024
_MESSAGE, _TIME = 1, 2  # opcodes
_WARNING = 1
_ACCUMULATING = {"/events": 200, "/tf_static": 200}  # messages; of other topics, the last will do


@dataclass(frozen=True, eq=False)
class _Topic:
    id: int
    channel: Channel
    kept: deque[tuple[int, bytes]]  # for a viewer that comes late: nanoseconds and JSON

    def advertisement(self) -> dict[str, object]:
        topic, name = self.channel
        described = {"schema": schema(name).decode(), "schemaEncoding": "jsonschema"}
        return {"id": self.id, "topic": topic, "encoding": "json", "schemaName": name, **described}


class _Viewer:
    def __init__(self) -> None:
        self.subscriptions: dict[_Topic, int] = {}
        self.queue: deque[bytes] = deque()
        self.queued_bytes = 0
        self.has_news = asyncio.Event()

    def put(self, frame: bytes) -> None:
        self.queue.append(frame)
        self.queued_bytes += len(frame)
        self.has_news.set()

    def put_message(self, topic: _Topic, stamp: int, data: bytes) -> None:
        if (subscription := self.subscriptions.get(topic)) is not None:
            self.put(struct.pack("<BIQ", _MESSAGE, subscription, stamp) + data)

    def put_kept(self, topic: _Topic) -> None:
        for stamp, data in topic.kept:
            self.put_message(topic, stamp, data)


class Broadcast:
    """No call waits for a viewer. `handle` is the handler of a `websockets` server."""

    def __init__(self, name: str, channels: list[Channel]) -> None:
        self._name, self._session = name, str(uuid4())
        self._topics: dict[Channel, _Topic] = {}
        self._viewers: set[_Viewer] = set()
        self._time = 0
        for channel in channels:
            self._topic(channel)

    @property
    def delivered(self) -> bool:
        return not any(viewer.queue for viewer in self._viewers)

    def set_time(self, stamp: int) -> None:
        """A viewer clears its panels when time goes back, as after a reset, and so starts anew."""
        went_back, self._time = stamp < self._time, stamp
        for viewer in self._viewers:
            behind = len(viewer.queue) > BACKLOG_MESSAGES or viewer.queued_bytes > BACKLOG_BYTES
            if behind:
                viewer.queue.clear()
                viewer.queued_bytes = 0
            viewer.put(struct.pack("<BQ", _TIME, stamp))
            for topic in viewer.subscriptions if behind or went_back else ():
                viewer.put_kept(topic)

    def publish(self, channel: Channel, stamp: int, data: bytes) -> None:
        topic = self._topic(channel)
        topic.kept.append((stamp, data))
        for viewer in self._viewers:
            viewer.put_message(topic, stamp, data)

    async def handle(self, connection: ServerConnection) -> None:
        viewer = _Viewer()
        viewer.put(struct.pack("<BQ", _TIME, self._time))
        self._viewers.add(viewer)
        sending = asyncio.create_task(self._send(connection, viewer))
        try:
            with suppress(ConnectionClosed):
                async for request in connection:
                    try:
                        self._obey(viewer, orjson.loads(request))
                    except (ValueError, LookupError, TypeError, struct.error):
                        text = "beetle is read-only: it takes only subscribe and unsubscribe"
                        await _say(connection, op="status", level=_WARNING, message=text)
        finally:
            self._viewers.remove(viewer)
            sending.cancel()

    def _topic(self, channel: Channel) -> _Topic:
        if channel not in self._topics:
            kept = _ACCUMULATING.get(channel[0], 1)
            self._topics[channel] = _Topic(len(self._topics) + 1, channel, deque(maxlen=kept))
        return self._topics[channel]

    def _obey(self, viewer: _Viewer, request: Any) -> None:
        if request["op"] == "unsubscribe":
            ended, had = list(request["subscriptionIds"]), viewer.subscriptions.items()
            viewer.subscriptions = {topic: number for topic, number in had if number not in ended}
            return
        by_id = {topic.id: topic for topic in self._topics.values()}
        for one in request["subscriptions"]:
            struct.pack("<I", one["id"])  # raises now, and not in the middle of a broadcast
            if (topic := by_id[one["channelId"]]) not in viewer.subscriptions:
                viewer.subscriptions[topic] = one["id"]
                viewer.put_kept(topic)

    async def _send(self, connection: ServerConnection, viewer: _Viewer) -> None:
        advertised = 0
        with suppress(ConnectionClosed):
            about = {"name": self._name, "capabilities": ["time"], "sessionId": self._session}
            await _say(connection, op="serverInfo", **about)
            while True:
                if advertised < len(self._topics):
                    new, advertised = list(self._topics.values())[advertised:], len(self._topics)
                    channels = [topic.advertisement() for topic in new]
                    await _say(connection, op="advertise", channels=channels)
                elif viewer.queue:
                    viewer.queued_bytes -= len(frame := viewer.queue.popleft())
                    await connection.send(frame)
                else:
                    viewer.has_news.clear()
                    await viewer.has_news.wait()


async def _say(connection: ServerConnection, **fields: object) -> None:
    await connection.send(orjson.dumps(fields).decode())
