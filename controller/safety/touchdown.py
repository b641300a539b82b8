"""When the rotors stop. A wrong stop is a fall, so none is decided on one sensor's word."""

from math import hypot

from controller.safety.diagnosis import Diagnosis
from controller.safety.timer import Timer
from controller.types.reference import Reference
from controller.types.robot import Robot, Volume
from controller.types.rotation import add, arc, rotate
from controller.types.signals import TICK
from controller.types.thresholds import Thresholds


class Touchdown:
    """Ask each question once a tick. `ground` is the centre of gravity's height at rest."""

    def __init__(self, robot: Robot, volume: Volume, diagnosis: Diagnosis) -> None:
        self._robot, self._volume, self._limits = robot, volume, Thresholds.of(robot)
        self._diagnosis = diagnosis
        self._weight = robot.mass * robot.gravity
        self.ground = 0.0
        self._lying, self._escaped, self._down, self._pressed = Timer(), Timer(), Timer(), Timer()
        self._grounded = Timer()
        self._offset = self._lift = 0.0  # height error and upward force as the descent begins
        self._height = 0.0  # smoothed

    def reason_to_stop(self, following: Reference, levelling: bool) -> str | None:
        """Why the rotors must stop, in any phase, although the robot has not landed."""
        state, diagnosis, limits = self._diagnosis.estimate.state, self._diagnosis, self._limits
        top = self.ground - self._robot.landed_height + self._robot.reach
        low = diagnosis.pose_lost or state.position[2] < top
        by_height = diagnosis.imu_lost and not diagnosis.pose_lost  # then its height must do
        supported = low and (by_height or self._is_supported(1 + diagnosis.pose_lost))
        # A robot that thrashes on the floor touches it on and off.
        lies = self._lying.mostly_held(
            supported and self._is_off_reference(following), limits.lying_s
        )
        if self._grounded.mostly_held(supported and levelling, limits.grounded_s) or lies:
            return "the robot lies on the floor"
        outside = self._volume.distance(state.position) > limits.escape_distance
        if self._escaped.held(outside and diagnosis.sensors_agree, limits.touchdown_s):
            return f"the robot is over {limits.escape_distance} m outside the flight volume"
        if diagnosis.overspeed.seconds > limits.overspeed_deadline_s and diagnosis.sensors_agree:
            return "the robot does not slow down"
        if diagnosis.not_finite.seconds > limits.estimate_failed_s:
            return "the state estimate stays not finite"
        return None

    def begin_descent(self, height: float) -> None:
        self._height = self._diagnosis.estimate.state.position[2]
        self._offset = max(self._height - height, 0.0)
        # A robot that was touching something then would otherwise take that force for the ground.
        self._lift = min(max(self._diagnosis.estimate.external[2], 0.0), self._limits.support)

    def landed(self, setpoint: float) -> bool:
        """The height setpoint keeps falling, the robot does not, and a support explains that."""
        state, diagnosis, limits = self._diagnosis.estimate.state, self._diagnosis, self._limits
        lag = state.position[2] - setpoint - self._offset
        climb = (state.position[2] - self._height) / (2 * limits.touchdown_s)
        self._height += climb * TICK
        if diagnosis.pose_lost and diagnosis.imu_lost:
            down = lag > limits.unsensed_lag
        elif diagnosis.pose_lost:
            # No height tells the floor from the cushion of air above it, and the estimate may drift
            # as fast as the setpoint falls.
            pressed = self._pressed.held(self._is_supported(2), limits.lying_s)
            down = pressed or (lag > limits.raised_surface_lag and self._is_supported())
        else:
            above = state.position[2] - self.ground
            needed = limits.cushion_lag if above < limits.floor_lag else limits.raised_surface_lag
            needed = limits.floor_lag if above < limits.floor_height else needed
            # Without an IMU the velocity follows the model, which knows no floor.
            still = abs(climb if diagnosis.imu_lost else state.velocity[2]) < limits.still_speed
            # On odometry alone, the estimate of a robot that the floor holds is never still, and
            # its attitude is soon lost.
            alone = diagnosis.imu_lost and diagnosis.estimate.health.on_odometry
            if alone and above < limits.floor_drift:
                needed, still = limits.floor_lag, True
            down = lag > needed and still and self._is_supported()
        return self._down.held(down, limits.touchdown_s)

    def _is_supported(self, times: float = 1) -> bool:
        """By the IMU; without one, by how little the rotors lift."""
        estimate, least = self._diagnosis.estimate, times * self._limits.support
        if self._diagnosis.imu_lost:
            return estimate.lift < self._weight - least
        return estimate.external[2] - self._lift > least

    def _is_off_reference(self, following: Reference) -> bool:
        """A tool that presses on the floor where it was sent is at work."""
        state, wanted = self._diagnosis.estimate.state, following.trajectory.at(following.time)
        here = state.position
        if following.frame == "tool":
            here = add(here, rotate(state.orientation, self._robot.tool_position))
        turned = hypot(*arc(state.orientation, wanted.orientation)) > self._limits.work_turn
        x, y, z = add(here, wanted.position, -1.0)
        # Above its reference, it may be descending onto the floor.
        return turned or hypot(x, y, min(z, 0.0)) > self._limits.work_shift
