"""What the flight and the node's process tell each other. Nothing here knows DDS."""

from dataclasses import dataclass

from controller.types.robot import Array, Robot
from controller.types.signals import Pose, Quad, Status
from hw_interface.spinal.site import Ros

# Frames, as REP 105 names them. The first two are the same: beetle's world.
MAP, ODOM, BASE, TOOL, IMU = "map", "odom", "base_link", "tool", "imu_link"
LEAST_PRESS = 2.0  # N; under much less, the estimate's noise passes for a surface that gives way
_DATES_BEGIN = 1e9  # s; a simulation's clock never gets there


def is_date(stamp: float) -> bool:
    """Whether a stamp is on the wall clock, and not on `/clock`."""
    return stamp > _DATES_BEGIN


@dataclass(frozen=True)
class Settings:
    namespace: str
    domain: int
    site: Ros
    robot: Robot
    joints: tuple[str, ...]  # the servos' names
    simulated: bool


@dataclass(frozen=True)
class Report:
    """One tick, for the node to publish."""

    time: float  # on the link's clock
    date: float  # the same moment in Unix time
    script_time: float  # and since it began to take goals
    status: Status
    servo: Quad | None
    volts: float | None
    truth: Pose | None  # of the centre of gravity
    ready: bool  # it takes goals
    activity: str
    end: str | None

    def until(self, stamp: float) -> float:
        """Seconds from this tick to a stamp of either clock."""
        return stamp - (self.date if is_date(stamp) else self.time)


@dataclass(frozen=True)
class PoseGoal:
    pose: Pose


@dataclass(frozen=True, eq=False)
class TrajectoryGoal:
    """As an array, which costs the flight nothing to receive, however long it is."""

    knots: Array  # as `Trajectory.table`; the last is at rest
    start: float | None  # of their times, in the script's time; None for now


@dataclass(frozen=True)
class Press:
    force: float  # along the tool's axis


@dataclass(frozen=True)
class Land:
    pass


@dataclass(frozen=True)
class Refusals:
    count: int
    last: str


Goal = PoseGoal | TrajectoryGoal | Press
