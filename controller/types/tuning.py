"""Every figure that a user may tune. docs/controller.md says what each one does."""

from dataclasses import dataclass, fields, replace
from math import hypot, isfinite, pi
from typing import ClassVar, Literal

from controller.types.robot import Robot
from controller.types.rotation import Vec3, scaled
from controller.types.signals import TICK

MAX_NODES = 60


class _Checked:
    """Every number must be finite and positive, or zero where its name is in `_may_be_zero`."""

    _may_be_zero: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        for field in fields(self):  # type: ignore[arg-type]
            value = getattr(self, field.name)
            zero_allowed = field.name in self._may_be_zero
            for number in value if isinstance(value, tuple) else (value,):
                if isinstance(number, bool) or not isinstance(number, int | float):
                    continue
                if not isfinite(number) or number < 0 or (number == 0 and not zero_allowed):
                    least = "at least 0" if zero_allowed else "above 0"
                    raise ValueError(f"{field.name} must be finite and {least}, not {number}")


@dataclass(frozen=True)
class FilterTuning(_Checked):
    """Standard deviations: of one sample for a noise, after one second for a drift."""

    accelerometer_noise: float
    gyro_noise: float
    mocap_position_noise: float
    mocap_attitude_noise: float
    accelerometer_bias_drift: float
    rate_drift: float
    angular_acceleration_drift: float
    odometry_position_noise: float = 0.004
    odometry_attitude_noise: float = 0.005
    odometry_velocity_noise: float = 0.05
    odometry_drift: float = 0.01  # of the position, on each axis
    odometry_heading_drift: float = 0.003


@dataclass(frozen=True)
class Weights(_Checked):
    """Of the squared errors, per second of horizon. `attitude` weighs the quaternion's vector."""

    _may_be_zero = ("position", "velocity", "attitude", "rate", "servo", "thrust_lead")

    position: Vec3
    velocity: Vec3
    attitude: Vec3
    rate: Vec3
    servo: float
    thrust: float
    servo_lead: float  # a lead is the command less the actuator's state
    thrust_lead: float
    in_contact: float  # multiplies the last three while something touches the robot


@dataclass(frozen=True)
class Limits(_Checked):
    velocity: float
    rate: float
    servo: float
    thrust: float
    setpoint_distance: float

    def servo_on(self, robot: Robot) -> float:
        """The bound on a servo's angle, which is never more than its travel.

        A bound past half a turn only keeps a servo from winding up, which an endless one may do.
        """
        if robot.endless_servos and self.servo > pi:
            return robot.servo_travel
        return min(self.servo, robot.servo_travel)


@dataclass(frozen=True)
class NmpcTuning(_Checked):
    _may_be_zero = ("command_delay_s",)

    inputs: Literal["commands", "rates"]
    centre: Literal["tool", "cog"]
    steps_s: tuple[float, ...]
    substeps: int
    terminal_s: float
    command_delay_s: float
    weights: Weights
    limits: Limits
    terms: tuple[str, ...] = ()  # shipped names and full paths

    @property
    def intervals_s(self) -> tuple[float, ...]:
        """In the `rates` form the steps follow the servos' dead time, which is found in flight."""
        return (2 * TICK, *self.steps_s) if self.inputs == "rates" else self.steps_s

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 2 <= len(self.steps_s) <= MAX_NODES:
            raise ValueError(f"steps_s must hold 2 to {MAX_NODES} steps, not {len(self.steps_s)}")
        if not all(TICK <= step <= 1 for step in self.steps_s):
            raise ValueError(f"each of steps_s must be {TICK} to 1 s")
        if self.substeps > 10:
            raise ValueError(f"substeps must be at most 10, not {self.substeps}")
        if self.command_delay_s > TICK:
            raise ValueError(f"command_delay_s must be at most {TICK}, not {self.command_delay_s}")


@dataclass(frozen=True)
class AllocationTuning(_Checked):
    _may_be_zero = ("step_acceleration", "step_angular_acceleration")

    singularity: Literal["threshold", "smooth"]
    singular_thrust: float
    feed_forward: bool
    step_acceleration: float
    step_angular_acceleration: float


