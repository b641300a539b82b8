"""rosserial frames: FF FE, length, its checksum, topic id, payload, their checksum."""

import struct
from typing import NamedTuple

SYNC = b"\xff\xfe"
OVERHEAD = 8
BOARD_OUTPUT_LIMIT = 1024
BOARD_INPUT_LIMIT = 512


class Frame(NamedTuple):
    topic: int
    payload: bytes


def encode(topic: int, payload: bytes = b"") -> bytes:
    length = struct.pack("<H", len(payload))
    body = struct.pack("<H", topic) + payload
    return SYNC + length + bytes([~sum(length) & 255]) + body + bytes([~sum(body) & 255])


class Parser:
    """Finds frames in a byte stream. Nothing is escaped, so only checksums tell a true start.

    After a bad checksum the search goes on from the next byte, not from the frame's claimed end:
    a frame that was cut short must not make us lose the frames after it.
    """

    def __init__(self, limit: int = BOARD_OUTPUT_LIMIT) -> None:
        self._limit = limit
        self._buffer = bytearray()
        self.frames = 0
        self.bad_frames = 0
        self.skipped_bytes = 0

    @property
    def pending(self) -> bool:
        """Whether the start of a frame waits for its end."""
        return bool(self._buffer)

    def clear(self) -> None:
        self._buffer.clear()

    def abandon(self) -> list[Frame]:
        """Drop the unfinished frame, and return any whole frames inside its claimed length."""
        del self._buffer[:1]
        self.bad_frames += 1
        return self.feed(b"")

    def feed(self, data: bytes) -> list[Frame]:
        buffer = self._buffer
        buffer += data
        frames = []
        at = used = 0
        while (start := buffer.find(SYNC, at)) >= 0 and start + 5 <= len(buffer):
            length = buffer[start + 2] | buffer[start + 3] << 8
            end = start + length + OVERHEAD
            if length <= self._limit and sum(buffer[start + 2 : start + 5]) & 255 == 255:
                if end > len(buffer):
                    break
                if sum(buffer[start + 5 : end]) & 255 == 255:
                    topic = buffer[start + 5] | buffer[start + 6] << 8
                    frames.append(Frame(topic, bytes(buffer[start + 7 : end - 1])))
                    used += end - start
                    at = end
                    continue
            self.bad_frames += 1
            at = start + 1
        if start < 0:
            start = max(at, len(buffer) - buffer.endswith(SYNC[:1]))
        del buffer[:start]
        self.frames += len(frames)
        self.skipped_bytes += start - used
        return frames
