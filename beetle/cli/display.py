"""A flight on the terminal: progress while it flies, and the result afterwards."""

import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from math import hypot, isfinite
from typing import Any

from beetle.flight.mission import Mission
from beetle.flight.preparation import Setup
from beetle.log import Tick
from beetle.log.result import Result
from beetle.text import printable

_REDRAW_SECONDS = 0.25


@contextmanager
def live_status(
    mission: Mission, draw: Callable[[Tick], Any]
) -> Iterator[Callable[[Tick], None] | None]:
    """Another thread draws it from the latest tick: a stalled terminal must not stall a flight."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    latest: Tick | None = None

    def render() -> Any:
        return Text() if latest is None or mission.over else draw(latest)

    console, over = Console(stderr=True), threading.Event()

    def advances() -> bool:
        before = latest
        return not over.wait(_REDRAW_SECONDS) and latest is not before

    def keep_drawing() -> None:
        """While the flight stands, the terminal is free for a debugger's prompt."""
        with suppress(OSError):  # the terminal may have gone; the result is still written
            while not over.is_set():
                with Live(
                    console=console, get_renderable=render, transient=True, auto_refresh=False
                ) as live:
                    while advances():
                        live.refresh()
                while not (over.is_set() or (advances() and advances())):  # once is a single step
                    pass

    drawer = threading.Thread(target=keep_drawing, daemon=True)

    def note(tick: Tick) -> None:
        nonlocal latest
        first, latest = latest is None, tick
        if first:  # not before: the backend may ask the user something as it opens
            drawer.start()

    try:
        yield note
    finally:
        over.set()
        if drawer.is_alive():
            drawer.join()


def progress_bar(setup: Setup) -> AbstractContextManager[Callable[[Tick], None] | None]:
    if sys.stderr.isatty():  # loaded before the flight, and only where it will be drawn
        from rich.progress_bar import ProgressBar
        from rich.table import Table
        from rich.text import Text

    total = setup.scenario.route.trajectory.end_time if setup.scenario.route else None

    def draw(tick: Tick) -> Any:
        flown = setup.mission.time
        doing = f"{flown:5.1f} s  {tick.status.phase}"
        if setup.mission.end not in (None, "completed"):
            doing += f" ({setup.mission.end}; Ctrl-C twice stops the rotors at once)"
        row = Table.grid(padding=(0, 1))
        row.add_row(
            Text(printable(setup.header.scenario)), ProgressBar(total, flown, 24), Text(doing)
        )
        return row

    return live_status(setup.mission, draw)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"beetle: warning: {printable(warning)}", file=sys.stderr)


def show(result: Result) -> None:
    import typer

    def mark(passed: bool) -> str:
        return typer.style("pass" if passed else "FAIL", fg="green" if passed else "red")

    inputs = [result.backend, f"tuning {result.tuning}"]
    inputs += [f"law {result.law}"] if result.law else []
    inputs += [f"plant {result.plant}", f"seed {result.seed}"] if result.plant else []
    typer.echo(
        f"{mark(result.passed)}  {printable(result.scenario)}  ({printable(', '.join(inputs))})"
    )
    rows = [("criterion", "value", "expected"), *(one.cells() for one in result.criteria)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row, verdict in zip(rows, ["", *(mark(c.passed) for c in result.criteria)], strict=True):
        typer.echo(f"  {'  '.join(map(str.ljust, row, widths))}  {verdict}".rstrip())
    position, attitude = hypot(*result.rmse.position_m), hypot(*result.rmse.attitude_deg)
    times = result.tick_ms
    lines = [f"RMSE {position * 100:.2f} cm, {attitude:.2f} deg"] if isfinite(position) else []
    if own := result.odometry_rmse:
        position, attitude = hypot(*own.position_m), hypot(*own.attitude_deg)
        lines.append(f"RMSE by the odometry {position * 100:.2f} cm, {attitude:.2f} deg")
    for name, value in result.unjudged.items():
        lines.append(f"{name} {'not measured' if value is None else format(value, '.4g')}")
    if any(criterion.name == "min_object_travel" for criterion in result.criteria):
        lines += [f"the object is {result.object}"] if result.object else []
    lines += [
        f"tick {times.median:.2f} ms median, {times.p99:.2f} p99, {times.max:.2f} max; "
        f"{result.sim_seconds:.1f} s flown in {result.wall_seconds:.1f} s",
        *result.notes,
        *([f"files in {result.folder}"] if result.folder else []),
    ]
    for line in lines:
        typer.echo(f"  {printable(line)}")
