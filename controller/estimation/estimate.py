"""What the estimator hands out in each tick. It is immutable, and holds plain numbers only.

These are named tuples, as a frozen dataclass of this size takes ten times as long to make.
"""

from typing import NamedTuple

from controller.types.layout import LINEAR
from controller.types.rotation import Vec3, add, dot, rotate, scaled
from controller.types.signals import Quad, State

Vector = tuple[float, ...]


class ActuatorEstimate(NamedTuple):
    """A Quad has a figure for each rotor. A flag is 0 or 1."""

    thrust_reading: Quad
    servo_reading: Quad
    expected_thrust: Quad  # what the reading should be
    efficiency: Quad  # the share of its command that a rotor makes
    servo: Quad  # now
    servo_seen: Quad  # the reading, as late as it is, if it is credible
    # As they will be when this tick's thrust command takes effect, after its dead time.
    thrust_dead_time: float
    thrust_ahead: Quad
    servo_ahead: Quad
    # For `committed_s` more, earlier commands move the servos, as far as `servo_free`.
    committed_s: float
    servo_free: Quad
    # Where sound actuators would be when this tick's command reaches them.
    asked_thrust: Quad
    asked_servo: Quad
    # How far a command must lead its actuator, for each unit of rate that it is to make.
    thrust_lead_s: float
    servo_lead_s: float
    # The part of the last servo command that got past friction, the rest, and the most of that.
    servo_command: Quad
    slack: Quad
    deadband: Quad
    # Which readings do not follow their commands.
    servo_unanswered: Quad
    servo_fails: Quad  # in this very tick
    servo_failing_s: Quad
    no_servo_answers: float  # though one should
    angles_disputed: Quad
    speeds_disputed: Quad
    # Log-likelihood ratios that those readings are true.
    angle_evidence: float
    speed_evidence: float


class SensorHealth(NamedTuple):
    # The times of the last IMU sample and pose that were believed.
    imu_time: float
    pose_time: float  # of either source
    pose_steady_s: float  # the longest gap that is usual for that source
    on_odometry: bool  # the filter follows it, so the position drifts
    # Those of the last readings, stale or not.
    servo_time: float
    rpm_time: float
    # For each reading, the ticks since it last changed; a servo's, by more than a flicker.
    servo_silence: tuple[int, ...]
    rpm_silence: tuple[int, ...]
    # The take-off, by the poses and by the IMU alone.
    pose_rise: float  # m
    imu_climb: float  # m/s
    tilts_disagree: bool  # both see the robot tip, but to different sides

    @property
    def pose_source(self) -> str:
        return "the odometry" if self.on_odometry else "motion capture"


class SensedContact(NamedTuple):
    """In the body frame, about the centre of gravity, and filtered as `Estimate.innovation`."""

    sensed: Vector  # on the tool, by its force sensor
    unsensed: Vector  # the rest of the innovation


class Estimate(NamedTuple):
    finite: bool  # if not, the last update was undone
    state: State
    actuators: ActuatorEstimate
    health: SensorHealth
    mass_ratio: float  # the learnt mass over the nominal one
    touch: SensedContact | None  # None without a force sensor that is believed
    # The rest are the compiled estimator's variables of the same names.
    state_ahead: Vector  # laid out as BODY, when this tick's thrust command takes effect
    # Wrenches are a world force and a body torque, but `model_error` is all in the world frame.
    external: Vector
    transient: Vector  # a change that `external` does not show yet
    ripple: Vector  # the fast part of `external`
    model_error: Vector  # as learnt, at the present thrusts
    bias: Vector  # the part of it that `allocation` does not hold
    allocation: Vector  # the matrix A, row by row, with what has been learnt
    contact: float  # from 0 to 1: whether `external` is contact, and not model error
    inertia_scale: float
    spinning_scale: float
    # In the body frame.
    innovation: Vector  # `external` before its filter
    model_acceleration: Vector  # the specific force and angular acceleration
    pushed_acceleration: Vector  # the external wrench's share of that
    mass: float  # nominal
    gravity: float

    @property
    def thrust_ratio(self) -> float:
        """The rotors' force as the accelerometer measures it, over that of the model."""
        by_rotors = add(_linear(self.model_acceleration), _linear(self.pushed_acceleration), -1.0)
        force, least = scaled(by_rotors, self.mass), 0.1 * self.mass * self.gravity
        return 1 + dot(_linear(self.innovation), force) / (dot(force, force) + least**2)

    @property
    def lift(self) -> float:
        """The upward force by the model, which without an IMU is the rotors' alone."""
        return self.mass * rotate(self.state.orientation, _linear(self.model_acceleration))[2]


def _linear(vector: Vector) -> Vec3:
    x, y, z = vector[LINEAR]
    return x, y, z
