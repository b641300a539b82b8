"""The flight's end of the live view. Another process, `server.py`, deals with the viewers."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from ipaddress import IPv4Address

from beetle.errors import InputError
from beetle.log import Header, Tick
from beetle.log.result import Result
from beetle.log.scenery import Scenery
from beetle.log.tick_messages import Channel, Message, TickMessages
from beetle.side_process import SideProcess
from controller.types.robot import Array

Address = tuple[str, int]
LOOPBACK, PORT = "127.0.0.1", 8765  # which the viewers offer by default
LAYOUT_PATH = "/layout.json"


@dataclass(frozen=True)
class Settings:
    address: Address
    header: Header
    scenery: Scenery
    channels: list[Channel]


def live_address(live: bool | str) -> Address | None:
    """Of True, PORT, HOST or HOST:PORT. Port 0 is any that is free."""
    if live in (False, True, None):
        return (LOOPBACK, PORT) if live else None
    text = str(live).strip().removeprefix("ws://").removesuffix("/")
    host, _, port = ("", "", text) if text.isdecimal() else text.partition(":")
    try:
        host = LOOPBACK if host in ("", "localhost") else str(IPv4Address(host))
        if text and 0 <= (number := int(port or PORT)) < 65536:
            return host, number
    except ValueError:
        pass
    raise InputError(f"the live view's address is PORT or IPv4:PORT, not {live!r:.60}")


class LiveView:
    """Raises InputError if it cannot listen. From then on no call waits, and none raises."""

    def __init__(
        self, address: Address, header: Header, scenery: Scenery, plan: Callable[[], Array] | None
    ) -> None:
        self._messages = TickMessages(header, plan)
        settings = Settings(address, header, scenery, self._messages.channels)
        self._server = SideProcess(f"{__package__}.server", settings, "the live view")
        place = f"{address[0]}:{self._server.greeting}"
        print(f"live view: ws://{place}  layout: http://{place}{LAYOUT_PATH}", file=sys.stderr)

    @property
    def problem(self) -> str | None:
        return None if self._server.alive else "the live view's process ended before the flight"

    def show(self, tick: Tick) -> None:
        if self._server.has_room():
            batch: list[Message] = []
            self._messages.add(tick, batch)
            self._server.send(batch)

    def show_result(self, result: Result) -> None:
        self._server.send(result)

    def close(self) -> None:
        self._server.close()
