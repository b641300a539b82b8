"""What goes into the controller and what comes out. SI units; rotors in their model's order."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from math import radians

from controller.types.rotation import IDENTITY, ZERO, Quat, Vec3, add, cross, from_rpy, rotate

TICK = 0.01
IMU_PERIOD = 0.005
ROUNDED_STEPS = 3  # of a trajectory, at one time
GUARD_EVENT = "guard: "  # begins the event in which the guard takes over a reference
FORCE_SENSOR_EVENT = "the force sensor is no longer used"
POSE_SOURCE_EVENT = "the poses now come from "
TAKE_OVER_EVENT = "the NMPC took over from the control law"

Quad = tuple[float, ...]  # one figure for each rotor, however many the robot has


@dataclass(frozen=True, slots=True)
class Pose:
    position: Vec3
    orientation: Quat = IDENTITY

    @classmethod
    def of(cls, position: Sequence[float], rpy_deg: Sequence[float] = ZERO) -> "Pose":
        """From the figures that a path's row has."""
        x, y, z = map(float, position)
        return cls((x, y, z), from_rpy(*map(radians, rpy_deg)))

    def moved(self, shift: Vec3) -> "Pose":
        """Along its own axes."""
        return Pose(add(self.position, rotate(self.orientation, shift)), self.orientation)


@dataclass(frozen=True, slots=True)
class Wrench:
    """In the world frame, with the torque about the centre of gravity."""

    force: Vec3 = ZERO
    torque: Vec3 = ZERO

    def plus(self, other: "Wrench", scale: float = 1.0) -> "Wrench":
        return Wrench(add(self.force, other.force, scale), add(self.torque, other.torque, scale))

    def about(self, lever: Vec3) -> "Wrench":
        """With the torque about the point at `lever`, which is in this wrench's own frame."""
        return Wrench(self.force, add(self.torque, cross(lever, self.force), -1.0))


@dataclass(frozen=True, slots=True)
class ImuSample:
    """Specific force and angular rate in the body frame; level and at rest, acc is (0, 0, +g)."""

    time: float
    acc: Vec3
    gyro: Vec3


@dataclass(frozen=True, slots=True)
class MocapSample:
    """The pose of the IMU's frame in the world, stamped with the time of its capture."""

    time: float
    position: Vec3
    orientation: Quat


@dataclass(frozen=True, slots=True)
class OdometrySample:
    """The pose of the IMU's frame by an estimator on board, stamped with the time that it is for.

    The odometry's frame has z up, and may drift and jump in position and heading. `velocity` is in
    that frame too. `covariance` is the pose's 6 × 6, row by row, with the position first.
    """

    time: float
    position: Vec3
    orientation: Quat
    velocity: Vec3 | None = None
    covariance: tuple[float, ...] | None = None


@dataclass(frozen=True, slots=True)
class ForceTorqueSample:
    """The tool's wrench on the body, with its weight: in the body frame, about the sensor."""

    force: Vec3
    torque: Vec3


@dataclass(frozen=True, slots=True)
class Sensors:
    """What arrived during the tick that ends at `time`, oldest first. None: no fresh reading."""

    time: float
    imu: tuple[ImuSample, ...] = ()
    mocap: tuple[MocapSample, ...] = ()
    servo: Quad | None = None
    rpm: Quad | None = None
    volts: float | None = None
    force_torque: ForceTorqueSample | None = field(default=None, kw_only=True)
    odometry: tuple[OdometrySample, ...] = ()


@dataclass(frozen=True, slots=True)
class Command:
    """Thrusts in newtons and servo angles in radians. `grip` is as in a Reference."""

    thrust: Quad = (0.0, 0.0, 0.0, 0.0)
    servo: Quad = (0.0, 0.0, 0.0, 0.0)
    grip: float | None = None


@dataclass(frozen=True, slots=True)
class State:
    """The estimated motion of the centre of gravity. `rate` is in the body frame."""

    position: Vec3 = ZERO
    velocity: Vec3 = ZERO
    orientation: Quat = IDENTITY
    rate: Vec3 = ZERO


class Phase(StrEnum):
    PREFLIGHT = "preflight"  # disarmed: the filter settles and the checks run
    SPIN_UP = "spin_up"  # armed on the ground: rotors and servos are tested
    TAKEOFF = "takeoff"
    APPROACH = "approach"  # on the way to the reference's pose
    TRACK = "track"  # following the reference
    LEVEL = "level"  # backing off and turning upright
    LAND = "land"
    DONE = "done"  # disarmed

    @property
    def armed(self) -> bool:
        return self is not Phase.PREFLIGHT and self is not Phase.DONE


class EstimatorMode(StrEnum):
    STOP = "stop"
    CALIB = "calib"
    RUN = "run"


@dataclass(frozen=True, slots=True)
class Status:
    """What the controller believes after a tick.

    `failsafe` names the fault that is ending the flight, if any. `external` is the estimated
    wrench of the surroundings on the robot, before the gate; `model_error` is the wrench that the
    robot makes beyond its nominal model. While `external_sensed`, the first is a force sensor's
    wrench on the tool, and the second holds the rest, such as wind. `events` says in words what
    happened in this tick.
    """

    phase: Phase = Phase.PREFLIGHT
    failsafe: str | None = None
    state: State = State()
    tool: Pose = Pose(ZERO)
    external: Wrench = Wrench()
    model_error: Wrench = Wrench()
    estimator: EstimatorMode = EstimatorMode.STOP
    max_thrust: float = 0.0
    events: tuple[str, ...] = ()
    external_sensed: bool = False
    rejected: tuple[str, ...] = ()  # the sensors whose readings of this tick were not believed
    setpoint: Pose | None = None  # of the centre of gravity, in a take-off, approach or landing
