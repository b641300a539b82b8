"""Steps a flight to its end, with the signals and the garbage collector held off meanwhile."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

from beetle.flight.interrupts import Interrupts
from beetle.flight.stepper import Stepper

COLLECT_EVERY = 1000  # ticks between collections of the youngest garbage, for a script's cycles


def fly(stepper: Stepper, interrupts: Interrupts) -> None:
    """One signal lands the robot, and a second Ctrl-C stops the flight at once."""
    mission = stepper.mission

    def land_if_interrupted() -> None:
        if interrupts.seen and not mission.interrupted:
            mission.finish("interrupted", f"by {interrupts.seen[0].name}")

    stepper.after_exchange = land_if_interrupted
    try:
        with _no_collector(), interrupts.in_flight():
            while not mission.over:
                stepper.step()
                if stepper.ticks % COLLECT_EVERY == 0:
                    gc.collect(0)
    except KeyboardInterrupt:
        mission.abort("interrupted", "stopped at once, without landing")
    land_if_interrupted()  # one in the last tick must still hold back the next flight


@contextmanager
def _no_collector() -> Iterator[None]:
    """A full collection takes several ticks' time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()
