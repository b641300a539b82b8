"""An operator's flight as a script, so that it runs, logs and lands like any scenario."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from math import degrees, hypot

from beetle.flight.pace import RealTime
from beetle.flight.preparation import Setup
from beetle.inputs.scenario.script import Flight
from beetle.inputs.scenario.spec import MAX_SECONDS
from beetle.operator.teleop.arbiter import Arbiter
from beetle.operator.teleop.follower import Follower
from beetle.operator.teleop.hand_file import Recorder
from beetle.operator.teleop.inputs import Device
from controller.types.reference import Compliance, Reference, Trajectory
from controller.types.robot import Volume
from controller.types.rotation import to_rpy
from controller.types.signals import Pose


@dataclass
class Session:
    """`line` is what the operator should see. With `paced`, a simulation keeps to the wall clock.

    Everything but `start` may be set until the operator gets control.
    """

    start: Pose
    devices: Sequence[Device] = ()
    volume: Volume = field(default_factory=Volume)
    compensate: bool = True
    compliance: Compliance | None = None  # None: as suits the tool
    fork: bool = False
    paced: bool = False
    recorder: Recorder | None = None
    _shown: tuple[Arbiter, Flight] | None = field(default=None, init=False)

    def adopt(self, setup: Setup) -> None:
        """Takes the room, the tool and the contact settings from the flight as it was resolved."""
        spec = setup.scenario.spec
        self.volume = setup.header.volume
        self.compliance = spec.compliance
        self.fork = spec.tool == "fork"
        self.compensate = (
            setup.tuning.wrench.compensate if spec.compensate is None else spec.compensate
        )

    def teleop(self, flight: Flight) -> Iterator[Reference]:
        yield Reference(Trajectory.hold(self.start))
        follower = Follower(flight.robot, self.volume, self.start)
        arbiter = Arbiter(follower, self.compensate, self.fork)
        arbiter.compliance = self.compliance or arbiter.compliance
        pace = RealTime()
        while flight.time < MAX_SECONDS - 1:
            if self.paced:
                pace.wait_for(flight.time)
            requests = [device.poll(flight.time) for device in self.devices]
            reference = arbiter.step(flight.time, requests, flight.status)
            if reference is None:
                return
            if self.recorder and arbiter.hand:
                self.recorder.write(flight.time, arbiter.hand, arbiter.mode)
            self._shown = arbiter, flight
            yield reference

    def line(self) -> str | None:
        """None until the operator has control."""
        if self._shown is None:
            return None
        arbiter, flight = self._shown
        return (
            f"{arbiter.mode.name.lower()}: {arbiter.activity}\n{describe(flight)}  "
            f"compensation {'on' if arbiter.compensate else 'off'}"
        )


def describe(flight: Flight) -> str:
    """The time, the tool's pose and the force on it, for the operator."""
    status = flight.status
    place = " ".join(f"{metres:+.2f}" for metres in status.tool.position)
    angles = " ".join(f"{round(degrees(angle)):+d}" for angle in to_rpy(status.tool.orientation))
    return f"{flight.time:.1f} s  {place} m  {angles} deg  {hypot(*status.external.force):.1f} N"
