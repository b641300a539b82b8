"""An MP4 file (ISO 14496-12) of one H.264 track, with its index first so that it streams."""

import shutil
import tempfile
from collections.abc import Iterable
from itertools import accumulate
from struct import pack
from typing import BinaryIO

from PIL import Image

from beetle.viz.video.h264 import encoder

_KEY_PICTURE, _SEQUENCE_SET, _PICTURE_SET = 5, 7, 8  # kinds of NAL unit
_ONE = 0x10000  # in 16.16 fixed point
_UPRIGHT = pack(">9I", _ONE, 0, 0, 0, _ONE, 0, 0, 0, 0x40000000)
_UNKNOWN_LANGUAGE = 0x55C4


def _box(kind: str, *contents: bytes) -> bytes:
    return pack(">I4s", 8 + sum(map(len, contents)), kind.encode()) + b"".join(contents)


def _words(*values: int) -> bytes:
    """Most boxes are 32-bit words, of which the first holds their version and flags."""
    return pack(f">{len(values)}I", *values)


START = _box("ftyp", b"isom", _words(512), b"isomiso2avc1mp41")


def write(file: BinaryIO, images: Iterable[Image.Image], size: tuple[int, int], fps: int) -> None:
    lengths: list[int] = []
    keys: list[int] = []
    sets: dict[int, bytes] = {}
    with tempfile.TemporaryFile() as samples, encoder(size, fps) as h264:
        for number, image in enumerate(images, 1):
            units = [(unit[0] & 0x1F, unit) for unit in h264.encode(image)]
            sets |= {kind: unit for kind, unit in units if kind in (_SEQUENCE_SET, _PICTURE_SET)}
            keys += [number] * any(kind == _KEY_PICTURE for kind, _ in units)
            sample = b"".join(_words(len(unit)) + unit for kind, unit in units if kind not in sets)
            lengths.append(samples.write(sample))

        def head(first: int) -> bytes:
            table = _table(_description(size, sets), lengths, keys, first)
            data = pack(">I4sQ", 1, b"mdat", 16 + sum(lengths))
            return START + _movie(table, size, fps, len(lengths)) + data

        file.write(head(len(head(0))))
        samples.seek(0)
        shutil.copyfileobj(samples, file)


def _description(size: tuple[int, int], sets: dict[int, bytes]) -> bytes:
    sequence, picture = sets[_SEQUENCE_SET], sets[_PICTURE_SET]
    configuration = _box(
        "avcC",
        b"\1" + sequence[1:4] + b"\xff",  # the profile and level; a unit's length takes four bytes
        pack(">BH", 0xE1, len(sequence)) + sequence,
        pack(">BH", 1, len(picture)) + picture,
    )
    entry = pack(">6xH16x2H2I4xH32xHh", 1, *size, 72 * _ONE, 72 * _ONE, 1, 24, -1)
    return _box("stsd", _words(0, 1), _box("avc1", entry, configuration))


def _table(description: bytes, lengths: list[int], keys: list[int], first: int) -> bytes:
    """Each picture lasts one unit of time, and is a chunk of its own. They start at `first`."""
    count = len(lengths)
    offsets = accumulate(lengths[:-1], initial=first)
    return _box(
        "stbl",
        description,
        _box("stts", _words(0, 1, count, 1)),
        _box("stss", _words(0, len(keys), *keys)),
        _box("stsc", _words(0, 1, 1, 1, 1)),
        _box("stsz", _words(0, 0, count, *lengths)),
        _box("co64", _words(0, count), pack(f">{count}Q", *offsets)),
    )


def _movie(table: bytes, size: tuple[int, int], fps: int, count: int) -> bytes:
    in_this_file = _box("dinf", _box("dref", _words(0, 1), _box("url ", _words(1))))
    media = _box(
        "mdia",
        _box("mdhd", _words(0, 0, 0, fps, count, _UNKNOWN_LANGUAGE << 16)),
        _box("hdlr", _words(0, 0), b"vide", bytes(12), b"beetle\0"),
        _box("minf", _box("vmhd", _words(1, 0, 0)), in_this_file, table),
    )
    shape = _words(size[0] * _ONE, size[1] * _ONE)
    track = _box("tkhd", _words(3, 0, 0, 1, 0, count), bytes(16), _UPRIGHT, shape)
    timing = _words(0, 0, 0, fps, count, _ONE, 0x01000000, 0, 0)
    return _box(
        "moov", _box("mvhd", timing, _UPRIGHT, bytes(24), _words(2)), _box("trak", track, media)
    )
