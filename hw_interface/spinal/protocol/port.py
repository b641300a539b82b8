"""The serial port. Nothing here blocks, and each way to fail has its own message."""

import errno
import os
import termios
from contextlib import suppress
from pathlib import Path

import serial

from hw_interface.link import LinkError

BAUD = 921600
_CAUSES = {
    errno.ENOENT: ("port_missing", "does not exist: check the cable and the port's name"),
    errno.EACCES: ("port_denied", "may not be opened by this user: join the dialout group"),
    errno.EBUSY: ("port_busy", "is busy: another program has it open"),
    errno.EAGAIN: ("port_busy", "is busy: another program has it open"),
}


def is_pseudo_terminal(path: str) -> bool:
    return os.path.realpath(path).startswith("/dev/pts/")


def holder(path: str) -> str | None:
    """A process that has the device open. The lab's ROS host takes no lock that would tell."""
    device = os.path.realpath(path)
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):  # another user's, or gone
            if any(os.path.realpath(file) == device for file in (process / "fd").iterdir()):
                return f"{(process / 'comm').read_text().strip()} (process {process.name})"
    return None


class Port:
    def __init__(self, path: str) -> None:
        self.path = path
        # Whoever serves a pseudo-terminal holds it open, and is no second host.
        if path.startswith("/dev/") and not is_pseudo_terminal(path) and (other := holder(path)):
            raise LinkError(f"serial port {path} is busy: {other} has it open", "port_busy")
        try:
            self._serial = serial.Serial(path, BAUD, timeout=0, exclusive=True)
        except (OSError, ValueError, termios.error) as error:
            other_cause = ("port_missing", "is not a working serial port")
            end, cause = _CAUSES.get(getattr(error, "errno", 0), other_cause)
            raise LinkError(f"serial port {path} {cause}", end) from error
        with suppress(ValueError):  # not every driver has the setting
            self._serial.set_low_latency_mode(True)  # FTDI adapters otherwise hold bytes for 16 ms
        self._unsent = b""
        self.dropped_writes = 0

    def fileno(self) -> int:
        return self._serial.fileno()

    def read(self) -> bytes:
        data = b""
        try:
            while len(data) < 65536 and (more := self._serial.read(4096)):
                data += more
        except OSError as error:
            if not data:
                raise self._unplugged() from error
        return data

    def discard_input(self) -> None:
        with suppress(OSError, termios.error):  # the next read says what is wrong
            self._serial.reset_input_buffer()

    def write(self, frames: bytes) -> None:
        """Send whole frames in one call; drop them if the port is full, as they would be stale.

        pyserial's own write loops for ever on a full port, so this one goes to its descriptor.
        """
        try:
            if self._unsent:
                self._unsent = self._unsent[os.write(self.fileno(), self._unsent) :]
            if self._unsent:
                raise BlockingIOError
            self._unsent = frames[os.write(self.fileno(), frames) :]
        except BlockingIOError:
            self.dropped_writes += 1
        except OSError as error:
            raise self._unplugged() from error

    def close(self) -> None:
        with suppress(OSError, termios.error):
            if self._serial.is_open and self.dropped_writes:
                self._serial.reset_output_buffer()  # or the kernel waits 30 s for it to drain
        with suppress(OSError):
            self._serial.close()

    def _unplugged(self) -> LinkError:
        return LinkError(f"serial port {self.path} was unplugged")
