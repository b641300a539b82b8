"""An MP4 file of one H.264 track, with its index first so that it streams."""

import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

import av
from av.video.reformatter import ColorPrimaries, ColorRange, Colorspace, ColorTrc
from PIL import Image

from beetle.errors import InputError

START = b"\0\0\0\x20ftypisom"
_ENCODER = "libx264"
_QUALITY = {"crf": "20", "preset": "veryfast"}  # a constant quality: a still stretch costs nothing
_KEY_SECONDS = 2  # between the pictures that a player can seek to


def write(file: BinaryIO, images: Iterable[Image.Image], size: tuple[int, int], fps: int) -> None:
    if _ENCODER not in av.codecs_available:
        raise InputError(f"this build of `av` has no {_ENCODER}: install its wheel, or make a GIF")
    # FFmpeg moves the index by opening its output again, which a pipe does not allow.
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "film.mp4")
        _encode(path, images, size, fps)
        with path.open("rb") as film:
            shutil.copyfileobj(film, file)


def _encode(path: Path, images: Iterable[Image.Image], size: tuple[int, int], fps: int) -> None:
    with av.open(path, "w", options={"movflags": "+faststart"}) as container:
        stream = container.add_stream(_ENCODER, rate=fps, options=_QUALITY)
        assert isinstance(stream, av.VideoStream)
        codec = stream.codec_context
        codec.width, codec.height = size
        codec.pix_fmt, codec.gop_size = "yuv420p", _KEY_SECONDS * fps
        # Without these, a player guesses the colours' coding from the picture's size.
        codec.colorspace, codec.color_range = Colorspace.ITU709, ColorRange.MPEG
        codec.color_primaries, codec.color_trc = ColorPrimaries.BT709, ColorTrc.BT709
        for image in images:
            frame = av.VideoFrame.from_image(image).reformat(
                format=codec.pix_fmt,
                dst_colorspace=Colorspace.ITU709,
                dst_color_range=ColorRange.MPEG,
            )
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
