"""From a log to a film's file."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from math import inf
from pathlib import Path

import numpy as np
from PIL import Image

import hw_interface.sim.mujoco  # noqa: F401 (loads MuJoCo without its own OpenGL, and log file)
from beetle.errors import InputError
from beetle.log import Log
from beetle.log.folder import check_replaceable, open_whole
from beetle.viz.playback import Playback, Recorder
from beetle.viz.video import camera, gif, mp4
from beetle.viz.video.caption import Caption
from beetle.viz.video.studio import studio
from controller.types.robot import Array
from controller.types.signals import TICK

MAX_PICTURES = 45_000  # half an hour at the usual rate
_FORMATS = {".mp4": (mp4.START, (960, 540)), ".gif": (gif.START, (640, 360))}
_PALETTE_SAMPLES = 6


@dataclass(frozen=True)
class Cut:
    """`start` and `end` are on the report's clock, which is 0 where the scored part starts."""

    start: float = -inf
    end: float = inf
    speed: float = 1.0
    fps: int = 25
    size: tuple[int, int] | None = None
    wishes: camera.Wishes = field(default_factory=camera.Wishes)


def write_film(log: Log, out: Path, cut: Cut, progress: Callable[[int, int], None]) -> Playback:
    """`progress` is told how many pictures are done, of how many. Returns what was filmed."""
    if (suffix := out.suffix.lower()) not in _FORMATS:
        raise InputError(f"--out {out}: give a name that ends in {' or '.join(_FORMATS)}")
    start, usual = _FORMATS[suffix]
    size = cut.size or usual
    if suffix == ".mp4" and (size[0] % 2 or size[1] % 2):
        raise InputError(f"--size {size[0]}x{size[1]}: an MP4's width and height must be even")
    check_replaceable(out, start)
    playback = _playback(log, cut)
    count = len(playback.time)
    caption = Caption(log.header, playback, cut.speed, size)
    plan = camera.plan(playback, cut.wishes, size[0] / size[1])
    with studio(playback, plan, size) as drawing, open_whole(out, start) as file:

        def picture(row: int) -> Image.Image:
            image = drawing.picture(row)
            caption.write(image, row)
            return image

        def pictures() -> Iterator[Image.Image]:
            for row in range(count):
                progress(row, count)
                yield picture(row)
            progress(count, count)

        if suffix == ".mp4":
            mp4.write(file, pictures(), size, cut.fps)
        else:
            rows = np.unique(np.linspace(0, count - 1, _PALETTE_SAMPLES).astype(int))
            gif.write(file, pictures(), [picture(row) for row in rows], cut.fps)
    return playback


def _playback(log: Log, cut: Cut) -> Playback:
    """A row for each picture, from the nearest tick or, in a gap, from the one before."""
    first, zero = _clock(log)
    begin, step = max(first, zero + cut.start), cut.speed / cut.fps
    recorder, last = Recorder(log), first
    rows: list[Array] = []

    def fill(row: list[float], until: float) -> None:
        while (due := begin + len(rows) * step) < min(until, zero + cut.end - 1e-9):
            if len(rows) == MAX_PICTURES:
                raise InputError(
                    f"a film takes at most {MAX_PICTURES} pictures: "
                    "give --start and --end, or a higher --speed"
                )
            rows.append(np.array([due, *row[1:]]))

    row: list[float] = []
    for tick in log.ticks():
        fill(row, tick.time - TICK / 2)
        if tick.time > zero + cut.end + TICK and rows:
            break
        row, last = recorder.row(tick), tick.time
    else:
        fill(row, last + TICK / 2)
    if not rows:
        span = f"{first - zero:.2f} to {last - zero:.2f} s"
        raise InputError(f"--start and --end leave nothing of the flight, which is from {span}")
    return recorder.playback(np.array(rows), zero)


def _clock(log: Log) -> tuple[float, float]:
    """The link's times of the first tick, and of the report's zero."""
    first = None
    for tick in log.ticks():
        first = tick.time if first is None else first
        if tick.scored:
            return first, tick.time - tick.reference.time
    if first is None:
        raise InputError(f"{log.path}: the log holds no tick, so there is nothing to film")
    return first, first
