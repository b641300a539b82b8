"""Feeds the sensors to the compiled filters, and keeps out what cannot be true."""

from collections.abc import Sequence
from dataclasses import asdict
from math import dist, hypot, inf, isfinite

import numpy as np

from controller.estimation.layout import ERROR, ESTIMATE, ModelErrors
from controller.estimation.rollback import Rollback
from controller.native.kernel import Kernel
from controller.types.layout import BODY, NO_WRENCH, WRENCH, filled
from controller.types.robot import Robot
from controller.types.rotation import IDENTITY, ZERO, canonical
from controller.types.signals import (
    IMU_PERIOD,
    TICK,
    Command,
    ImuSample,
    MocapSample,
    Sensors,
    State,
)
from controller.types.tuning import Tuning

_MAX_ACC = 140.0  # m/s²: the IMU's 8 g on all three axes
_MAX_GYRO_JUMP = 3.0  # rad/s from the estimate; the rotors need over 20 ms for that
_IMU_PATIENCE = 0.025  # s without a sample, after which the model stands in
_MAX_MOCAP_AGE = 0.15  # s: an older pose cannot be carried to the present
_SETTLING = 0.4  # s after lift-off in which the filters still ring, and would teach wrong gains
_MAX_RPM = 30_000
_MAX_SERVO = 7.0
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
    imu_tilt=0.015,
    latency=0.01,
    lag_scale=0.15,
)
_TIMING_SIGMA, _INERTIA_SIGMA = 0.015, 0.3
_SPINNING, _SPINNING_SIGMA = 0.5, 0.7  # of the documented inertia: wrong by half at most
_FORCE_BIAS_SIGMA, _TORQUE_BIAS_SIGMA = 0.1, 0.01


