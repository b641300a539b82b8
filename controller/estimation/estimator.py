"""Runs the estimators in turn: actuators, motion, then the wrench that they leave unexplained."""

from dataclasses import asdict
from math import inf

import numpy as np

from controller.estimation.actuators import Actuators
from controller.estimation.contact import Declared, Rollback, sensed
from controller.estimation.estimate import Estimate, SensedContact, SensorHealth
from controller.estimation.force_sensor import ForceSensor
from controller.estimation.layout import ERROR, ESTIMATE, ModelErrors
from controller.estimation.motion import IMU_TIMEOUT, Motion
from controller.native.build import Recipe
from controller.native.kernel import Kernel
from controller.types.layout import BODY, WRENCH, filled
from controller.types.robot import Robot
from controller.types.rotation import IDENTITY
from controller.types.signals import TICK, Command, Sensors, State
from controller.types.thresholds import Thresholds
from controller.types.tuning import Tuning

_SETTLING = 0.4  # s after lift-off in which the filters still ring, and would teach wrong gains
# Standard deviations at the start.
_FIRST_SIGMAS = filled(
    ERROR,
    position=0.01,
    velocity=0.05,
    attitude=0.02,
    rate=0.05,
    angular_acceleration=1.0,
    accelerometer_bias=0.2,
    gyro_bias=0.01,
    accelerometer_gain=0.01,
    gyro_gain=0.01,
    imu_tilt=0.015,
    latency=0.01,
    lag_scale=0.15,
)
_TIMING_SIGMA, _INERTIA_SIGMA = 0.015, 0.3
_SPINNING, _SPINNING_SIGMA = 0.5, 0.7  # of the documented inertia: wrong by half at most
_FORCE_BIAS_SIGMA, _TORQUE_BIAS_SIGMA = 0.1, 0.01
_COMPILED = Estimate._fields[Estimate._fields.index("state_ahead") :]
_DIVERGED = 1e9


def estimator_recipe(robot: Robot) -> Recipe:
    return Recipe("controller.estimation.equations.program", {"rotors": robot.rotors})


def _kernel(robot: Robot, tuning: Tuning, errors: ModelErrors) -> Kernel:
    learning, wrench = tuning.learning, tuning.wrench
    kernel = Kernel(estimator_recipe(robot), robot)
    standing = filled(WRENCH, force=(0, 0, robot.gravity))
    sigmas = filled(
        errors,
        rotor_gain=learning.rotor_gain,
        tilt_gain=learning.rotor_gain,
        wake_gain=2 * learning.rotor_gain,
        servo_zero=learning.servo_zero,
        cog=learning.cog,
        mass=learning.mass,
        timing=_TIMING_SIGMA,
        inertia=_INERTIA_SIGMA,
        spinning=_SPINNING_SIGMA,
        force_bias=_FORCE_BIAS_SIGMA,
        torque_bias=_TORQUE_BIAS_SIGMA,
    )
    kernel.set(
        **asdict(tuning.filter),
        **asdict(Thresholds.of(robot)),
        estimate=filled(ESTIMATE, attitude=IDENTITY, lag_scale=1),
        covariance=np.diag(_FIRST_SIGMAS**2),
        imu_position=robot.imu_position,
        tool=robot.tool_position,
        accelerometer_lag=robot.accelerometer_lag,
        gyro_lag=robot.gyro_lag,
        model_acceleration=standing,
        lagged_model_acceleration=standing,
        command_delay=tuning.nmpc.command_delay_s,
        steady_acc=(0, 0, robot.gravity),
        thrust_lag=robot.rotor_lag,
        thrust_max_rate=inf,
        deadband=0.005,
        efficiency=1,
        inertia_scale=1,
        spin_momenta=robot.spin_momenta,
        theta=filled(errors, spinning=_SPINNING * learning.enabled),
        servo_lag=robot.servo_lag,
        servo_max_rate=robot.servo_max_rate,
        nominal_allocation=robot.allocation_matrix(),
        allocation=robot.allocation_matrix(),
        refined=learning.enabled,
        derivative_filter_hz=wrench.derivative_filter_hz,
        input_filter_hz=wrench.input_filter_hz,
        output_filter_hz=wrench.output_filter_hz,
        force_threshold=wrench.force_threshold,
        torque_threshold=wrench.torque_threshold,
        force_steepness=wrench.force_steepness,
        torque_steepness=wrench.torque_steepness,
        theta_covariance=np.diag(sigmas**2),
        theta_drift=filled(
            errors, force_bias=learning.force_drift, torque_bias=learning.torque_drift
        ),
        residual_noise=filled(WRENCH, force=learning.force_noise, torque=learning.torque_noise),
    )
    return kernel


class Estimator:
    def __init__(self, robot: Robot, tuning: Tuning) -> None:
        self._errors = ModelErrors(robot.rotors)
        kernel = self._kernel = _kernel(robot, tuning, self._errors)
        self._actuators = Actuators(kernel, robot)
        self.motion = Motion(kernel, tuning.filter, Thresholds.of(robot))
        self._split_residual = kernel.function("split_residual")
        self._set_modes = kernel.writer("aloft", "learning", "declared")
        self._get = kernel.reader("state", *_COMPILED)
        self._theta, self._magnitude = kernel["theta"], kernel["magnitude"]
        self._rollback = Rollback(kernel)
        self.force_sensor: ForceSensor | None = None
        if robot.force_sensor and tuning.wrench.force_sensor:
            self.force_sensor = ForceSensor(kernel, robot.force_sensor, Thresholds.of(robot))
        self._touch: SensedContact | None = None
        self._wrench = tuning.wrench
        self._aloft = 0.0
        self._state = State()

    def update(
        self, sensors: Sensors, command: Command, airborne: bool, learn: bool, declared: Declared
    ) -> Estimate:
        """`command` is that of the tick before."""
        before = self._kernel.save_state()
        self._actuators.update(sensors, command, airborne)
        self.motion.update(sensors, self._state, command, airborne)

        self._aloft = self._aloft + TICK if airborne else 0.0
        aloft = self._aloft > _SETTLING and sensors.time - self.motion.imu_time < IMU_TIMEOUT
        tare = declared is Declared.CALIBRATING
        if self._touch and declared is not Declared.FREE:
            declared = sensed(self._touch, self._wrench)
        self._set_modes(aloft, aloft and learn, declared)
        self._split_residual()
        finite = self._magnitude.item() < _DIVERGED  # which a NaN fails too
        if not finite:
            self._kernel.load_state(before)
        self._rollback.update(declared)

        x, *compiled = self._get()
        state = self._state = State(
            x[BODY.position], x[BODY.velocity], x[BODY.attitude], x[BODY.rate]
        )
        actuators, mass_ratio = self._actuators.estimate(), 1 + self._theta.item(self._errors.mass)
        self._touch = None
        if self.force_sensor and (tare or learn):  # it cannot feel the floor
            self._touch = self.force_sensor.update(sensors.force_torque, tare)
        return Estimate(
            finite, state, actuators, self._health(), mass_ratio, self._touch, *compiled
        )

    def _health(self) -> SensorHealth:
        actuators, motion = self._actuators, self.motion
        return SensorHealth(
            motion.imu_time,
            *motion.pose_health(),
            actuators.servo_time,
            actuators.rpm_time,
            actuators.servo_silence,
            actuators.rpm_silence,
            motion.pose_rise,
            motion.dead_reckoning.climb,
            motion.dead_reckoning.tilts_disagree,
        )
