"""The odometry's own error: each sample against the true pose of the IMU at its stamp."""

from pathlib import Path

import numpy as np

import beetle
from beetle.rotation import add, arc


def _errors(ticks):
    """A row for each sample: three of position and three of attitude."""
    robot = beetle.load_robot(tool=Path(__file__).with_name("lidar.sdf"))
    lever = add(robot.imu_position, robot.tool_position, -1)
    truth = {round(tick.time, 3): tick.tool.moved(lever) for tick in ticks}
    rows = []
    for sample in (sample for tick in ticks for sample in tick.sensors.odometry):
        if true := truth.get(round(sample.time, 3)):
            rows.append(
                add(sample.position, true.position, -1) + arc(true.orientation, sample.orientation)
            )
    return np.array(rows)


def _rms(rows):
    return np.sqrt(np.mean(np.sum(rows**2, axis=1)))


def error_cm(ticks):
    return 100 * _rms(_errors(ticks)[:, :3])


def error_deg(ticks):
    return np.degrees(_rms(_errors(ticks)[:, 3:]))


def step_cm(ticks):
    """By how much the error changes from one sample to the next."""
    return 100 * _rms(np.diff(_errors(ticks)[:, :3], axis=0))
