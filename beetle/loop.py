"""The one flight loop, for every backend."""

import gc
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from time import perf_counter
from typing import Protocol

from beetle.log import Tick
from beetle.mission import Mission
from controller.reference import Reference
from controller.signals import Command, Sensors, Status
from hw_interface.link import Link, LinkError, Stopped
from hw_interface.simulated import SimulatedLink

SWEEP = 1000  # ticks between looks at the youngest garbage, in case a script makes cycles


class Pilot(Protocol):
    """What the loop needs of a controller."""

    @property
    def status(self) -> Status: ...

    def step(self, sensors: Sensors, reference: Reference) -> Command: ...


def fly(
    link: Link, pilot: Pilot, mission: Mission, observers: Sequence[Callable[[Tick], None]]
) -> None:
    """Flies an open link until the mission is over. The caller closes it.

    A link that fails before it has ever armed raises; from then on its failure is an ending.
    """
    simulator = link if isinstance(link, SimulatedLink) else None
    command, count = Command(), 0
    armed = flown = started = False
    with _interrupts() as interrupts, _no_collector():
        try:
            while not mission.over:
                sensors = link.exchange(command)
                if interrupts:
                    mission.finish("interrupted", f"by {interrupts[0].name}")
                reference = mission.reference(sensors.time)
                begun = perf_counter()
                command = pilot.step(sensors, reference)
                step_ms = (perf_counter() - begun) * 1e3
                status, truth = pilot.status, simulator.truth if simulator else None
                tick = Tick(sensors, reference, command, status, truth, mission.scored, step_ms)
                for observe in observers:
                    observe(tick)
                mission.observe(tick)
                if status.phase.armed != armed:
                    (link.disarm if armed else link.arm)()
                    armed, flown = not armed, True
                if simulator and tick.scored and not started:
                    simulator.start_scored()
                    started = True
                if (count := count + 1) % SWEEP == 0:
                    gc.collect(0)
        except KeyboardInterrupt:
            mission.abort("interrupted", "stopped at once, without landing")
        except LinkError as error:
            if not (flown or isinstance(error, Stopped)):
                raise
            mission.abort(error.end, str(error))


@contextmanager
def _interrupts() -> Iterator[list[signal.Signals]]:
    """Collects requests to stop, so that the robot can land. Only a second Ctrl-C cuts it off."""
    seen: list[signal.Signals] = []

    def note(number: int, _frame: object) -> None:
        if number == signal.SIGINT and number in seen:
            raise KeyboardInterrupt
        seen.append(signal.Signals(number))

    wanted = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
        wanted.append(signal.SIGHUP)
    main = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, note) for number in wanted if main}
    try:
        yield seen
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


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
