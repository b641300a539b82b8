"""The operator's end of the heartbeat, with the keys that land and halt the robot."""

import os
from collections.abc import Callable
from contextlib import suppress
from math import inf

from beetle.flight.heartbeat import FROM_OPERATOR, Beat, Channel, Mark, Order
from beetle.operator.teleop.gamepad import Gamepad
from beetle.operator.teleop.inputs import Action
from hw_interface.clock import Clock
from hw_interface.spinal.link import KILL_KEY
from hw_interface.spinal.site import Operator

PERIOD = 0.05
KEYS_HELP = "SPACE stops the motors at once, and the robot falls. L lands. Ctrl-C lands, and quits."
GAMEPAD_HELP = "Back and Start together stop the motors at once, and the robot falls. Start lands."
_STATES = {Order.FLY: "connected", Order.LAND: "landing", Order.HALT: "HALTED"}


class Station:
    """An order stands until a flight has acknowledged it and the next one begins."""

    def __init__(
        self, config: Operator, clock: Clock, keys: int | None = None, pad: Gamepad | None = None
    ) -> None:
        self.order = Order.FLY
        self._config, self._clock, self._keys, self._pad = config, clock, keys, pad
        self._channel = Channel(config, FROM_OPERATOR, clock)
        self._reply = Beat(Mark(), Mark(time=-inf), Order.FLY)

    def close(self) -> None:
        self._channel.socket.close()

    def give(self, order: Order) -> None:
        self.order = max(self.order, order)

    def beat(self) -> None:
        for reply, _ in self._channel.receive():
            last = self._reply
            if reply.echo.session == self._channel.session and reply.echo.time > last.echo.time:
                if reply.mark.session != last.mark.session and last.order == self.order:
                    self.order = Order.FLY
                self._reply = reply
        self._read_devices()
        robot = self._config.address, self._config.port
        self._channel.send(robot, self._reply.mark, self.order, 0.0, False)

    def line(self) -> str:
        reply, config = self._reply, self._config
        pending = f"; {self.order.name} is not acknowledged" if self.order > reply.order else ""
        if self._clock.now() - reply.echo.time > config.timeout_s:
            return f"no flight answers at {config.address}:{config.port}{pending}"
        battery = f"; BATTERY LOW, {reply.volts:.1f} V" if reply.battery_low else ""
        return _STATES[reply.order] + pending + battery

    def run(self, say: Callable[[str], None]) -> None:
        """Until interrupted. If `say` blocks, as on a stalled terminal, so does the heartbeat."""
        said = ""
        try:
            while True:
                self.beat()
                if (line := self.line()) != said:
                    say(said := line)
                keys = [] if self._keys is None else [self._keys]
                self._clock.wait(keys, self._clock.now() + PERIOD)
        finally:
            self.give(Order.LAND)
            self.beat()

    def _read_devices(self) -> None:
        """A device that goes away takes its halt with it, so the robot lands."""
        if self._keys is not None and self._clock.wait([self._keys], self._clock.now()):
            typed = b""
            with suppress(OSError):
                typed = os.read(self._keys, 1024)
            if not typed:
                self._keys = None
            if KILL_KEY in typed:
                self.give(Order.HALT)
            elif not typed or b"l" in typed.lower():
                self.give(Order.LAND)
        if pad := self._pad:
            if Action.LAND in pad.poll(0.0).events or not pad.plugged:
                self.give(Order.LAND)
            if pad.take_halt():
                self.give(Order.HALT)
