"""What a simulator's window shows of a tick."""

from beetle.log import Tick
from controller.types.signals import Wrench
from hw_interface.link import Readout


def readout_of(tick: Tick) -> Readout:
    status, contact = tick.status, (tick.truth and tick.truth.contact_wrench) or Wrench()
    return Readout(
        str(status.phase),
        status.failsafe,
        tick.tracked,
        tick.command.thrust,
        contact.force,
        status.external.force,
        tick.readings,
    )
