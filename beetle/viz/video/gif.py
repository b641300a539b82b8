"""A looping GIF with one palette, in which a picture holds only the pixels that changed."""

from collections.abc import Iterable, Sequence
from typing import BinaryIO

import numpy as np
from PIL import GifImagePlugin, Image

START = b"GIF89a"
_COLOURS = 127
_UNCHANGED = _COLOURS  # the transparent index
_KEEP = 1  # the disposal that leaves a picture under the next


def write(
    file: BinaryIO, images: Iterable[Image.Image], samples: Sequence[Image.Image], fps: int
) -> None:
    """`samples` choose the palette. Pillow's own `save` would hold every picture in memory."""
    palette = _palette(samples)
    before = None
    for number, image in enumerate(images):
        indexed = image.quantize(palette=palette, dither=Image.Dither.NONE)
        pixels = np.asarray(indexed)
        if before is None:
            header = indexed.copy()
            header.putpalette([*(palette.getpalette() or ()), 0, 0, 0])
            file.writelines(GifImagePlugin.getheader(header, info={"loop": 0})[0])
        changed = np.ones(pixels.shape, bool) if before is None else pixels != before
        box = Image.fromarray(changed).getbbox() or (0, 0, 1, 1)
        patch = Image.fromarray(np.where(changed, pixels, np.uint8(_UNCHANGED))).crop(box)
        hundredths = round(100 * (number + 1) / fps) - round(100 * number / fps)
        options = {"duration": 10 * hundredths, "transparency": _UNCHANGED, "disposal": _KEEP}
        file.writelines(GifImagePlugin.getdata(patch, box[:2], **options))
        before = pixels
    file.write(b";")


def _palette(samples: Sequence[Image.Image]) -> Image.Image:
    """A colour counts by the root of its area, or the floor's greys would take every entry."""
    pixels = np.concatenate([np.asarray(image).reshape(-1, 3) for image in samples])
    codes, counts = np.unique(pixels @ np.array([1 << 16, 1 << 8, 1]), return_counts=True)
    weighted = np.repeat(codes, np.sqrt(counts).astype(int))
    colours = np.stack([weighted >> 16, weighted >> 8, weighted], axis=-1).astype(np.uint8)
    return Image.fromarray(colours[None]).quantize(_COLOURS, kmeans=1)
