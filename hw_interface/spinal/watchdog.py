"""A second process that stops the motors if this one dies or hangs while they run.

The board never disarms itself, and no handler runs after SIGKILL or a segmentation fault. So a
child shares the open port and listens on a pipe. Run as a script, this file is that child: it
imports only the standard library, and has its own session so that Ctrl-C does not reach it.
"""

import os
import select
import signal
import subprocess
import sys
import time
from contextlib import suppress

HANG_SECONDS = 0.5  # as long as the board waits before it stops obeying thrust commands
_ARMED, _DISARMED = b"A", b"D"


class Watchdog:
    """Raises OSError if the child cannot start."""

    def __init__(self, port: int, disarm: bytes, hang_seconds: float = HANG_SECONDS) -> None:
        listen, self._pipe = os.pipe()
        os.set_blocking(self._pipe, False)
        arguments = [str(port), disarm.hex(), str(hang_seconds)]
        try:
            self.process = subprocess.Popen(
                [sys.executable, "-I", "-S", __file__, *arguments],
                stdin=listen,
                stdout=subprocess.PIPE,
                pass_fds=[port],
                start_new_session=True,
            )
        finally:
            os.close(listen)
        assert self.process.stdout
        with self.process.stdout as ready:
            if not (select.select([ready], [], [], 10)[0] and ready.read(1)):
                self.close()
                raise OSError("it did not respond")

    def beat(self, armed: bool) -> bool:
        """Send a heartbeat. False if the child is not."""
        try:
            os.write(self._pipe, _ARMED if armed else _DISARMED)
        except OSError:
            return False
        return True

    def close(self) -> None:
        """If the last beat was armed, the child disarms before it exits."""
        if self._pipe >= 0:
            os.close(self._pipe)
            self._pipe = -1
        try:
            self.process.wait(3)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()


def _watch(port: int, disarm: bytes, hang_seconds: float) -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)  # it ends with the host, and never before
    os.write(1, b"R")
    armed = False
    while True:
        hung = not select.select([0], [], [], hang_seconds if armed else None)[0]
        beats = b"" if hung else os.read(0, 4096)
        if armed and not beats:
            # Many times over: the board drops a frame that follows one cut short by the crash.
            for _ in range(30):
                with suppress(OSError):
                    os.write(port, disarm)
                time.sleep(0.01)
        if not (beats or hung):
            return
        armed = beats.endswith(_ARMED)


if __name__ == "__main__":
    _watch(int(sys.argv[1]), bytes.fromhex(sys.argv[2]), float(sys.argv[3]))
