"""One rigid body's poses, from whichever system the site file names."""

from typing import Protocol

from controller.types.signals import MocapSample
from hw_interface.clock import Clock
from hw_interface.mocap.config import Mocap
from hw_interface.mocap.library import LibraryClient
from hw_interface.mocap.natnet import NatNetClient
from hw_interface.mocap.timing import CaptureClock


class MocapClient(Protocol):
    """No call waits for the network."""

    timing: CaptureClock

    @property
    def emulated(self) -> bool:
        """Whether the poses are those of `beetle board emulate`."""

    def filenos(self) -> list[int]:
        """What can be read when there is something to poll."""

    def poll(self) -> list[MocapSample]:
        """The poses of the IMU's frame that have arrived, each at the time of its capture."""

    def trouble(self) -> str:
        """Why no pose comes, for when none does."""

    def close(self) -> None: ...


def open_client(config: Mocap, clock: Clock) -> MocapClient | None:
    """None for a site without motion capture. Raises LinkError."""
    if config.system == "none":
        return None
    return (NatNetClient if config.system == "natnet" else LibraryClient)(config, clock)
