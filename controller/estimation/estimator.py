"""Feeds the sensors to the compiled filters, and keeps out what cannot be true."""

from dataclasses import astuple
from math import dist, hypot, inf, isfinite

import numpy as np

from controller.estimation.hindsight import Hindsight
from controller.native.kernel import Kernel
from controller.types.robot import Array, Robot
from controller.types.rotation import Vec3, canonical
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
# Of position, velocity, attitude, rate, angular acceleration and the two biases, at the start.
_FIRST_DOUBTS = (0.01, 0.05, 0.02, 0.05, 1.0, 0.2, 0.01)
_LAG_SCALE_DOUBT = 0.3
_REST_DOUBTS = (0.1, 0.01)  # N and N·m


class Estimator:
    """After `update`, its attributes hold the estimates and the times of the last good readings."""

    def __init__(self, robot: Robot, tuning: Tuning) -> None:
        learning, wrench = tuning.learning, tuning.wrench
        kernel = self._kernel = Kernel("estimation", robot)
        errors = (learning.rotor_gain, learning.servo_zero, learning.cog, learning.mass)
        standing = (0, 0, robot.gravity, 0, 0, 0)
        kernel.set(
            noise=astuple(tuning.filter),
            covariance=np.diag(np.r_[np.repeat(_FIRST_DOUBTS, 3), _LAG_SCALE_DOUBT] ** 2),
            imu_position=robot.imu_position,
            tool=robot.tool_position,
            imu_lags=(robot.accelerometer_lag, robot.gyro_lag),
            drive=standing,
            lagged_drive=standing,
            command_delay=tuning.nmpc.command_delay_s,
            thrust_law=(robot.thrust_per_krpm2, robot.thrust_offset),
            rotor_lag=robot.rotor_lag,
            servo_lag=robot.servo_lag,
            servo_max_rate=robot.servo_max_rate,
            nominal=robot.allocation_matrix(),
            model=robot.allocation_matrix(),
            refined=learning.enabled,
            filter_hz=(
                wrench.derivative_filter_hz,
                wrench.input_filter_hz,
                wrench.output_filter_hz,
            ),
            gate=(
                wrench.force_threshold,
                wrench.torque_threshold,
                wrench.force_steepness,
                wrench.torque_steepness,
            ),
            theta_covariance=np.diag(np.repeat([*errors, *_REST_DOUBTS], [4, 4, 3, 1, 3, 3]) ** 2),
            theta_drift=np.repeat([0, learning.force_drift, learning.torque_drift], [12, 3, 3]),
            residual_noise=np.repeat([learning.force_noise, learning.torque_noise], 3),
        )
        kernel["estimate"][[6, -1]] = 1  # upright, and the IMU's lag as documented
        self._track, self._finish = kernel.function("track_actuators"), kernel.function("finish")
        self._add_imu, self._add_mocap = kernel.function("add_imu"), kernel.function("add_mocap")

        self.started = False  # by the first pose
        self.imu_time = self.mocap_time = self.servo_time = self.rpm_time = -inf
        self.state = State()
        self.seen: MocapSample | None = None  # the last well-formed pose, believed or not
        self.external: list[float] = [0.0] * 6  # world force, body torque
        self.surge: list[float] = [0.0] * 6  # a sudden change that `external` does not show yet
        self.explained: list[float] = [0.0] * 6  # the learnt model error now, in the world frame
        self.rest: list[float] = [0.0] * 6  # the part of it that `model` does not hold
        self.model = kernel["model"]  # the allocation matrix, with what has been learnt
        self.servo, self.leads = kernel["servo"], kernel["leads"]
        self.modelled_thrust = kernel["modelled_thrust"]
        self.measured_thrust = kernel["measured_thrust"]
        # When this tick's command takes effect: the state; angles, thrusts and thrusts as asked.
        self.state_ahead: Array = kernel["outputs"][13:26]
        self.actuators_ahead = kernel["ahead"]
        self._aloft = 0.0
        self._hindsight = Hindsight(kernel)
        self._clock = 0.0  # the time that the state filter has reached
        self._coasted = -inf  # the model has stood in for samples up to this time
        self._gyro = self._gyro_at_pose = self.state.rate
        self._reading: tuple[float, ...] = ()
        self._place_at_reading = self.state.position
        self._pose: MocapSample | None = None

    @property
    def mass_ratio(self) -> float:
        """The learnt mass over the nominal one."""
        return 1 + float(self._kernel["theta"][11])

    def update(
        self, sensors: Sensors, command: Command, airborne: bool, learn: bool, guarded: bool
    ) -> None:
        """`command` is that of the tick before. A `guarded` learner pauses when touched."""
        kernel, now = self._kernel, sensors.time
        rpm, servo = sensors.rpm, sensors.servo
        if rpm is None or not hypot(*rpm) < 2 * _MAX_RPM:
            rpm = (0.0, 0.0, 0.0, 0.0)
        else:
            self.rpm_time = now
        if servo is None or not hypot(*servo) < 2 * _MAX_SERVO:
            servo = (0.0, 0.0, 0.0, 0.0)
        else:
            self.servo_time = now
        kernel["readings"][:] = (
            *rpm,
            *servo,
            self.rpm_time == now,
            self.servo_time == now,
            airborne,
        )
        kernel["command"][:] = command.thrust + command.servo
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
        learn = learn and self._aloft > _SETTLING
        kernel["switches"][:] = (learn and now - self.imu_time < _IMU_PATIENCE, guarded)
        self._finish()
        self._hindsight.update(guarded)
        out = kernel["outputs"].tolist()
        self.state = State(tuple(out[:3]), tuple(out[3:6]), tuple(out[6:10]), tuple(out[10:13]))
        self.external, self.explained, self.rest = out[26:32], out[32:38], out[38:44]
        self.surge = out[44:]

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
                self._step(sample.time, now, reading)

    def _step(self, time: float, now: float, reading: tuple[float, ...] | None) -> None:
        dt = time - self._clock
        if not 0.2 * IMU_PERIOD <= dt <= 10 * IMU_PERIOD:  # the board's clock can step back
            dt = IMU_PERIOD
        self._clock = time
        share = min(max(1 + (time - dt / 2 - now) / TICK, 0.0), 1.0)
        self._kernel["imu"][:] = (*(reading or (0.0,) * 6), dt, share, reading is not None)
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
        values: tuple[float, ...] = pose.position + canonical(pose.orientation)
        if not self.started:
            self.started, self._clock = True, now
            self._restart(pose.position, values[3:])
        self._kernel["mocap"][:] = (*values, self._clock - pose.time)
        self._add_mocap()
        if self._kernel["accepted"][0]:
            self.mocap_time = now

    def _restart(self, position: Vec3, orientation: tuple[float, ...]) -> None:
        self._kernel["estimate"][:10] = (*position, 0, 0, 0, *orientation)
