"""The one flight loop, for every backend."""

import gc
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from time import perf_counter
from typing import Protocol

from beetle.flight.interrupts import Interrupts
from beetle.flight.mission import Mission
from beetle.log import Tick
from controller.types.reference import Reference
from controller.types.signals import Command, Phase, Sensors, Status
from hw_interface.link import Link, LinkError, Simulator, Stopped

SWEEP = 1000  # ticks between looks at the youngest garbage, in case a script makes cycles


class AnyController(Protocol):
    """What the loop needs of a controller, ours or the user's."""

    @property
    def status(self) -> Status: ...

    def step(self, sensors: Sensors, reference: Reference) -> Command: ...


def fly(
    link: Link,
    controller: AnyController,
    mission: Mission,
    observers: Sequence[Callable[[Tick], None]],
    interrupts: Interrupts,
) -> None:
    """Flies an open link until the mission is over. The caller closes it.

    A link that fails before it has ever armed raises; from then on its failure is an ending.
    """
    simulator = link if isinstance(link, Simulator) else None
    off = Command(*[(0.0,) * mission.robot.rotors] * 2)
    command, count = off, 0
    armed = flown = started = landing = False

    def heed_interrupts() -> None:
        if interrupts.seen and not mission.interrupted:
            mission.finish("interrupted", f"by {interrupts.seen[0].name}")

    try:
        with _no_collector(), interrupts.in_flight():
            while not mission.over:
                sensors = link.exchange(command)
                heed_interrupts()
                reference = mission.reference(sensors.time)
                begun = perf_counter()
                command = controller.step(sensors, reference)
                if len(command.thrust) != len(off.thrust) and command == Command():
                    command = off  # which `Command()` means on any robot
                step_ms = (perf_counter() - begun) * 1e3
                status, truth = controller.status, simulator.truth if simulator else None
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
                if simulator and not landing and status.phase in (Phase.LEVEL, Phase.LAND):
                    simulator.start_landing()
                    landing = True
                if (count := count + 1) % SWEEP == 0:
                    gc.collect(0)
    except KeyboardInterrupt:
        mission.abort("interrupted", "stopped at once, without landing")
    except LinkError as error:
        if not (flown or isinstance(error, Stopped)):
            raise
        mission.abort(error.end, str(error))
    heed_interrupts()  # one in the last tick must still hold back the next flight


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
