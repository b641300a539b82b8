"""The rosserial host: negotiation by name, time replies, and messages in and out."""

import time
from collections.abc import Callable
from math import inf

from hw_interface.clock import Clock
from hw_interface.link import LinkError
from hw_interface.spinal.protocol import endpoints, framing
from hw_interface.spinal.protocol.endpoints import Receive, Send
from hw_interface.spinal.protocol.messages import (
    Battery,
    Config,
    Escs,
    Imu,
    Log,
    ModeReply,
    Pwms,
    Servos,
    TopicInfo,
    pack_time,
)
from hw_interface.spinal.protocol.port import BAUD, Port

Message = Battery | Config | Escs | Imu | Log | ModeReply | Pwms | Servos

CONNECT_SECONDS = 3.0
_REQUEST_SECONDS = 0.5
_STALLED_SECONDS = 0.03  # the longest frame takes 11 ms, and an adapter may add 16
_UNPACK: dict[Receive, Callable[[bytes], Message]] = {
    Receive.BATTERY: Battery.unpack,
    Receive.IMU: Imu.unpack,
    Receive.ACK: Config.unpack,
    Receive.PWMS: Pwms.unpack,
    Receive.ESCS: Escs.unpack,
    Receive.MODE: ModeReply.unpack,
    Receive.SERVOS: Servos.unpack,
}
_NEEDED: dict[tuple[int, str], Send | Receive] = {
    (endpoint.kind, endpoint.topic): endpoint for kind in (Send, Receive) for endpoint in kind
}


class Board:
    """By itself it sends only topic requests and time replies, which move nothing."""

    def __init__(self, path: str, clock: Clock) -> None:
        self.port = Port(path)
        self.parser = framing.Parser()
        self.bad_messages = 0
        self._clock = clock
        self._unix_offset = time.time() - clock.now()
        self._announced: dict[Send | Receive, TopicInfo] = {}
        self._unpack: dict[int, Callable[[bytes], Message]] = {endpoints.LOG: Log.unpack}
        self._requested = -inf
        self._last_frame_time = self._last_message_time = clock.now()

    def connect(self, seconds: float = CONNECT_SECONDS) -> list[Message]:
        """Learn the endpoints, and return the messages that came meanwhile."""
        deadline = self._clock.now() + seconds
        messages = []
        # The list has no end marker, so it is asked for again until all the names are in.
        while len(self._announced) < len(_NEEDED) and self._clock.now() < deadline:
            self._request_topics()
            self._clock.wait([self.port.fileno()], self._clock.now() + 0.02)
            messages += self.poll()
        if self._announced:
            return messages
        if self.parser.skipped_bytes or self.parser.frames:
            raise LinkError(
                f"serial port {self.port.path} sends data, but no spinal board answers at {BAUD} "
                "baud: is it the right port?",
                "port_garbled",
            )
        raise LinkError(
            f"serial port {self.port.path} is silent: check the board's power and wiring "
            "(it sends nothing for the first 8 s after power-on)",
            "port_silent",
        )

    def resume(self) -> None:
        """After a pause: drop buffered input, and restart the 11 s for which the board sends."""
        self.port.discard_input()
        self.parser.clear()
        self._requested = -inf
        self._request_topics()

    def firmware_problems(self) -> list[str]:
        problems = []
        for endpoint in _NEEDED.values():
            info = self._announced.get(endpoint)
            if info is None:
                problems.append(f"{endpoint.topic} is missing")
            elif info.md5 != endpoint.md5:
                problems.append(f"{endpoint.topic} has md5 {info.md5!r}, not {endpoint.md5!r}")
        return list(dict.fromkeys(problems))

    def corruption(self) -> str | None:
        bad = self.parser.bad_frames + self.bad_messages
        return f"serial: {bad} corrupt frames and {self.parser.frames} good" if bad else None

    def frame(self, endpoint: Send, payload: bytes) -> bytes:
        info = self._announced.get(endpoint)
        if info is None or info.md5 != endpoint.md5:
            raise LinkError(f"the firmware has no {endpoint.topic} that we know", "wrong_firmware")
        return framing.encode(info.topic, payload)

    def send(self, endpoint: Send, payload: bytes) -> None:
        self.port.write(self.frame(endpoint, payload))

    def disarm(self) -> bool:
        """Repeat the command at 100 Hz until it is acknowledged."""
        return self._call(Send.CONFIG, Config.DISARM.pack(), Config.DISARM, 0.01, 100)

    def hand_over_control(self) -> bool:
        """Switch the board's own attitude and rate control off. One call at a time is allowed."""
        return self._call(Send.MODE, bytes(2), ModeReply(), 1.0, 3)

    def _call(self, endpoint: Send, payload: bytes, reply: Message, gap: float, tries: int) -> bool:
        """Other messages are dropped meanwhile."""
        for _ in range(tries):
            self.send(endpoint, payload)
            deadline = self._clock.now() + gap
            while self._clock.now() < deadline:
                self._clock.wait([self.port.fileno()], deadline)
                if reply in self.poll():
                    return True
        return False

    def poll(self) -> list[Message]:
        """The messages that have arrived."""
        frames = self.parser.feed(self.port.read())
        now = self._clock.now()
        if frames or not self.parser.pending:
            self._last_frame_time = now
        elif now - self._last_frame_time > _STALLED_SECONDS:
            frames, self._last_frame_time = self.parser.abandon(), now
        messages = []
        for topic, payload in frames:
            try:
                if unpack := self._unpack.get(topic):
                    messages.append(unpack(payload))
                elif topic == endpoints.TIME:
                    stamp = pack_time(round((now + self._unix_offset) * 1e9))
                    self.port.write(framing.encode(endpoints.TIME, stamp))
                elif topic <= endpoints.SERVICE_REQUEST:
                    self._learn(topic, TopicInfo.unpack(payload))
            except ValueError:
                self.bad_messages += 1
        if frames:
            self._last_message_time = now
        elif now - self._last_message_time > _REQUEST_SECONDS:
            self._request_topics()  # nothing else wakes a board that has dropped us or restarted
        return messages

    def _request_topics(self) -> None:
        if self._clock.now() - self._requested >= _REQUEST_SECONDS:
            self._requested = self._clock.now()
            self.port.write(framing.encode(endpoints.REQUEST_TOPICS))

    def _learn(self, kind: int, info: TopicInfo) -> None:
        endpoint = _NEEDED.get((kind, info.name))
        if endpoint is None:
            return
        if isinstance(endpoint, Send):
            if info.topic not in endpoints.SUBSCRIBER_IDS:
                raise ValueError("the board would write out of bounds for this id")
        elif info.md5 == endpoint.md5:
            self._unpack[info.topic] = _UNPACK[endpoint]
        self._announced[endpoint] = info


def disarm_board(path: str, clock: Clock) -> bool:
    """Open the port for this alone, and say whether the board acknowledged."""
    board = Board(path, clock)
    try:
        board.connect()
        return board.disarm()
    finally:
        board.port.close()
