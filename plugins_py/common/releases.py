"""The Gazebo releases that beetle flies in, and what each calls its Python modules."""

import sys
from dataclasses import dataclass


@dataclass(frozen=True)
class Release:
    name: str
    major: int  # of gz-sim
    sim: str
    transport: str
    msgs: str
    math: str
    sdformat: str
    server_flags: tuple[str, ...] = ()

    @property
    def modules(self) -> tuple[str, ...]:
        return self.sim, self.transport, self.msgs, self.math, self.sdformat


# Or the clock runs while the world loads, and no two flights start at the same step.
_WAIT = ("--wait-for-assets",)

# In order of preference.
RELEASES = (
    Release("Harmonic", 8, "gz.sim8", "gz.transport13", "gz.msgs10", "gz.math7", "sdformat14"),
    Release("Jetty", 10, "gz.sim", "gz.transport", "gz.msgs", "gz.math", "sdformat", _WAIT),
    Release("Ionic", 9, "gz.sim9", "gz.transport14", "gz.msgs11", "gz.math8", "sdformat15"),
)


def loaded() -> Release:
    """This process's release, whichever others are installed beside it.

    A server has imported its own `sim` before any system, and a host the `transport` that it chose.
    """
    for release in RELEASES:
        if release.sim in sys.modules or release.transport in sys.modules:
            return release
    names = ", ".join(release.name for release in RELEASES)
    raise ImportError(f"this process has loaded the bindings of none of Gazebo {names}")
