"""How long a curve takes within the robot's and the tuning's bounds, and its trajectory."""

from itertools import pairwise
from math import ceil, degrees, pi

import numpy as np
from scipy.interpolate import BSpline
from scipy.spatial.transform import Rotation

from beetle.flight.routes.coordinates import POSITION, TILT, YAW
from controller.planning.feasibility import first_impossible
from controller.types.layout import SIDEWAYS, UPWARD
from controller.types.reference import Knot, Trajectory
from controller.types.robot import Array, Robot
from controller.types.rotation import Vec3, from_rotation_vector
from controller.types.thresholds import Thresholds
from controller.types.tuning import Tuning

_SHARE = 0.9  # of each bound; the rest is left to the feedback
_SERVO_SHARE = 0.5  # of a servo's top speed
_CRUISE = 0.5, 0.5, 0.6, 1.0  # m/s, m/s², rad/s and rad/s², at most
_KNOTS = 4  # for each span of the curve
_STEP = 1e-4  # of the curve's parameter, for differences
_SHORTEST = 0.5  # s


def most_tilt(robot: Robot, tuning: Tuning) -> float:
    """Up to 90°, the angle to which the robot can tilt in every direction, and hover."""
    headings = np.linspace(0, 2 * pi, 72, endpoint=False)
    axes = np.column_stack([np.cos(headings), np.sin(headings), 0 * headings])
    angles = np.linspace(0, pi / 2, 19).tolist()
    for before, angle in pairwise(angles):
        weight = Rotation.from_rotvec(-angle * axes).apply((0, 0, robot.mass * robot.gravity))
        thrust, servo = _allocated(robot, np.pad(weight, ((0, 0), (0, 3))))
        attitudes = (from_rotation_vector(axis) for axis in (angle * axes).tolist())
        if (
            thrust.max() > _SHARE * _most_thrust(robot, tuning)
            or abs(servo).max() > _SHARE * tuning.nmpc.limits.servo_on(robot)
            or first_impossible(robot, attitudes)
        ):
            return before
    return pi / 2


