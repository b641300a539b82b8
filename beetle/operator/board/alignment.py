"""Whether the IMU and motion capture see the same motion, from a recording made by hand."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import degrees

import numpy as np
from scipy.spatial.transform import Rotation

from controller.types.rotation import Quat, arc, conjugate, rotate
from controller.types.signals import ImuSample, MocapSample

_WINDOW = 0.1  # seconds over which a turn is compared; shorter ones drown in the cameras' noise
_LEAST_RATE = 0.15  # rad/s, RMS, about the second of the principal axes


@dataclass(frozen=True)
class Alignment:
    rotation: Quat  # turns vectors of the motion capture's body frame into the IMU's
    angle_deg: float
    mocap_behind_gyro: float  # seconds
    residual: float  # the share of the rate that remains after that rotation and that delay


def gravity_error_deg(imu: Sequence[ImuSample], mocap: Sequence[MocapSample]) -> float:
    """The angle between the two ideas of "up", for a robot at rest."""
    felt = np.mean([sample.acc for sample in imu], axis=0)
    seen = np.mean([rotate(conjugate(pose.orientation), (0, 0, 1)) for pose in mocap], axis=0)
    return degrees(np.arctan2(np.linalg.norm(np.cross(felt, seen)), felt @ seen))


def align(imu: Sequence[ImuSample], mocap: Sequence[MocapSample]) -> Alignment | None:
    """The rotation R and delay d that minimise Σ|θ_gyro(t - d) - R·θ_mocap(t)|².

    Each θ is the body-frame turn over a window, in radians. None if the robot was not seen to turn
    about two axes at least.
    """
    if len(imu) < 100 or len(mocap) < 100:
        return None
    times = np.array([pose.time for pose in mocap])
    pairs = [
        (first, mocap[last])
        for first, last in zip(mocap, np.searchsorted(times, times + _WINDOW), strict=True)
        if last < len(mocap) and times[last] - first.time < 1.5 * _WINDOW
    ][20:-20]
    if len(pairs) < 50:
        return None
    seen = np.array([arc(first.orientation, last.orientation) for first, last in pairs])
    if np.linalg.svd(seen, compute_uv=False)[1] < _LEAST_RATE * _WINDOW * len(seen) ** 0.5:
        return None
    spans = np.array([(first.time, last.time) for first, last in pairs])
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