@dataclass(frozen=True)
class IntegralTuning(_Checked):
    _may_be_zero = ("force_gain", "torque_gain")

    enabled: bool
    error: Literal["prediction", "reference"]
    force_gain: Vec3
    torque_gain: Vec3
    force_limit: Vec3
    torque_limit: Vec3


@dataclass(frozen=True)
class LearningTuning(_Checked):
    """Standard deviations of the errors that the learner expects, and of what it measures."""

    _may_be_zero = ("mass", "cog", "rotor_gain", "servo_zero", "force_drift", "torque_drift")

    enabled: bool
    mass: float
    cog: float
    rotor_gain: float
    servo_zero: float
    force_drift: float
    torque_drift: float
    force_noise: float
    torque_noise: float


@dataclass(frozen=True)
class WrenchTuning(_Checked):
    _may_be_zero = ("force_threshold", "torque_threshold")

    compensate: bool
    derivative_filter_hz: float
    input_filter_hz: float
    output_filter_hz: float
    force_threshold: float
    torque_threshold: float
    force_steepness: float
    torque_steepness: float
    calibration_s: float
    calibrate_below_speed: float
    stop_above_speed: float
    force_sensor: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        fastest = max(self.derivative_filter_hz, self.input_filter_hz, self.output_filter_hz)
        if fastest >= 0.5 / TICK:
            raise ValueError(f"a filter must cut off below {0.5 / TICK:g} Hz, not at {fastest}")


@dataclass(frozen=True)
class ComplianceTuning(_Checked):
    damping: float
    max_speed: float


@dataclass(frozen=True)
class Size(_Checked):
    """Of the robot that a tuning's figures are for."""

    mass: float
    inertia: float  # the mean about the three axes
    arm_length: float
    rotors: int
    max_thrust: float

    @classmethod
    def of(cls, robot: Robot) -> "Size":
        inertia = sum(robot.inertia[axis][axis] for axis in range(3)) / 3
        arm = sum(hypot(x, y) for x, y, _ in robot.rotor_positions) / robot.rotors
        return cls(robot.mass, inertia, arm, robot.rotors, robot.max_thrust)


@dataclass(frozen=True)
class Tuning:
    filter: FilterTuning
    nmpc: NmpcTuning
    allocation: AllocationTuning
    integral: IntegralTuning
    learning: LearningTuning
    wrench: WrenchTuning
    compliance: ComplianceTuning
    tuned_for: Size | None = None  # with None, the figures hold for any robot as they are

    def scaled_for(self, robot: Robot) -> "Tuning":
        """The figures that give this robot the same loop, in shares of its weight and torque."""
        if self.tuned_for is None:
            return self
        theirs, ours = Size.of(robot), self.tuned_for
        force, count = theirs.mass / ours.mass, theirs.rotors / ours.rotors
        thrust, torque = force / count, force * theirs.arm_length / ours.arm_length
        # A nimble robot turns faster for the same share of thrust, and its delays allow no more.
        turning = min(theirs.inertia / ours.inertia / torque, 1.5) ** 2
        w, learning, wrench = self.nmpc.weights, self.learning, self.wrench
        weights = replace(
            w,
            attitude=scaled(w.attitude, turning),
            rate=scaled(w.rate, turning),
            servo=w.servo / count,
            servo_lead=w.servo_lead / count,
            thrust=w.thrust / count / thrust**2,
            thrust_lead=w.thrust_lead / count / thrust**2,
        )
        most = self.nmpc.limits.thrust * theirs.max_thrust / ours.max_thrust
        return replace(
            self,
            nmpc=replace(self.nmpc, weights=weights, limits=replace(self.nmpc.limits, thrust=most)),
            allocation=replace(
                self.allocation, singular_thrust=self.allocation.singular_thrust * thrust
            ),
            learning=replace(
                learning,
                force_drift=learning.force_drift * force,
                force_noise=learning.force_noise * force,
                torque_drift=learning.torque_drift * torque,
                torque_noise=learning.torque_noise * torque,
            ),
            wrench=replace(
                wrench,
                force_threshold=wrench.force_threshold * force,
                force_steepness=wrench.force_steepness / force,
                torque_threshold=wrench.torque_threshold * torque,
                torque_steepness=wrench.torque_steepness / torque,
            ),
            compliance=replace(self.compliance, damping=self.compliance.damping * force),
            tuned_for=theirs,
        )
