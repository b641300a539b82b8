"""The one interface between the flight loop and a robot."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Protocol

from controller.types.rotation import Vec3
from controller.types.signals import Command, OdometrySample, Pose, Quad, Sensors, Wrench
from hw_interface.readings import NO_READINGS, Readings
from hw_interface.world_state import NO_WORLD, Contact, Displacement, WorldState


class LinkError(Exception):
    """The link cannot open, arm or go on. `end` names the flight's ending; the text, its cause."""

    def __init__(self, message: str, end: str = "link_lost") -> None:
        super().__init__(message)
        self.end = end


class Stopped(LinkError):
    """The operator or a failsafe cut the flight off: an ending, even before arming."""


def grip_problem(grip: object) -> str | None:
    if grip is None or (isinstance(grip, Real) and 0 <= float(grip) <= 1):
        return None
    return f"grip is None or from 0 to 1, not {grip!r:.60}"


# Given a clock's reading, it returns the samples that have arrived, stamped on that clock.
OdometrySource = Callable[[float], Sequence[OdometrySample]]


class Link(Protocol):
    external_odometry: OdometrySource | None  # set before `open`, and asked at every tick

    def open(self) -> None:
        """Connect, disarmed."""

    def arm(self) -> None:
        """From here on thrust commands reach the rotors."""

    def disarm(self) -> None:
        """Stop the rotors."""

    def close(self) -> None:
        """Disarm and release all resources. Safe at any time, and more than once."""

    def exchange(self, command: Command) -> Sensors:
        """Send one command, and return the samples of the next tick."""


@dataclass(frozen=True, slots=True)
class Truth:
    """What only a simulator knows. It goes to the log and the score, never to the controller."""

    tool: Pose  # in motion capture's frame, as is `cog`
    cog: Vec3
    servo: Quad
    external: Wrench  # contacts, pushes and wind
    object: (
        float | None
    )  # the position of the scene's `object`, or how far it has gone horizontally
    crashed: bool
    # Logs of earlier releases lack the rest.
    physical_tool: Pose | None = None
    contact_wrench: Wrench | None = None  # the part of `external` that contacts cause
    world: WorldState = NO_WORLD

    @property
    def bodies(self) -> Mapping[str, Pose]:
        return self.world.bodies

    @property
    def joints(self) -> Mapping[str, float]:
        return self.world.joints

    @property
    def contacts(self) -> tuple[Contact, ...]:
        return self.world.contacts

    @property
    def scatter(self) -> Mapping[str, Displacement]:
        return self.world.scatter


@dataclass(frozen=True, slots=True)
class Readout:
    """How a flight is going, for a simulator's window."""

    phase: str
    failsafe: str | None
    tracked: Pose  # the true pose that should match the reference
    thrust: Sequence[float]  # as commanded
    contact: Vec3  # the true force
    estimated: Vec3  # the controller's estimate of the external force
    readings: Readings


class Simulator(ABC):
    """What a simulated link adds. The loop knows only this, so a real flight loads no simulator."""

    truth: Truth
    readings: Readings = NO_READINGS  # of the sensors in the robot's SDF, at the last tick

    @abstractmethod
    def start_scored(self) -> None:
        """The times of pushes and faults count from here, unless they name another phase."""

    @abstractmethod
    def start_landing(self) -> None:
        """Those of the phase `landing` count from here, as those of `takeoff` do from arming."""

    @abstractmethod
    def draw(
        self, reference: Pose, prediction: Sequence[Vec3], readout: Readout | None = None
    ) -> None: ...
