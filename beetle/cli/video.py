"""beetle video LOG --out FILE"""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf, isfinite
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.progress import Progress

from beetle.errors import InputError
from beetle.log import read
from beetle.viz.video.camera import Mode, Wishes

app = typer.Typer()
_SMALLEST, _LARGEST = 64, (3840, 2160)
_SECONDS = "Seconds, as in the report: 0 is where the scored part starts."


@app.command()
def video(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="A flight.mcap, or its folder.")],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="An .mp4 or a .gif; by default flight.mp4 beside the log."
        ),
    ] = None,
    start: Annotated[float | None, typer.Option(help=_SECONDS)] = None,
    end: Annotated[
        float | None, typer.Option(help="Seconds, as --start. By default the log's end.")
    ] = None,
    speed: Annotated[
        float, typer.Option(min=0.01, max=1000, help="Seconds of flight in a second of film.")
    ] = 1.0,
    fps: Annotated[int, typer.Option(min=1, max=50, help="Pictures a second.")] = 25,
    size: Annotated[
        str | None, typer.Option(metavar="WxH", help="By default 960x540, and 640x360 for a GIF.")
    ] = None,
    camera: Annotated[
        Mode, typer.Option(help="auto stands still, unless the robot would be too small.")
    ] = Mode.AUTO,
    azimuth: Annotated[
        float | None, typer.Option(help="The camera's side: degrees anticlockwise from +x.")
    ] = None,
    elevation: Annotated[
        float | None, typer.Option(min=-90, max=90, help="Its degrees above the horizon.")
    ] = None,
    zoom: Annotated[float, typer.Option(min=0.05, max=20, help="Over 1 is closer.")] = 1.0,
) -> None:
    """Film a flight from its log, as an MP4 or a GIF. It needs no screen and no GPU."""
    numbers = {"start": start, "end": end, "speed": speed, "zoom": zoom}
    for name, value in (numbers | {"azimuth": azimuth, "elevation": elevation}).items():
        if value is not None and not isfinite(value):
            raise InputError(f"--{name} {value}: give a finite number")
    span = -inf if start is None else start, inf if end is None else end
    if span[0] >= span[1]:
        raise InputError(f"--end {end:g} must come after --start {start:g}")
    pixels = None if size is None else _size(size)
    opened = read(log)
    if out is None or out.is_dir():
        out = (out or opened.path.parent) / "flight.mp4"

    from beetle.viz.video.film import Cut, write_film  # MuJoCo is slow to load

    cut = Cut(*span, speed, fps, pixels, Wishes(camera, azimuth, elevation, zoom))
    with _progress() as progress:
        playback = write_film(opened, out, cut, progress)
    for note in (playback.note, None if opened.result else "the log was cut short"):
        if note:
            print(f"note: {note}", file=sys.stderr)
    print(f"{out}: {len(playback.time) / fps:.1f} s, {out.stat().st_size / 1e6:.2f} MB")


def _size(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"\s*([0-9]{1,9})\s*[xX×]\s*([0-9]{1,9})\s*", text)):
        raise InputError(f"--size {text}: give the width and height in pixels, as in 1280x720")
    size = int(match[1]), int(match[2])
    if not (_SMALLEST <= min(size) <= _LARGEST[1] and max(size) <= _LARGEST[0]):
        limits = f"{_SMALLEST}x{_SMALLEST} to {_LARGEST[0]}x{_LARGEST[1]}"
        raise InputError(f"--size {text}: a film is from {limits}, either way up")
    return size


@contextmanager
def _progress() -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal, and elsewhere a line at every tenth."""
    terminal = sys.stderr.isatty()
    with Progress(console=Console(stderr=True), transient=True, disable=not terminal) as bar:
        task = bar.add_task("reading", total=None)

        def show(done: int, count: int) -> None:
            bar.update(task, description="filming", completed=done, total=count)
            if not terminal and 10 * done // count != 10 * (done - 1) // count:
                print(f"filming: {done} of {count} pictures", file=sys.stderr)

        yield show
