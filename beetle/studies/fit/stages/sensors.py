"""The IMU against motion capture. Both see one rigid motion, whatever caused it."""

import numpy as np
from scipy.spatial.transform import Rotation

from beetle.studies.fit.knowledge import Knowledge, Unknown, Values, plant_key
from beetle.studies.fit.record import ACC, GYRO, ORIENTATION, POSITION, Record
from beetle.studies.fit.signals import (
    Mask,
    at,
    lagged_samples,
    resampled,
    slope,
    smooth,
    turned,
)
from beetle.studies.fit.solving import Problem, solve
from controller.types.robot import Array, Robot
from hw_interface.model.plant import Plant
from plugins_py.laws import STEP

_GENTLY, _BLUR = 0.01, 0.08  # s, of both sides alike: a position is differentiated twice
_EVERY = 30  # samples of the grid, to one of the residual
CALIBRATION = ("accelerometer_gains", "accelerometer_offset", "gyro_gains", "gyro_offset")


def rotation(rpy_deg: Array) -> Rotation:
    return Rotation.from_euler("xyz", rpy_deg, degrees=True)


def calibrated(imu: Array, values: Values) -> tuple[Array, Array]:
    """Specific force and rate in the IMU's own axes, still lagged."""
    acc_gains, acc_offset, gyro_gains, gyro_offset = (values[key][:, None] for key in CALIBRATION)
    return (imu[ACC] - acc_offset) / acc_gains, (imu[GYRO] - gyro_offset) / gyro_gains


def _late(values: Values) -> Array:
    """Both engines move a pose by the velocity at a step's end, so half a step early."""
    return values["mocap_latency"] - STEP / 2


class Sensors:
    def __init__(self, record: Record, robot: Robot, base: Plant, airborne: Mask) -> None:
        self._robot, self._base, self._time = robot, base, record.time
        mocap = record.all.mocap
        self.imu = record.all.imu.at(record.time)
        # Differences and straight lines between frames blur the cameras' side by a little more.
        self._gentle = smooth(self.imu, 1.1 * _GENTLY)
        self._slope = slope(self._gentle)
        turns = Rotation.from_quat(mocap.values[ORIENTATION].T, scalar_first=True).as_matrix()
        flat = resampled(record.time, mocap.times, turns.reshape(-1, 9).T)
        self._attitude = smooth(flat, _GENTLY).reshape(3, 3, -1)
        position = mocap.at(record.time)[POSITION]
        self._velocity = slope(smooth(position, 0.02))
        self._acceleration = slope(slope(smooth(position, _GENTLY)))
        self._swing = slope(slope(self._attitude))
        spin = np.einsum("jin,jkn->ikn", self._attitude, slope(self._attitude))  # Rᵀ·dR/dt
        skew = (spin - spin.transpose(1, 0, 2)) / 2
        self._rate = np.array([skew[2, 1], skew[0, 2], skew[1, 0]])
        self.times = record.time[::_EVERY]
        self.valid = airborne[::_EVERY]
        self._used = self.valid & ~record.held_back[::_EVERY]

    def attitude(self, values: Values) -> Array:
        """(3, 3, n): from the tracked frame to the world."""
        return at(self._attitude, self._time + _late(values))

    def velocity(self, values: Values, ago: float) -> Array:
        return at(self._velocity, self._time + _late(values) - ago)

    def rate(self, values: Values) -> Array:
        """The gyro's, with its lag undone: x = y + lag·dy/dt."""
        lag = values["imu_lag_scale"] * self._robot.gyro_lag
        return calibrated(self._gentle + lag * self._slope, values)[1]

    def compared(self, values: Values) -> tuple[Array, Array]:
        """By the cameras and by the IMU: the specific force and the rate, in the tracked frame.

        A lag that acted on the noisier side would be fitted so as to hide that noise. So the
        cameras' force is lagged, and the gyro's rate is advanced.
        """
        up = rotation(np.append(values["room_tilt_deg"], 0.0)).apply([0, 0, self._robot.gravity])
        lever = np.einsum("ijn,j->in", self._swing, values["mocap_offset"])
        force = turned(self._attitude.transpose(1, 0, 2), self._acceleration - lever + up[:, None])
        force = lagged_samples(force, values["imu_lag_scale"][0] * self._robot.accelerometer_lag)
        seen = smooth(np.vstack([force, self._rate]), _BLUR)
        to_tracked = rotation(values["mocap_in_imu_deg"]).as_matrix().T
        felt = to_tracked @ calibrated(self._gentle, values)[0], to_tracked @ self.rate(values)
        return (
            at(seen, self.times + _late(values)),
            smooth(np.vstack(felt), _BLUR)[:, ::_EVERY],
        )

    def fit(self, known: Knowledge) -> None:
        base = self._base
        between = rotation(np.array(base.imu_tilt_deg)).inv() * rotation(
            np.array(base.mocap_tilt_deg)
        )
        unknowns = [
            plant_key(base, "accelerometer_gains", 0.03, 0.0003),
            plant_key(base, "accelerometer_offset", 0.3, 0.002),
            # In a lean the servos turn against the body. What their steps at each tick do to its
            # rate probably aliases into the samples, as simulated gains fit 0.3 % low in x and y.
            plant_key(base, "gyro_gains", 0.03, 0.002),
            plant_key(base, "gyro_offset", 0.02),
            plant_key(base, "imu_lag_scale", 0.5, 0.025),
            # A real clock may also run ahead, which no plant can: the file then has 0.
            Unknown("mocap_latency", base.mocap_latency, 0.03, 0.0005, -0.2, 0.2),
            plant_key(base, "mocap_offset", 0.01),
            Unknown("mocap_in_imu_deg", between.as_euler("xyz", degrees=True), 2.0, 0.01),
            Unknown("room_tilt_deg", (0.0, 0.0), 0.5),
        ]
        problem = Problem(lambda v: np.subtract(*self.compared(v)), self._used, 2, 2e-4)
        solve(known, unknowns, problem)