def _kernel(robot: Robot, tuning: Tuning, errors: ModelErrors) -> Kernel:
    learning, wrench = tuning.learning, tuning.wrench
    kernel = Kernel("controller.estimation.equations.program", robot)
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
    """After `update`, its attributes hold the estimates and the times of the last good readings."""

    def __init__(self, robot: Robot, tuning: Tuning) -> None:
        self._robot = robot
        self._errors = ModelErrors(robot.rotors)
        kernel = self._kernel = _kernel(robot, tuning, self._errors)
        self._track = kernel.function("track_actuators")
        self._split_residual = kernel.function("split_residual")
        self._add_imu, self._add_mocap = kernel.function("add_imu"), kernel.function("add_mocap")

        self.started = False  # by the first pose
        self.imu_time = self.mocap_time = self.servo_time = self.rpm_time = -inf
        self.state = State()
        self.seen: MocapSample | None = None  # the last well-formed pose, believed or not
        # Wrenches are a world force and a body torque, but `model_error` is all in the world frame.
        self.external: Sequence[float] = NO_WRENCH
        self.transient: Sequence[float] = NO_WRENCH  # a change that `external` does not show yet
        self.ripple: Sequence[float] = NO_WRENCH  # the fast part of `external`
        self.model_error: Sequence[float] = NO_WRENCH  # as learnt, at the present thrusts
        self.bias: Sequence[float] = NO_WRENCH  # the part of it that `allocation` does not hold
        # The rest are views of the kernel's memory.
        self.allocation = kernel["allocation"]  # the matrix A, with what has been learnt
        self.servo = kernel["servo"]
        self.inertia_scale, self.spinning_scale = kernel["inertia_scale"], kernel["spinning_scale"]
        self.servo_reading, self.measured_thrust = kernel["servo_reading"], kernel["thrust_reading"]
        self.state_now, self.servo_seen = kernel["state"], kernel["servo_seen"]
        self.expected_thrust = kernel["expected_thrust"]  # what the reading should be
        # As they will be when this tick's thrust command takes effect, `ahead_s` from now.
        self.ahead_s = kernel["thrust_dead_time"]
        self.state_ahead, self.servo_ahead = kernel["state_ahead"], kernel["servo_ahead"]
        self.thrust_ahead = kernel["thrust_ahead"]
        # For `committed_s` more, earlier commands move the servos, as far as `servo_free`.
        self.committed_s, self.servo_free = kernel["committed_s"], kernel["servo_free"]
        # Where sound actuators would be when this tick's command reaches them.
        self.asked_thrust, self.asked_servo = (
            kernel["asked_thrust_ahead"],
            kernel["asked_servo_ahead"],
        )
        # The part of the last servo command that got past friction, the rest, and the most of that.
        self.heeded, self.slack, self.deadband = (
            kernel["servo_command"],
            kernel["slack"],
            kernel["deadband"],
        )
        # How far a command must lead its actuator, for each unit of rate that it is to make.
        self.thrust_lead_s, self.servo_lead_s = kernel["thrust_lead_s"], kernel["servo_lead_s"]
        self._aloft = 0.0
        self._rollback = Rollback(kernel)
        self._clock = 0.0  # the time that the state filter has reached
        self._coasted = -inf  # the model has stood in for samples up to this time
        self._gyro = self._gyro_at_pose = self.state.rate
        self._reading: tuple[float, ...] = ()
        self._place_at_reading = self.state.position
        self._pose: MocapSample | None = None

    @property
    def mass_ratio(self) -> float:
        """The learnt mass over the nominal one."""
        return 1 + float(self._kernel["theta"][self._errors.mass])

    def update(
        self, sensors: Sensors, command: Command, airborne: bool, learn: bool, guarded: bool
    ) -> None:
        """`command` is that of the tick before. A `guarded` learner pauses when touched."""
        kernel, now = self._kernel, sensors.time
        rpm, servo = sensors.rpm, sensors.servo
        if rpm is not None and hypot(*rpm) < 2 * _MAX_RPM:
            self.rpm_time, self.measured_thrust[:] = now, self._robot.thrusts(rpm)
        if servo is not None and hypot(*servo) < 2 * _MAX_SERVO:
            self.servo_time, kernel["servo_reading"][:] = now, servo
        kernel.set(
            thrust_trusted=self.rpm_time == now,
            servo_trusted=self.servo_time == now,
            airborne=airborne,
            thrust_command=command.thrust,
            servo_sent=command.servo,
        )
        self._track()

        for sample in sensors.imu:
            self._take_imu(sample, now, airborne)
        if self.started and now - self.imu_time > _IMU_PATIENCE:
            self._clock = max(self._clock, now - 10 * TICK)
            while now - self._clock > IMU_PERIOD / 2:
                self._step(self._clock + IMU_PERIOD, now, None)
            self._coasted = self._clock
        for pose in sensors.mocap:
            self._take_pose(pose, now, airborne)

        self._aloft = self._aloft + TICK if airborne else 0.0
        aloft = self._aloft > _SETTLING
        kernel.set(
            aloft=aloft,
            learning=aloft and now - self.imu_time < _IMU_PATIENCE and learn,
            guarded=guarded,
        )
        self._split_residual()
        self._rollback.update(guarded)
        x = tuple(kernel["state"].tolist())
        self.state = State(x[BODY.position], x[BODY.velocity], x[BODY.attitude], x[BODY.rate])
        self.external, self.transient = kernel["external"].tolist(), kernel["transient"].tolist()
        self.ripple, self.model_error = kernel["ripple"].tolist(), kernel["model_error"].tolist()
        self.bias = kernel["bias"].tolist()

    def _take_imu(self, sample: ImuSample, now: float, airborne: bool) -> None:
        reading, place = sample.acc + sample.gyro, self.state.position
        if reading != self._reading:
            self._reading, self._place_at_reading = reading, place
        elif airborne and dist(place, self._place_at_reading) > 1e-6:
            return  # a hung sensor repeats itself while the robot moves
        # Written so that a NaN anywhere fails the test.
        if (
            hypot(*sample.acc) < _MAX_ACC
            and dist(sample.gyro, self.state.rate) < _MAX_GYRO_JUMP
            and abs(sample.time - now) < 10 * TICK
        ):
            self.imu_time, self._gyro = now, sample.gyro
            if self.started and sample.time > self._coasted:
                self._step(sample.time, now, sample)

    def _step(self, time: float, now: float, sample: ImuSample | None) -> None:
        dt = time - self._clock
        if not 0.2 * IMU_PERIOD <= dt <= 10 * IMU_PERIOD:  # the board's clock can step back
            dt = IMU_PERIOD
        self._clock = time
        share = min(max(1 + (time - dt / 2 - now) / TICK, 0.0), 1.0)
        acc, gyro = (sample.acc, sample.gyro) if sample else (ZERO, ZERO)
        self._kernel.set(acc=acc, gyro=gyro, dt=dt, tick_share=share, has_imu=sample is not None)
        self._add_imu()

    def _take_pose(self, pose: MocapSample, now: float, airborne: bool) -> None:
        before, self._pose = self._pose, pose
        gyro_before, self._gyro_at_pose = self._gyro_at_pose, self._gyro
        if not (isfinite(sum(pose.position)) and abs(hypot(*pose.orientation) - 1) < 0.1):
            return
        if not -TICK < now - pose.time < _MAX_MOCAP_AGE:
            return
        self.seen = pose
        # A flying robot whose gyro stirs is never seen at the very same place twice.
        frozen = before is not None and before.position == pose.position
        if airborne and frozen and dist(gyro_before, self._gyro) > 1e-6:
            return
        kernel, attitude = self._kernel, canonical(pose.orientation)
        if not self.started:
            self.started, self._clock = True, now
            kernel["estimate"][ESTIMATE.position] = pose.position
            kernel["estimate"][ESTIMATE.attitude] = attitude
        kernel.set(
            pose_position=pose.position, pose_attitude=attitude, pose_age=self._clock - pose.time
        )
        self._add_mocap()
        if kernel["pose_accepted"].item():
            self.mocap_time = now
