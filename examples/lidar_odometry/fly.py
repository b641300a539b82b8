"""Flies a cartwheel on KISS-ICP's LiDAR odometry alone, and again on the model `lio`.

It needs `pip install kiss-icp`. Usage: python fly.py [SEED...]
"""

import sys
from math import hypot
from pathlib import Path

import numpy as np
from kiss_icp.config import KISSConfig
from kiss_icp.kiss_icp import KissICP
from scipy.spatial.transform import Rotation

import beetle

SCENARIO = Path(__file__).with_name("cartwheel.yaml")
DELAY = 0.05  # from a scan to its pose; assumed, as for `lio`


class LidarOdometry:
    def __init__(self, robot):
        self.icp = KissICP(
            KISSConfig(
                # Nearer points are the robot itself. A simulated scan is of one instant.
                data={"min_range": 0.7, "max_range": 15, "deskew": False},
                mapping={"voxel_size": 0.3},
                registration={"max_num_threads": 1},  # so that a flight repeats
            )
        )
        self.imu = np.array(robot.imu_position)
        # The robot starts level at the origin. This is where its IMU is then.
        self.start = self.imu + np.array([0, 0, robot.landed_height])
        self.pending = []

    def step(self, sensors, readings):
        scan = readings["lidar"]
        if scan.time == readings.time:  # a new one
            mount = Rotation.from_quat(scan.mount.orientation, scalar_first=True)
            points = mount.apply(scan.points) + scan.mount.position - self.imu  # in the IMU's frame
            self.icp.register_frame(points, np.empty(0))
            pose = self.icp.last_pose
            orientation = Rotation.from_matrix(pose[:3, :3]).as_quat(scalar_first=True)
            self.pending.append(
                beetle.OdometrySample(scan.time, self.start + pose[:3, 3], orientation)
            )
        if self.pending and sensors.time - self.pending[0].time > DELAY - 1e-6:
            yield self.pending.pop(0)


if __name__ == "__main__":
    sources = {
        "KISS-ICP": {"odometry": LidarOdometry},
        "lio": {"set": {"plant.pose_source": "lio"}, "out": None},
    }
    for seed in map(int, sys.argv[1:] or [0]):
        for name, options in sources.items():
            result = beetle.run(SCENARIO, seed=seed, **options)
            print(f"seed {seed}, {name}: {result.end}")
            if result.rmse:
                errors = ", ".join(f"{key} {value:.2f}" for key, value in result.metrics.items())
                print(f"  odometry: {errors}")
                position, attitude = (
                    hypot(*result.rmse.position_m),
                    hypot(*result.rmse.attitude_deg),
                )
                print(f"  flight: {100 * position:.1f} cm, {attitude:.2f}°")
