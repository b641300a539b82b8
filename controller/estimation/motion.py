"""Feeds the IMU and the poses to the state filter, and keeps out what cannot be true."""

from math import dist, hypot, inf, isfinite

from controller.estimation.dead_reckoning import DeadReckoning
from controller.estimation.gyro_check import GyroCheck
from controller.estimation.layout import ESTIMATE
from controller.estimation.odometry import Odometry
from controller.native.kernel import Kernel
from controller.types.rotation import ZERO, Quat, canonical
from controller.types.signals import (
    IMU_PERIOD,
    TICK,
    Command,
    ImuSample,
    MocapSample,
    OdometrySample,
    Pose,
    Sensors,
    State,
)
from controller.types.thresholds import Thresholds
from controller.types.tuning import FilterTuning

IMU_TIMEOUT = 0.025  # s without a sample, after which the model stands in
_MOST_SKIPPED = 4  # samples
_GYRO_STILL = 0.1  # s since the gyro's last change, so that a gap in its samples is no rest
_Sample = MocapSample | OdometrySample


class Motion:
    """Motion capture leads while it is steady. Otherwise the filter follows the odometry."""

    def __init__(self, kernel: Kernel, tuning: FilterTuning, thresholds: Thresholds) -> None:
        self._kernel, self._limits = kernel, thresholds
        self._add_imu, self._add_mocap = kernel.function("add_imu"), kernel.function("add_mocap")
        self._set_imu = kernel.writer("acc", "gyro", "dt", "tick_share", "has_imu")
        self._set_pose = kernel.writer("pose_position", "pose_attitude", "pose_age")
        self.started = False  # by the first pose
        # Of the last samples that were believed.
        self.imu_time = self._mocap_time = self._odometry_time = -inf
        self._mocap_steady_s = thresholds.slow_pose_gap_s  # until it has shown itself faster
        self._odometry = Odometry(kernel, tuning, thresholds)
        self._last_odometry: OdometrySample | None = None  # believed or not
        self._odometry_leads = False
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
        """Of motion capture's last pose, believed or not, since `note_rest`."""
        return self._pose.position[2] - self._rest_height if self._pose else 0.0

    def pose_health(self) -> tuple[float, float, bool]:
        """As in `SensorHealth`."""
        if self._odometry_leads:
            return self._odometry_time, self._limits.slow_pose_gap_s, True
        return self._mocap_time, self._mocap_steady_s, False

    def update(self, sensors: Sensors, state: State, command: Command, airborne: bool) -> None:
        """`state` and `command` are those of the tick before."""
        now, self._state = sensors.time, state
        before = self._odometry.state() if sensors.odometry or self._last_odometry else None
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
        if not self._use_poses:
            return
        if before:
            self._odometry.predicted(self._clock, before)
            if sensors.mocap and self._mocap_time == -inf and not any(command.thrust):
                self._prefer_mocap(sensors.mocap[0], now)
        for pose in sensors.mocap:
            self._take_mocap(pose, now, airborne)
        if before:
            for found in sensors.odometry:
                self._take_odometry(found, now, airborne)
            self._odometry.reduce_pending(airborne)

    def note_rest(self) -> None:
        """The robot is about to lift off."""
        at_rest = self._at_rest = self._kernel["estimate"].copy()
        values = tuple(at_rest.tolist())
        self._rest_height = values[ESTIMATE.position][2]
        self.dead_reckoning.start(values[ESTIMATE.attitude], values[ESTIMATE.gyro_bias])

    def give_up_poses(self) -> None:
        """They are not this robot's. Forget what they taught since the rest, and take no more."""
        estimate, self._use_poses = self._kernel["estimate"], False
        self._mocap_time = self._odometry_time = -inf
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

    def _is_usable(
        self, pose: _Sample, before: _Sample | None, now: float, oldest: float, airborne: bool
    ) -> bool:
        if not (isfinite(sum(pose.position)) and abs(hypot(*pose.orientation) - 1) < 0.1):
            return False
        # A flying robot whose gyro reading changes is never seen at the very same place twice.
        frozen = before is not None and before.position == pose.position
        if airborne and frozen and now - self._gyro_changed < _GYRO_STILL:
            return False
        return -TICK < now - pose.time < oldest

    def _start(self, pose: _Sample, now: float) -> None:
        self.started, self._clock = True, now
        self._kernel["estimate"][ESTIMATE.position] = pose.position
        self._kernel["estimate"][ESTIMATE.attitude] = canonical(pose.orientation)
        self._odometry.restart(now)

    def _prefer_mocap(self, pose: MocapSample, now: float) -> None:
        """Its first pose defines the world, even if the odometry came sooner."""
        if self._is_usable(pose, None, now, self._limits.pose_age_s, False):
            self._start(pose, now)
            self._kernel["estimate"][ESTIMATE.velocity] = ZERO
            self._odometry_leads = False

    def _take_mocap(self, pose: MocapSample, now: float, airborne: bool) -> None:
        before, self._pose, kernel, limits = self._pose, pose, self._kernel, self._limits
        if not self._is_usable(pose, before, now, limits.pose_age_s, airborne):
            return
        if before and pose.time - before.time <= limits.imu_gap_s:
            self._mocap_steady_s = limits.imu_gap_s
        if not self.started:
            self._start(pose, now)
        position, attitude = pose.position, canonical(pose.orientation)
        if self._last_odometry:
            seen = Pose(position, attitude)
            if self._odometry_leads:
                jumped = kernel["pose_rejected"].item()
                reach = limits.pose_return_shift if jumped else limits.correction_shift
                if not self._odometry.hand_back(pose.time, seen, reach):
                    return
            seen = self._odometry.pending.apply(seen)
            position, attitude = seen.position, seen.orientation
        self._set_pose(*position, *attitude, self._clock - pose.time)
        self._add_mocap()
        if not kernel["pose_accepted"].item():
            self._gyro_check.interrupt()
            return
        self._mocap_time, self._odometry_leads = now, False
        self.dead_reckoning.compare(attitude)
        self._check_gyro(pose.time, now, attitude, limits.imu_gap_s)

    def _take_odometry(self, sample: OdometrySample, now: float, airborne: bool) -> None:
        before, self._last_odometry = self._last_odometry, sample
        odometry, limits = self._odometry, self._limits
        usable = self._is_usable(sample, before, now, limits.odometry_age_s, airborne)
        if not usable or sample.time <= odometry.stamp:
            return
        if not self.started:
            self._start(sample, now)
        elif now - self._mocap_time <= self._mocap_steady_s:
            odometry.align(sample)
            return
        elif self._mocap_time > -inf and odometry.stamp == -inf:  # its frame is not known yet
            odometry.align(sample)
        transform = odometry.pending
        fused = odometry.fuse(sample)
        if not (fused and self._odometry_leads) or odometry.pending is not transform:
            self._gyro_check.interrupt()
        if fused:
            self._odometry_time, self._odometry_leads = now, True
            attitude = odometry.in_filter(sample).orientation
            self.dead_reckoning.compare(odometry.carried_on(sample.time, attitude))
            self._check_gyro(sample.time, now, attitude, limits.slow_pose_gap_s)

    def _check_gyro(self, time: float, now: float, attitude: Quat, longest: float) -> None:
        check, trusted = self._gyro_check, not self._gyro_check.contradicted
        check.add_pose(time, now - time, attitude, longest)
        if trusted and check.contradicted:  # take back what the gyro has told the filter
            estimate = self._kernel["estimate"]
            estimate[ESTIMATE.attitude], estimate[ESTIMATE.rate] = attitude, check.rate
            estimate[ESTIMATE.angular_acceleration] = self._kernel["pose_innovation"][:] = 0
            self._odometry.restart(self._clock)
