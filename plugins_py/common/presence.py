"""Tells a host that stands at a breakpoint from one that has died.

The host holds a socket with its name, in Linux's abstract namespace. Nothing is sent to it.
The kernel keeps it however the process is stopped, and frees it however the process ends.
"""

import socket


def announce(host: str) -> socket.socket:
    held = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    held.bind(_address(host))
    return held


def is_present(host: str) -> bool:
    """False also for a host on another machine."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as probe:
        return probe.connect_ex(_address(host)) == 0


def _address(host: str) -> bytes:
    return f"\0beetle-host-{host}".encode()[:100]
