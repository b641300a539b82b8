"""What an operator can ask for, whatever the device."""

from dataclasses import dataclass
from enum import Enum, IntEnum, auto
from typing import Protocol

from controller.types.rotation import ZERO, Vec3
from controller.types.signals import Pose

STALE_SECONDS = 0.2  # a hand that has not been seen for this long has stopped


class Mode(IntEnum):
    """How the hand places the tool. The numbers are those of the lab's glove gestures."""

    OPERATION = 1
    CARTESIAN = 2
    SPHERICAL = 3
    LOCK = 4

    @property
    def needs_shoulder(self) -> bool:
        return self in (Mode.CARTESIAN, Mode.SPHERICAL)


class Action(Enum):
    LAND = auto()
    STOP = auto()  # end a turn
    TURN_POSITIVE = auto()  # a full turn about the tool's axis; again, to stop it
    TURN_NEGATIVE = auto()
    SWITCH_COMPENSATION = auto()


@dataclass(frozen=True, slots=True)
class Hand:
    """In the world frame."""

    pose: Pose
    shoulder: Vec3 | None = None


@dataclass(frozen=True, slots=True)
class Request:
    """One device's input for one tick.

    `move` is along the world's axes and `turn` about the tool's, each from -1 to 1.
    """

    move: Vec3 = ZERO
    turn: Vec3 = ZERO
    hand: Hand | None = None
    events: tuple[Mode | Action, ...] = ()


class Device(Protocol):
    def poll(self, time: float) -> Request:
        """The input at `time`, in seconds since the operator got control. Never blocks."""
