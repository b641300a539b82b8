"""The OpenH264 encoder, through ctypes. The layouts are those of its version 2.6."""

import ctypes as c
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from PIL import Image

from beetle.errors import InputError
from beetle.viz.assets import asset

_QUANTISER = 22  # fixed, so that a still stretch costs nothing and a fast one stays sharp
_KEY_SECONDS = 2  # between the pictures that a player can seek to
_I420, _NO_RATE_CONTROL, _BT709, _UNSPECIFIED = 23, -1, 1, 5
# From red, green, blue and 1 to Y, Cb and Cr: BT.709, in the studio range.
_TO_YCBCR = (
    *(0.18259, 0.61423, 0.06201, 16.0),
    *(-0.10064, -0.33857, 0.43922, 128.0),
    *(0.43922, -0.39894, -0.04027, 128.0),
)


def _all(kind: Any, names: str) -> list[tuple[str, Any]]:
    return [(name, kind) for name in names.split()]


class _Layer(c.Structure):
    _fields_ = (
        *_all(c.c_int, "width height"),
        ("fps", c.c_float),
        *_all(c.c_int, "bitrate max_bitrate profile level quantiser"),
        ("slices", c.c_int * 38),
        *_all(c.c_uint8, "has_signal video_format full_range has_colour primaries transfer matrix"),
        ("has_aspect", c.c_uint8),
        ("aspect", c.c_int * 2),
    )


class _Settings(c.Structure):
    _fields_ = (
        *_all(c.c_int, "usage width height bitrate rate_control"),
        ("fps", c.c_float),
        *_all(c.c_int, "temporal_layers spatial_layers"),
        ("layers", _Layer * 4),
        *_all(c.c_int, "complexity key_period references numbering"),
        *_all(c.c_bool, "prefix ssei simulcast"),
        *_all(c.c_int, "padding cabac"),
        ("may_skip", c.c_bool),
        ("limits_references_threads_filter", c.c_int * 11),
        *_all(c.c_bool, "denoise detect_background"),
        ("defaults", c.c_int * 64),  # room for the rest
    )


class _Picture(c.Structure):
    _fields_ = (
        ("format", c.c_int),
        ("strides", c.c_int * 4),
        ("planes", c.c_char_p * 4),
        *_all(c.c_int, "width height"),
        ("milliseconds", c.c_longlong),
        ("psnr", c.c_bool * 3),
    )


class _Coded(c.Structure):
    _fields_ = (
        ("ids", c.c_uint8 * 3),
        *_all(c.c_int, "frame_type layer_type sequence units"),
        ("lengths", c.POINTER(c.c_int)),
        ("data", c.c_void_p),
        ("psnr", c.c_float * 3),
    )


class _Output(c.Structure):
    _fields_ = (("count", c.c_int), ("layers", _Coded * 128), ("rest", c.c_longlong * 8))


_Method = c.CFUNCTYPE(c.c_int, c.c_void_p, c.c_void_p)


class _Methods(c.Structure):
    _fields_ = (
        *_all(_Method, "initialise_basic initialise defaults uninitialise"),
        ("encode", c.CFUNCTYPE(c.c_int, c.c_void_p, c.c_void_p, c.c_void_p)),
    )


class Encoder:
    def __init__(self, handle: Any, size: tuple[int, int], fps: int) -> None:
        self._handle, self._methods = handle, handle.contents.contents
        self._size, self._fps, self._count = size, fps, 0
        settings = _Settings()
        self._methods.defaults(handle, c.byref(settings))
        layer = settings.layers[0]
        settings.width, settings.height = layer.width, layer.height = size
        settings.fps = layer.fps = fps
        settings.rate_control, layer.quantiser = _NO_RATE_CONTROL, _QUANTISER
        settings.key_period = _KEY_SECONDS * fps
        settings.numbering = settings.may_skip = 0  # one parameter set, and every picture
        settings.detect_background = False  # it leaves specks where thin parts have passed
        layer.has_signal, layer.video_format, layer.has_colour = 1, _UNSPECIFIED, 1
        layer.primaries = layer.transfer = layer.matrix = _BT709
        if self._methods.initialise(handle, c.byref(settings)):
            raise InputError(f"H.264 cannot hold {size[0]}x{size[1]} at {fps} pictures a second")

    def encode(self, image: Image.Image) -> list[bytes]:
        """The picture's NAL units, without their start codes."""
        luma, *chroma = image.convert("RGB", _TO_YCBCR).split()
        planes = [luma, *(plane.reduce(2) for plane in chroma)]
        strides = tuple(plane.width for plane in planes)
        data = tuple(plane.tobytes() for plane in planes)
        picture = _Picture(_I420, strides, data, *self._size, 1000 * self._count // self._fps)
        self._count += 1
        output = _Output()
        if status := self._methods.encode(self._handle, c.byref(picture), c.byref(output)):
            raise InputError(f"the H.264 encoder failed with status {status}; try a GIF")
        units = []
        for layer in output.layers[: output.count]:
            address = layer.data
            for length in layer.lengths[: layer.units]:
                units.append(c.string_at(address, length).partition(b"\0\0\1")[2])
                address += length
        return units


@contextmanager
def encoder(size: tuple[int, int], fps: int) -> Iterator[Encoder]:
    """Both sides of `size` are even."""
    library = c.CDLL(str(asset("libopenh264.so")))
    handle = c.POINTER(c.POINTER(_Methods))()
    if library.WelsCreateSVCEncoder(c.byref(handle)):
        raise InputError("the H.264 encoder did not start; try a GIF")
    try:
        yield Encoder(handle, size, fps)
    finally:
        library.WelsDestroySVCEncoder(handle)
