"""The line that a flight keeps up to date on a terminal."""

import io
import sys
from types import SimpleNamespace

from beetle.cli.display import live_status

HIDE_CURSOR, SHOW_CURSOR = "\x1b[?25l", "\x1b[?25h"


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_a_flight_that_stands_at_a_breakpoint_leaves_the_terminal_to_the_debugger(
    monkeypatch, until
):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    stdout = sys.stdout
    with live_status(SimpleNamespace(over=False), lambda tick: "flying") as note:
        note(object())
        until(lambda: SHOW_CURSOR in terminal.getvalue() and sys.stdout is stdout)
        until(lambda: note(object()) or terminal.getvalue().count(HIDE_CURSOR) == 2)
    assert sys.stdout is stdout and terminal.getvalue().count(SHOW_CURSOR) == 2