class Motion:
    """A curve, flown at a steady rate of its parameter. Its derivatives are for 1 s in all."""

    def __init__(self, curve: BSpline, lever: float, robot: Robot, tuning: Tuning) -> None:
        self._robot, self._tuning = robot, tuning
        self._at = np.linspace(0, 1, _KNOTS * (len(curve.c) - 3) + 1)
        points = [curve(self._at + step) for step in (-_STEP, 0, _STEP)]
        self._places = [point[:, POSITION] for point in points]
        self._turns = before, now, after = [_attitudes(point, lever) for point in points]
        behind, ahead = (before.inv() * now).as_rotvec(), (now.inv() * after).as_rotvec()
        self._rate, self._spin_up = (ahead + behind) / 2 / _STEP, (ahead - behind) / _STEP**2
        _, self._velocity, self._acceleration = self._of_point((0.0, 0.0, 0.0))

    def fault(self) -> str | None:
        """Why it cannot be flown, however slowly."""
        robot, tuning = self._robot, self._tuning
        thrust, servo = self._actuators(np.inf)
        if thrust.max() >= (most := _most_thrust(robot, tuning)):
            return f"a rotor would need {thrust.max():.3g} N to hover, and has {most:.3g} N"
        limit = tuning.nmpc.limits.servo_on(robot)
        unwinds = robot.rotors > 3 and tuning.allocation.singularity == "smooth" and limit > pi
        if not unwinds and abs(np.unwrap(servo, axis=0)).max() > limit:
            return f"a servo would turn past its bound of {degrees(limit):.0f}°"
        return None

    def shortest(self) -> float:
        """The least seconds, in tenths, for a motion that has no `fault`."""
        robot, tuning, limits = self._robot, self._tuning, self._tuning.nmpc.limits
        seconds = self._within(
            _SHARE * limits.velocity,
            Thresholds.guard_acceleration,
            _SHARE * limits.rate,
            Thresholds.guard_angular_acceleration,
        )
        hover, most = self._actuators(np.inf)[0].max(), _most_thrust(robot, tuning)
        most = max(_SHARE * most, (hover + most) / 2)
        while True:
            thrust, servo = self._actuators(seconds)
            swing = abs(np.diff(np.unwrap(servo, axis=0), axis=0)) / (seconds * self._at[1])
            # The controller takes a rotor with less thrust round the singular attitude.
            counts = np.minimum(thrust[1:], thrust[:-1]) > 2 * tuning.allocation.singular_thrust
            if (
                thrust.max() <= most
                and (swing * counts).max() <= _SERVO_SHARE * robot.servo_max_rate
            ):
                return ceil(10 * seconds) / 10
            seconds *= 1.1

    def cruising(self) -> float:
        """The seconds that it is given if nobody names any."""
        return max(self._within(*_CRUISE), self.shortest())

    def trajectory(self, seconds: float, point: Vec3) -> Trajectory:
        """Of `point`, which is fixed to the body, from 0 s."""
        position, velocity, acceleration = self._of_point(point)
        # Each knot's acceleration holds until the next, so it is the mean over that time.
        acceleration, spin_up = (
            np.diff(speed, axis=0, append=speed[-1:]) / self._at[1]
            for speed in (velocity, self._rate)
        )
        moving = (self._at > 0) & (self._at < 1)
        columns = (
            position,
            self._turns[1].as_quat(scalar_first=True),
            velocity * moving[:, None] / seconds,
            self._rate * moving[:, None] / seconds,
            acceleration / seconds**2,
            spin_up / seconds**2,
        )
        rows = zip(*(map(tuple, column.tolist()) for column in columns), strict=True)
        times = (self._at * seconds).tolist()
        return Trajectory(Knot(time, *row) for time, row in zip(times, rows, strict=True))

    def _of_point(self, point: Vec3) -> tuple[Array, Array, Array]:
        pairs = zip(self._places, self._turns, strict=True)
        before, now, after = (place + turn.apply(point) for place, turn in pairs)
        return now, (after - before) / 2 / _STEP, (after - 2 * now + before) / _STEP**2

    def _within(self, speed: float, acceleration: float, rate: float, spin_up: float) -> float:
        def peak(vectors: Array) -> float:
            return float(np.linalg.norm(vectors, axis=1).max())

        return max(
            peak(self._velocity) / speed,
            peak(self._rate) / rate,
            (peak(self._acceleration) / acceleration) ** 0.5,
            (peak(self._spin_up) / spin_up) ** 0.5,
            _SHORTEST,
        )

    def _actuators(self, seconds: float) -> tuple[Array, Array]:
        """For the force m·Rᵀ·(a + g) and the torque I·ω̇ + ω × I·ω, both in the body frame."""
        robot, inertia = self._robot, np.array(self._robot.inertia)
        push = self._acceleration / seconds**2 + (0.0, 0.0, robot.gravity)
        torque = self._spin_up @ inertia + np.cross(self._rate, self._rate @ inertia)
        force = robot.mass * self._turns[1].inv().apply(push)
        return _allocated(robot, np.hstack([force, torque / seconds**2]))


def _attitudes(points: Array, lever: float) -> Rotation:
    yaw = Rotation.from_rotvec(np.outer(points[:, YAW] / lever, (0, 0, 1)))
    return yaw * Rotation.from_rotvec(np.pad(points[:, TILT] / lever, ((0, 0), (0, 1))))


def _allocated(robot: Robot, wrenches: Array) -> tuple[Array, Array]:
    """Thrusts and servo angles, by the pseudo-inverse."""
    parts = wrenches @ np.linalg.pinv(robot.allocation_matrix()).T
    sideways, upward = parts[:, SIDEWAYS], parts[:, UPWARD]
    return np.hypot(sideways, upward), np.arctan2(sideways, upward)


def _most_thrust(robot: Robot, tuning: Tuning) -> float:
    return min(robot.max_thrust, tuning.nmpc.limits.thrust)
