"""The sound records of an MCAP file. The library's own readers stop at the first damaged one."""

import mmap
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any
from zlib import crc32

from mcap import records
from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.stream_reader import MAGIC_SIZE, breakup_chunk
from mcap.writer import MCAP0_MAGIC
from zstandard import ZstdError

DAMAGE = (McapError, struct.error, ZstdError, ValueError, OverflowError, MemoryError, RuntimeError)
_FRAME = struct.Struct("<BQ")  # a record's opcode and length
_READ: dict[int, Any] = {
    Opcode.HEADER: records.Header,
    Opcode.SCHEMA: records.Schema,
    Opcode.CHANNEL: records.Channel,
    Opcode.CHUNK: records.Chunk,
    Opcode.ATTACHMENT: records.Attachment,
    Opcode.METADATA: records.Metadata,
    Opcode.DATA_END: records.DataEnd,
}
# Where a compressed chunk or one of our metadata may start: an opcode, and a name at its offset.
_START = re.compile(rb"\x06.{36}\x04\0\0\0zstd|\x0c.{8}.\0\0\0beetle\.", re.DOTALL)


@dataclass(frozen=True)
class Damaged:
    """From `start` on, some bytes are no sound record. If `last`, none follows, as after a kill."""

    start: int
    last: bool


def checked(text: str) -> dict[str, str]:
    """For a metadata record, to which MCAP gives no checksum."""
    return {"json": text, "crc32": str(crc32(text.encode()))}


def scan(path: Path) -> Iterator[records.McapRecord | Damaged]:
    """Up to the end of the data, with each chunk's records in its place."""
    with _mapped(path) as data:
        place, chunked, found = MAGIC_SIZE, False, list[records.McapRecord]()
        while place < len(data) and not (found and isinstance(found[0], records.DataEnd)):
            start = place
            while place < len(data):
                with suppress(*DAMAGE):
                    found, end = _record(data, place, chunked)
                    break
                match = _START.search(data, place + 1)
                place = match.start() if match else len(data)
            if place > start:
                yield Damaged(start, place == len(data))
            if place < len(data):
                chunked, place = chunked or data[place] == Opcode.CHUNK, end
                data.madvise(mmap.MADV_DONTNEED)  # or all that has been read counts as our memory
                yield from found


def last_metadata(path: Path, name: str) -> str | None:
    """Its text, if the file was closed. The index is not used, as it may be damaged."""
    with _mapped(path) as data:
        place = len(data) if data[-MAGIC_SIZE:] == MCAP0_MAGIC else 0
        while (place := data.rfind(struct.pack("<I", len(name)) + name.encode(), 0, place)) > 0:
            with suppress(*DAMAGE):
                (found,), _ = _record(data, place - _FRAME.size, True)
                if isinstance(found, records.Metadata):
                    return found.metadata.get("json")
    return None


@contextmanager
def _mapped(path: Path) -> Iterator[Any]:
    with path.open("rb") as file:
        if not path.stat().st_size:
            yield b""
            return
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            yield data


def _record(data: Any, place: int, chunked: bool) -> tuple[list[records.McapRecord], int]:
    """What it holds, and where it ends. Raises one of DAMAGE."""
    opcode, length = _FRAME.unpack_from(data, place)
    start = place + _FRAME.size
    if (end := start + length) > len(data):
        raise ValueError("it is incomplete")
    if (
        opcode == Opcode.MESSAGE_INDEX
        and struct.unpack_from("<I", data, start + 2)[0] == length - 6
    ):
        return [], end
    stream = ReadDataStream(BytesIO(data[start:end]))
    if opcode == Opcode.MESSAGE and not chunked:
        return [records.Message.read(stream, length)], end
    record = _READ[opcode].read(stream) if opcode in _READ else None
    if record is None or stream.count != length:
        raise ValueError("it is not a record")
    fields = record.metadata if isinstance(record, records.Metadata) else {}
    if "crc32" in fields and fields != checked(fields.get("json", "")):
        raise ValueError("its checksum is wrong")
    return breakup_chunk(record, validate_crc=True) if opcode == Opcode.CHUNK else [record], end
