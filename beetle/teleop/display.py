"""The operator's status lines."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from rich.console import Console
from rich.live import Live
from rich.text import Text

from beetle.log import Tick
from beetle.mission import Mission
from beetle.teleop.session import Session


@contextmanager
def status_lines(session: Session, mission: Mission) -> Iterator[Callable[[Tick], None] | None]:
    """Drawn by another thread, so that a stalled terminal cannot stall the flight."""
    if not sys.stderr.isatty():
        yield None
        return
    latest: Tick | None = None

    def render() -> Text:
        if latest is None or mission.over:
            return Text()
        if mission.end:
            return Text(f"landing ({mission.end})")
        return Text(session.line() or f"wait: {latest.status.phase}")

    live = Live(console=Console(stderr=True), get_renderable=render, transient=True)

    def note(tick: Tick) -> None:
        nonlocal latest
        if latest is None:  # not before: the backend may ask the operator something as it opens
            live.start()
        latest = tick

    try:
        yield note
    finally:
        with suppress(OSError):  # the terminal may have gone; the result is still written
            live.stop()
