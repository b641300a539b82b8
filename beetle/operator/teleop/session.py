"""An operator's flight as a script, so that it runs, logs and lands like any scenario."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from math import degrees, hypot

from beetle.flight.pace import RealTime
from beetle.flight.preparation import Setup
from beetle.inputs.scenario.script import Flight
from beetle.inputs.scenario.spec import MAX_SECONDS
from beetle.operator.teleop.arbiter import Arbiter, springy
from beetle.operator.teleop.follower import Follower
from beetle.operator.teleop.hand_file import Recorder
from beetle.operator.teleop.inputs import Device
from controller.types.reference import Compliance, Reference, Trajectory
from controller.types.robot import Volume
from controller.types.rotation import to_rpy
from controller.types.signals import Pose


@dataclass(frozen=True)
class Handling:
    """The room, the tool and the contact settings of a flight whose goals come in the air."""

    volume: Volume
    compensate: bool
    compliance: Compliance
    fork: bool

    @classmethod
    def of(cls, setup: Setup) -> "Handling":
        spec, usual = setup.scenario.spec, setup.tuning.wrench.compensate
        fork, compensate = (
            spec.tool == "fork",
            usual if spec.compensate is None else spec.compensate,
        )
        return cls(setup.header.volume, compensate, spec.compliance or springy(fork), fork)


@dataclass
class Session:
    """`line` is what the operator should see. With `paced`, a simulation keeps to the wall clock.

    Everything but `start` may be set until the operator gets control.
    """

    start: Pose
    devices: Sequence[Device] = ()
    handling: Handling = Handling(Volume(), True, springy(False), False)
    paced: bool = False
    recorder: Recorder | None = None
    _shown: tuple[Arbiter, Flight] | None = field(default=None, init=False)

    def teleop(self, flight: Flight) -> Iterator[Reference]:
        yield Reference(Trajectory.hold(self.start))
        handling = self.handling
        follower = Follower(flight.robot, handling.volume, self.start)
        arbiter = Arbiter(follower, handling.compensate, handling.fork)
        arbiter.compliance = handling.compliance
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
