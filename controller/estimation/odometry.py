"""Odometry as a measurement model: late poses in a frame that drifts and jumps.

    filter's frame ← pending ← world ← anchor ← odometry's frame

The filter's frame never jumps. A jump of the odometry goes into `pending`, which is then reduced
slowly, and only while nothing touches the robot. `anchor` stays as it is: it holds what motion
capture has shown of the odometry's frame, and any jump that is too large to be a correction.
"""

from math import dist, hypot, inf, isfinite, sqrt

import numpy as np

from controller.estimation.frames import SAME, Transform, about_vertical
from controller.estimation.inertial_track import InertialTrack
from controller.estimation.layout import ERROR, ESTIMATE
from controller.native.kernel import Kernel
from controller.types.rotation import (
    ZERO,
    Quat,
    Vec3,
    add,
    arc,
    canonical,
    conjugate,
    multiply,
    rotate,
    tilt,
)
from controller.types.signals import TICK, OdometrySample, Pose, State
from controller.types.thresholds import Thresholds
from controller.types.tuning import FilterTuning

_UNMEASURED = 1e6  # as a noise
# Most libraries give the covariance of all their drift so far, which is not one sample's noise.
_MOST_STATED_NOISE = 4.0  # times the tuning's


class Odometry:
    def __init__(self, kernel: Kernel, tuning: FilterTuning, thresholds: Thresholds) -> None:
        self._tuning, self._limits = tuning, thresholds
        self._estimate, self._covariance = kernel["estimate"], kernel["covariance"]
        self._contact, self._has_imu = kernel["contact"], kernel["has_imu"]
        self._add = kernel.function("add_odometry")
        self._set = kernel.writer(
            "odometry_miss", "odometry_noise", "odometry_age", "odometry_interval"
        )
        self._track = InertialTrack(thresholds.odometry_age_s)
        self.anchor = self.pending = SAME
        self._clock = 0.0  # the filter's
        self.stamp = -inf  # of the last sample that was used
        self._miss = self._twist = ZERO  # of that sample, in the filter's frame
        self._jumps, self._first_jump = 0, 0.0  # in a row
        self._free_s = 0.0

    def state(self) -> State:
        """Of the IMU, as the filter has it now."""
        x = tuple(self._estimate.tolist())
        return State(
            x[ESTIMATE.position], x[ESTIMATE.velocity], x[ESTIMATE.attitude], x[ESTIMATE.rate]
        )

    def predicted(self, clock: float, before: State) -> None:
        """The filter has gone from `before` to the time `clock`, by the IMU or the model."""
        self._clock = clock
        self._track.add(clock, before, self.state())

    def restart(self, clock: float) -> None:
        """The estimate was set anew, so its past no longer leads to it."""
        self._track.clear()
        self.predicted(clock, self.state())
        self._miss = self._twist = ZERO

    def carried_on(self, time: float, attitude: Quat) -> Quat:
        """The attitude now, if it was this at `time`."""
        state = self.state()
        then, _ = self._track.back(state, time)
        return multiply(attitude, multiply(conjugate(then.orientation), state.orientation))

    def in_filter(self, sample: OdometrySample) -> Pose:
        return self.pending.apply(self.anchor.apply(_pose(sample)))

    def align(self, sample: OdometrySample) -> None:
        """Place the odometry's frame so that the sample agrees with the estimate."""
        expected, _ = self._track.back(self.state(), sample.time)
        self.anchor = Transform.between(_pose(sample), self.pending.undo(expected))
        self.stamp, self._miss, self._twist, self._jumps = sample.time, ZERO, ZERO, 0

    def hand_back(self, time: float, pose: Pose, reach: float) -> bool:
        """Motion capture returns with `pose`. What the odometry has drifted meanwhile is a
        correction, unless that is more than `reach`."""
        expected, _ = self._track.back(self.state(), time)
        pending, limits = Transform.between(pose, expected), self._limits
        near = dist(self.pending.apply(pose).position, expected.position) < reach
        level = _tilt_between(pose, expected) < limits.pose_jump_turn
        if fits := near and level and abs(pending.heading) < limits.correction_turn:
            own = self.anchor.undo(self.pending.undo(expected))  # the odometry must not jump by it
            self.anchor, self.pending = Transform.between(own, pending.undo(expected)), pending
        return fits

    def fuse(self, sample: OdometrySample) -> bool:
        """False if no correction can explain the sample, which is then not used."""
        state, limits = self.state(), self._limits
        (expected, velocity), seen = self._track.back(state, sample.time), self.in_filter(sample)
        age, interval = self._clock - sample.time, min(sample.time - self.stamp, limits.pose_gap_s)
        miss = add(seen.position, expected.position, -1.0)
        twist = arc(expected.orientation, seen.orientation)
        world_twist = rotate(expected.orientation, twist)
        # A miss that has grown from one sample to the next is the filter's own.
        shift = min(hypot(*miss), dist(miss, self._miss))
        lean = min(hypot(*world_twist[:2]), dist(world_twist[:2], self._twist[:2]))
        turn = min(abs(world_twist[2]), abs(world_twist[2] - self._twist[2]))
        position_noise, attitude_noise = self._noises(sample)
        most_shift, most_turn = self._gates(position_noise, attitude_noise, age, interval)
        if lean > limits.pose_jump_turn + most_turn or turn > limits.correction_turn + most_turn:
            return False
        if shift <= most_shift and turn <= most_turn:
            self._jumps = 0
        elif self._is_correction(sample.time):
            self._absorb(sample, expected)
            self.stamp, self._miss, self._twist = sample.time, ZERO, ZERO
            return True
        elif shift > limits.correction_shift:
            return False
        else:
            self._covariance[ERROR.velocity, ERROR.velocity] += np.eye(3) * shift**2 / interval
        self.stamp, self._miss, self._twist = sample.time, miss, world_twist

        speed_miss, speed_noise = self._velocity_miss(sample, velocity)
        noises = (position_noise,) * 3 + (attitude_noise,) * 3 + (speed_noise,) * 3
        self._set(*miss, *twist, *speed_miss, *noises, age, interval)
        self._add()
        if not self._has_imu.item():
            self._track.correct_rate(add(self.state().rate, state.rate, -1.0))
        return True

    def reduce_pending(self, airborne: bool) -> None:
        """Move the estimate a tick's way toward the world's frame. It is no measured motion."""
        limits = self._limits
        self._free_s = self._free_s + TICK if airborne and self._contact.item() < 0.5 else 0.0
        if self.pending is SAME or self._free_s < limits.correction_holdoff_s:
            return
        state = self.state()
        world = self.pending.undo(Pose(state.position, state.orientation))
        gap, heading = add(world.position, state.position, -1.0), self.pending.heading
        needed_s = max(hypot(*gap) / limits.correction_speed, abs(heading) / limits.correction_rate)
        share = TICK / max(needed_s, TICK)
        turn = about_vertical(-share * heading)
        moved = Pose(add(state.position, gap, share), multiply(turn, state.orientation))
        self._estimate[ESTIMATE.position] = moved.position
        self._estimate[ESTIMATE.attitude] = moved.orientation
        self._estimate[ESTIMATE.velocity] = rotate(turn, state.velocity)
        self.pending = Transform.between(world, moved) if share < 1 else SAME

    def _is_correction(self, time: float) -> bool:
        """One may be spread over a few samples. Jumps that go on are the filter's own error."""
        if not self._jumps:
            self._first_jump = time
        self._jumps += 1
        return self._jumps <= 2 or time - self._first_jump < self._limits.correction_s

    def _absorb(self, sample: OdometrySample, expected: Pose) -> None:
        world = self.anchor.apply(_pose(sample))
        if dist(world.position, expected.position) < self._limits.correction_shift:
            self.pending = Transform.between(world, expected)
        else:
            self.anchor = Transform.between(_pose(sample), self.pending.undo(expected))

    def _noises(self, sample: OdometrySample) -> tuple[float, float]:
        tuning = self._tuning
        position, attitude = tuning.odometry_position_noise, tuning.odometry_attitude_noise
        if sample.covariance is None:
            return position, attitude
        variances = sample.covariance[::7]
        return _stated(variances[:3], position), _stated(variances[3:], attitude)

    def _gates(
        self, position_noise: float, attitude_noise: float, age: float, interval: float
    ) -> tuple[float, float]:
        """The largest shift and turn that noise, drift and the filter's own error explain."""
        variances, tuning = self._covariance.diagonal().tolist(), self._tuning
        shift = position_noise**2 + tuning.odometry_drift**2 * interval
        shift += max(variances[ERROR.position])
        turn = attitude_noise**2 + tuning.odometry_heading_drift**2 * interval
        turn += max(variances[ERROR.attitude]) + age**2 * max(variances[ERROR.rate])
        sigmas = self._limits.odometry_jump
        return sigmas * sqrt(max(shift, 0.0)), sigmas * sqrt(max(turn, 0.0))

    def _velocity_miss(self, sample: OdometrySample, expected: Vec3) -> tuple[Vec3, float]:
        """And its noise. A velocity that the poses and the IMU contradict is left out."""
        if sample.velocity is not None:
            turn = about_vertical(self.anchor.heading + self.pending.heading)
            miss = add(rotate(turn, sample.velocity), expected, -1.0)
            noise = self._tuning.odometry_velocity_noise
            if hypot(*miss) < self._limits.odometry_jump * noise:
                return miss, noise
        return ZERO, _UNMEASURED


def _pose(sample: OdometrySample) -> Pose:
    return Pose(sample.position, canonical(sample.orientation))


def _tilt_between(one: Pose, other: Pose) -> float:
    return tilt(multiply(one.orientation, conjugate(other.orientation)))


def _stated(variances: tuple[float, ...], least: float) -> float:
    variance = max(variances) if isfinite(sum(variances)) else inf
    return min(sqrt(max(variance, least**2)), _MOST_STATED_NOISE * least)
