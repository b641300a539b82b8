"""The operator's terminal: questions before arming, and the kill key while armed."""

import os
import sys
import termios
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress


def is_interactive() -> bool:
    try:
        return os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()  # not a job in the background
    except (AttributeError, OSError, ValueError):
        return False


def ask(question: str) -> str:
    """The answer, in lower case. What was typed before the question is no answer to it."""
    if is_interactive():
        termios.tcflush(sys.stdin, termios.TCIFLUSH)
    print(question, end=" ", file=sys.stderr, flush=True)
    line = sys.stdin.readline()
    if not line:
        raise EOFError
    return line.strip().lower()


def say_without_waiting(line: str) -> None:
    """For a flight's loop, which a stalled terminal must not hold up."""

    def say() -> None:
        with suppress(OSError, ValueError):
            print(line, file=sys.stderr, flush=True)

    threading.Thread(target=say, daemon=True).start()


@contextmanager
def single_keys() -> Iterator[int | None]:
    """A descriptor that gives each key at once, or None without a terminal.

    Ctrl-Z and Ctrl-S are switched off: either would freeze the host with the robot in the air.
    """
    if not is_interactive():
        yield None
        return
    terminal = sys.stdin.fileno()
    saved, mode = termios.tcgetattr(terminal), termios.tcgetattr(terminal)
    mode[0] &= ~termios.IXON
    mode[3] &= ~(termios.ICANON | termios.ECHO | termios.NOFLSH)
    mode[6][termios.VSUSP] = b"\0"
    mode[6][termios.VMIN], mode[6][termios.VTIME] = 1, 0
    termios.tcsetattr(terminal, termios.TCSANOW, mode)
    try:
        yield terminal
    finally:
        with suppress(termios.error):  # the terminal may be gone
            termios.tcsetattr(terminal, termios.TCSANOW, saved)
            termios.tcflush(terminal, termios.TCIFLUSH)
