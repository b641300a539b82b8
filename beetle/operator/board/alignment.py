"""Whether the IMU and a source of poses see the same motion, from a recording made by hand."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import degrees

import numpy as np
from scipy.spatial.transform import Rotation

from controller.types.rotation import Quat, arc, conjugate, rotate
from controller.types.signals import ImuSample, MocapSample, OdometrySample

Poses = Sequence[MocapSample | OdometrySample]
_WINDOW = 0.1  # least seconds over which a turn is compared; in less, noise outweighs it
_MARGIN = 0.2  # seconds left out at each end, which a delay would take beyond the recording
_LEAST_RATE = 0.15  # rad/s, RMS, about the second of the principal axes


@dataclass(frozen=True)
class Alignment:
    rotation: Quat  # turns vectors of the poses' body frame into the IMU's
    angle_deg: float
    poses_behind_gyro: float  # seconds
    residual: float  # the share of the rate that remains after that rotation and that delay


def gravity_error_deg(imu: Sequence[ImuSample], poses: Poses) -> float:
    """The angle between the two ideas of "up", for a robot at rest."""
    felt = np.mean([sample.acc for sample in imu], axis=0)
    seen = np.mean([rotate(conjugate(pose.orientation), (0, 0, 1)) for pose in poses], axis=0)
    return degrees(np.arctan2(np.linalg.norm(np.cross(felt, seen)), felt @ seen))


def align(imu: Sequence[ImuSample], poses: Poses) -> Alignment | None:
    """The rotation R and delay d that minimise Σ|θ_gyro(t - d) - R·θ_poses(t)|².

    Each θ is the body-frame turn over a window, in radians. None if the robot was not seen to turn
    about two axes at least.
    """
    if len(imu) < 100 or len(poses) < 30:
        return None
    times = np.array([pose.time for pose in poses])
    longest = _WINDOW + 1.5 * np.median(np.diff(times))  # a longer pair spans a gap
    pairs = [
        (first, poses[last])
        for first, last in zip(poses, np.searchsorted(times, times + _WINDOW), strict=True)
        if last < len(poses)
        and times[last] - first.time < longest
        and times[0] + _MARGIN < first.time < times[last] < times[-1] - _MARGIN
    ]
    if len(pairs) < 25:
        return None
    spans = np.array([(first.time, last.time) for first, last in pairs])
    seen = np.array([arc(first.orientation, last.orientation) for first, last in pairs])
    if np.linalg.svd(seen, compute_uv=False)[1] < _LEAST_RATE * np.linalg.norm(np.diff(spans)):
        return None
    imu_times = np.array([sample.time for sample in imu])
    rates = np.array([sample.gyro for sample in imu])
    steps = (rates[1:] + rates[:-1]) / 2 * np.diff(imu_times)[:, None]
    turned = np.vstack([np.zeros(3), np.cumsum(steps, axis=0)])

    def fit(delay: float) -> Alignment:
        ends = [np.interp(spans - delay, imu_times, axis) for axis in turned.T]
        felt = np.column_stack([end[:, 1] - end[:, 0] for end in ends])
        left, _, right = np.linalg.svd(felt.T @ seen)  # Kabsch
        matrix = left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right
        rotation = Rotation.from_matrix(matrix)
        x, y, z, w = map(float, rotation.as_quat())
        residual = float(np.linalg.norm(felt - seen @ matrix.T) / np.linalg.norm(seen))
        return Alignment((w, x, y, z), degrees(rotation.magnitude()), delay, residual)

    return min((fit(ms / 1000) for ms in range(-50, 151)), key=lambda found: found.residual)
