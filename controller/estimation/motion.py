"""Feeds the IMU and the poses to the state filter, and keeps out what cannot be true."""

from math import dist, hypot, inf, isfinite

from controller.estimation.dead_reckoning import DeadReckoning
from controller.estimation.gyro_check import GyroCheck
from controller.estimation.layout import ESTIMATE
from controller.native.kernel import Kernel
from controller.types.rotation import ZERO, canonical
from controller.types.signals import IMU_PERIOD, TICK, ImuSample, MocapSample, Sensors, State
from controller.types.thresholds import Thresholds

IMU_TIMEOUT = 0.025  # s without a sample, after which the model stands in
_MOST_SKIPPED = 4  # samples
_GYRO_STILL = 0.1  # s since the gyro's last change, so that a gap in its samples is no rest


class Motion:
    def __init__(self, kernel: Kernel, thresholds: Thresholds) -> None:
        self._kernel, self._limits = kernel, thresholds
        self._add_imu, self._add_mocap = kernel.function("add_imu"), kernel.function("add_mocap")
        self._set_imu = kernel.writer("acc", "gyro", "dt", "tick_share", "has_imu")
        self._set_pose = kernel.writer("pose_position", "pose_attitude", "pose_age")
        self.started = False  # by the first pose
        self.imu_time = self.mocap_time = -inf  # of the last samples that were believed
        self.dead_reckoning = DeadReckoning()
        self._gyro_check = GyroCheck(thresholds)
        self._at_rest = kernel["estimate"].copy()  # from before the take-off
        self._rest_height = 0.0
        self._use_poses, self._to_skip = True, 0
        self._state = State()
        self._clock = 0.0  # the time that the state filter has reached
        self._predicted_to = -inf  # the model has stood in for samples up to this time
        self._gyro, self._gyro_changed, self._sampled = ZERO, -inf, -inf
        self._reading: tuple[float, ...] = ()
        self._place_at_reading = ZERO
        self._pose: MocapSample | None = None

    @property
    def pose_rise(self) -> float:
        """Of the last pose, believed or not, since `note_rest`."""
        return self._pose.position[2] - self._rest_height if self._pose else 0.0

    def update(self, sensors: Sensors, state: State, airborne: bool) -> None:
        """`state` is the estimate of the tick before."""
        now, self._state = sensors.time, state
        for sample in sensors.imu:
            self._take_imu(sample, now, airborne)
        if self.started and now - self.imu_time > IMU_TIMEOUT:
            self._clock = max(self._clock, now - 10 * TICK)
            while now - self._clock > IMU_PERIOD / 2:
                self._step(self._clock + IMU_PERIOD, now, None)
            self._predicted_to = self._clock
            self.dead_reckoning.interrupt()
        if now - self._sampled > IMU_TIMEOUT or not airborne:
            self._gyro_check.interrupt()
        for pose in sensors.mocap if self._use_poses else ():
            self._take_pose(pose, now, airborne)

    def note_rest(self) -> None:
        """The robot is about to lift off."""
        at_rest = self._at_rest = self._kernel["estimate"].copy()
        values = tuple(at_rest.tolist())
        self._rest_height = values[ESTIMATE.position][2]
        self.dead_reckoning.start(values[ESTIMATE.attitude], values[ESTIMATE.gyro_bias])

    def give_up_poses(self) -> None:
        """They are not this robot's. Forget what they taught since the rest, and take no more."""
        estimate, self._use_poses, self.mocap_time = self._kernel["estimate"], False, -inf
        estimate[:] = self._at_rest
        estimate[ESTIMATE.position] += self.dead_reckoning.moved
        estimate[ESTIMATE.velocity] = self.dead_reckoning.velocity
        estimate[ESTIMATE.attitude], estimate[ESTIMATE.rate] = (
            self.dead_reckoning.attitude,
            self._gyro,
        )

    def _take_imu(self, sample: ImuSample, now: float, airborne: bool) -> None:
        reading, place = sample.acc + sample.gyro, self._state.position
        before = self._reading[3:] or sample.gyro
        if reading != self._reading:
            self._reading, self._place_at_reading = reading, place
        elif airborne and dist(place, self._place_at_reading) > 1e-6:
            return  # a hung sensor repeats itself while the robot moves
        # Judged by the sample before, and never by the model. A NaN anywhere fails the test.
        plausible = (
            hypot(*sample.acc) < self._limits.imu_most_acceleration
            and dist(sample.gyro, before) < self._limits.gyro_jump
            and abs(sample.time - now) < 10 * TICK
        )
        # Now and then garbage looks right, but not several times in a row.
        self._to_skip = (
            max(self._to_skip - 1, 0) if plausible else min(self._to_skip + 1, _MOST_SKIPPED)
        )
        if self._to_skip:
            self._gyro_check.interrupt()
            return
        if dist(sample.gyro, self._gyro) > 1e-6:
            self._gyro_changed = now
        self._gyro, self._sampled = sample.gyro, now
        self._gyro_check.add_gyro(sample.gyro)
        if not self._gyro_check.contradicted:
            self.imu_time = now
            self.dead_reckoning.add_imu(sample, airborne)
            if self.started and sample.time > self._predicted_to:
                self._step(sample.time, now, sample)

    def _step(self, time: float, now: float, sample: ImuSample | None) -> None:
        dt = time - self._clock
        if not 0.2 * IMU_PERIOD <= dt <= 10 * IMU_PERIOD:  # the board's clock can step back
            dt = IMU_PERIOD
        self._clock = time
        share = min(max(1 + (time - dt / 2 - now) / TICK, 0.0), 1.0)
        acc, gyro = (sample.acc, sample.gyro) if sample else (ZERO, ZERO)
        self._set_imu(*acc, *gyro, dt, share, 1.0 if sample else 0.0)
        self._add_imu()

    def _take_pose(self, pose: MocapSample, now: float, airborne: bool) -> None:
        before, self._pose = self._pose, pose
        if not (isfinite(sum(pose.position)) and abs(hypot(*pose.orientation) - 1) < 0.1):
            return
        if not -TICK < now - pose.time < self._limits.pose_age_s:
            return
        # A flying robot whose gyro reading changes is never seen at the very same place twice.
        frozen = before is not None and before.position == pose.position
        if airborne and frozen and now - self._gyro_changed < _GYRO_STILL:
            return
        kernel, attitude = self._kernel, canonical(pose.orientation)
        if not self.started:
            self.started, self._clock = True, now
            kernel["estimate"][ESTIMATE.position] = pose.position
            kernel["estimate"][ESTIMATE.attitude] = attitude
        self._set_pose(*pose.position, *attitude, self._clock - pose.time)
        self._add_mocap()
        check, trusted = self._gyro_check, not self._gyro_check.contradicted
        if not kernel["pose_accepted"].item():
            check.interrupt()
            return
        self.mocap_time = now
        self.dead_reckoning.compare(attitude)
        check.add_pose(pose.time, now - pose.time, attitude)
        if trusted and check.contradicted:  # take back what the gyro has told the filter
            estimate = kernel["estimate"]
            estimate[ESTIMATE.attitude], estimate[ESTIMATE.rate] = attitude, check.rate
            estimate[ESTIMATE.angular_acceleration] = kernel["pose_innovation"][:] = 0
