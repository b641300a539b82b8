"""The live view's own process. It is sent each tick's messages, and at last the Result.

Its greeting is the port that it listens on.
"""

import asyncio
import logging
import os
import socket
from contextlib import suppress
from http import HTTPStatus

import orjson
from websockets.asyncio.server import ServerConnection, serve
from websockets.http11 import Request, Response

from beetle import side_process
from beetle.errors import InputError
from beetle.log.result import Result
from beetle.log.tick_messages import Message
from beetle.viz.scene import Stage
from beetle.viz.viewers.channels import TOPICS, Pictures, Sent
from beetle.viz.viewers.derived import Derived
from beetle.viz.viewers.layout import layout
from beetle.viz.viewers.live import LAYOUT_PATH, Settings
from beetle.viz.viewers.protocol import SUBPROTOCOLS, Broadcast

_FAREWELL_SECONDS = 0.5  # for the viewers to take the last messages, and again to close
_LARGEST_REQUEST_BYTES = 64 * 1024


class _Server:
    def __init__(self, settings: Settings) -> None:
        header, self._settings = settings.header, settings
        name = f"beetle: {header.scenario} ({header.backend})"
        self._broadcast = Broadcast(name, [*settings.channels, *TOPICS.items()])
        self._derived = Derived(Pictures(header.robot, Stage(settings.scenery, header.robot)))

    async def run(self, listener: socket.socket, flight: side_process.FlightEnd) -> None:
        server = await serve(
            self._broadcast.handle,
            sock=listener,
            subprotocols=SUBPROTOCOLS,
            process_request=self._layout,
            compression=None,
            ping_timeout=None,  # a browser's hidden tab may be slow to answer
            max_size=_LARGEST_REQUEST_BYTES,
        )
        flight.send(listener.getsockname()[1])
        while (news := await asyncio.to_thread(flight.receive)) is not None:
            if isinstance(news, Result):
                self._show(self._derived.closing(news))
            else:
                self._tick(news)
        with suppress(TimeoutError):
            async with asyncio.timeout(_FAREWELL_SECONDS):
                while not self._broadcast.delivered:
                    await asyncio.sleep(0.01)
        server.close()
        with suppress(TimeoutError):
            await asyncio.wait_for(server.wait_closed(), _FAREWELL_SECONDS)

    def _tick(self, messages: list[Message]) -> None:
        self._broadcast.set_time(messages[0][1])
        for channel, stamp, data in messages:
            self._broadcast.publish(channel, stamp, data)
            self._show(self._derived.follow(channel[0], stamp, data))

    def _show(self, messages: Sent) -> None:
        for topic, message in messages:
            channel = topic, TOPICS[topic]
            self._broadcast.publish(channel, self._derived.stamp, orjson.dumps(message))

    def _layout(self, connection: ServerConnection, request: Request) -> Response | None:
        if request.path != LAYOUT_PATH:
            return None
        text = layout(self._settings.header.robot.rotors).decode()
        response = connection.respond(HTTPStatus.OK, text)
        del response.headers["Content-Type"]
        response.headers["Content-Type"] = "application/json"
        response.headers["Access-Control-Allow-Origin"] = "*"  # for a viewer in a browser
        return response


def _main(settings: Settings, flight: side_process.FlightEnd) -> None:
    host, port = settings.address
    try:
        listener = socket.create_server((host, port))
    except OSError as error:
        raise InputError(
            f"the live view cannot listen on {host}:{port}: {os.strerror(error.errno or 0)}; "
            "name another address with --live-at"
        ) from None
    logging.getLogger("websockets").setLevel(logging.CRITICAL)  # the terminal is the flight's
    asyncio.new_event_loop().run_until_complete(_Server(settings).run(listener, flight))
    os._exit(0)  # a stalled viewer's connection would hold up an orderly end


if __name__ == "__main__":
    side_process.serve(_main)
