"""`python -m MODULE ...`, for a child process that must not outlive its parent.

The parent holds the other end of standard input, and even SIGKILL closes that.
"""

import os
import runpy
import signal
import sys
import threading
import time

GRACE = 5.0  # seconds for a flight that is told to stop to shut its simulator down


def _end_with_parent() -> None:
    os.read(0, 1)
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(GRACE)
    os.kill(os.getpid(), signal.SIGKILL)


def watch_parent() -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()


if __name__ == "__main__":
    watch_parent()
    del sys.argv[0]
    runpy.run_module(sys.argv[0], run_name="__main__")
