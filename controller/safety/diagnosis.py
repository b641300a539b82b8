"""Judges from the sensors whether the robot is fit to take off, and to go on flying.

It only reports. Every finding is made anew in each tick, so one that was wrong is withdrawn.
"""

from collections.abc import Iterator
from math import hypot, inf, isfinite

from controller.estimation.estimate import Estimate
from controller.safety.actuator_checks import ActuatorChecks, Fault
from controller.safety.battery import Battery
from controller.safety.timer import Timer
from controller.types.robot import Robot, Volume
from controller.types.rotation import ZERO, add, tilt
from controller.types.signals import TICK, Sensors
from controller.types.thresholds import Thresholds
from controller.types.tuning import Limits

_LATE = "deadline_missed", "the control loop is running late"


class Diagnosis:
    estimate: Estimate  # of the last update

    def __init__(self, robot: Robot, bounds: Limits, volume: Volume) -> None:
        self._bounds, self._volume = bounds, volume
        self._limits = Thresholds.of(robot)
        self.battery = Battery(robot, min(bounds.thrust, robot.max_thrust))
        self.actuators = ActuatorChecks(robot.rotors, self._limits)
        self.pose_lost = self.imu_lost = True
        # The filter takes a pose only where the IMU has led it to expect one.
        self.sensors_agree = False
        self.new_source: str | None = None  # of poses, if that changed in this tick, in the air
        self.rejected: tuple[str, ...] = ()  # as in `Status`
        self._on_odometry = False
        self._odometry_age: float | None = None  # of the last sample, as it arrived
        self.overspeed, self.not_finite = Timer(), Timer()
        self._now = -inf
        self._gap = self._missed = 0.0
        self._velocity = self._rate = ZERO  # smoothed, on the ground

    def update(self, sensors: Sensors, estimate: Estimate, airborne: bool) -> None:
        self.estimate, limits, now = estimate, self._limits, sensors.time
        state, health = estimate.state, estimate.health
        self._gap, self._now = now - self._now, now
        late = round(self._gap / TICK) - 1 if isfinite(self._gap) else 0
        self._missed = self._missed * (1 - TICK) + min(max(late, 0), 2 * limits.missed_ticks)
        self.pose_lost = now - health.pose_time > limits.pose_gap_s
        self.imu_lost = now - health.imu_time > limits.imu_gap_s
        self.sensors_agree = not self.imu_lost and now - health.pose_time <= health.pose_steady_s
        changed, self._on_odometry = health.on_odometry != self._on_odometry, health.on_odometry
        self.new_source = health.pose_source if changed and airborne else None
        if sensors.odometry:
            self._odometry_age = now - sensors.odometry[-1].time
        self.not_finite.mostly_held(not estimate.finite, 0)
        fastest = limits.overspeed_factor * self._bounds.velocity + limits.overspeed_allowance
        spinning = hypot(*state.rate) > limits.overspeed_factor * self._bounds.rate
        self.overspeed.mostly_held(spinning or hypot(*state.velocity) > fastest, 0)
        if not airborne:
            share = TICK / limits.smoothing_s
            self._velocity = add(self._velocity, add(state.velocity, self._velocity, -1.0), share)
            self._rate = add(self._rate, add(state.rate, self._rate, -1.0), share)

        read = now - health.servo_time < limits.imu_gap_s
        self.actuators.update(estimate, airborne and read and not self.imu_lost)
        self.battery.update(sensors, estimate, airborne)
        self.rejected = (*self._unused(sensors), *self.actuators.false_readings)

    def _unused(self, sensors: Sensors) -> Iterator[str]:
        health, misread = self.estimate.health, self.battery.misread
        if sensors.imu and health.imu_time < sensors.time:
            yield "imu"
        if sensors.mocap and (health.on_odometry or health.pose_time < sensors.time):
            yield "mocap"
        if sensors.odometry and health.on_odometry and health.pose_time < sensors.time:
            yield "odometry"
        if misread and not misread.reading_is_true:
            yield "the voltage"

    def refusal(self, armed: bool = False) -> Fault | None:
        """Why the robot must not arm or, once `armed`, take off."""
        now, battery, limits = self._now, self.battery, self._limits
        source = self.estimate.health.pose_source
        if self.imu_lost:
            return "no_imu", "the IMU sends nothing usable"
        if not self.sensors_agree:
            if (age := self._odometry_age) is not None and not -TICK < age < limits.odometry_age_s:
                most = f"at most {limits.odometry_age_s:g} s"
                return "no_mocap", f"the odometry's samples are {age:.3g} s old, and may be {most}"
            return "no_mocap", f"{source} sends no steady pose"
        if now - self.estimate.health.servo_time > limits.telemetry_gap_s:
            return "no_servos", "the servos report no angles"
        if now - self.estimate.health.rpm_time > limits.telemetry_gap_s:
            return "no_rotors", "the ESCs report no speeds"
        if now - battery.time > limits.voltage_gap_s:
            return "no_battery", "no battery voltage is reported"
        if battery.volts < (least := battery.empty + (0.0 if armed else limits.load_sag)):
            needs = f"take-off needs {least:.1f}"
            return "battery_low", f"the battery has {battery.volts:.1f} V; {needs}"
        if self._missed > limits.missed_ticks / (1 if armed else 2):
            return _LATE
        if (lean := tilt(self.estimate.state.orientation)) > limits.level_tilt:
            return "not_level", f"{source} sees the robot tilted by {lean * 57.3:.0f}°"
        moves = hypot(*self._velocity) > limits.rest_speed or hypot(*self._rate) > limits.rest_rate
        if moves and not armed:
            return "not_at_rest", f"the robot moves, or its IMU and {source} disagree"
        return self._estimate_fault() or self._volume_fault()

    def failsafe(self) -> Fault | None:
        """Why the robot must land now."""
        health, battery, limits = self.estimate.health, self.battery, self._limits
        if self._gap > limits.tick_gap_s or self._missed > limits.missed_ticks:
            return _LATE
        if self.imu_lost:
            return "imu_lost", f"no usable IMU sample for {limits.imu_gap_s} s"
        if self.pose_lost:
            return "mocap_lost", f"no usable pose for {limits.pose_gap_s} s"
        if self._now - min(health.servo_time, health.rpm_time) > limits.telemetry_gap_s:
            gap = limits.telemetry_gap_s
            return "telemetry_lost", f"no servo angles or rotor speeds for {gap} s"
        if self._now - battery.time > limits.voltage_gap_s:
            return "telemetry_lost", f"no battery voltage for {limits.voltage_gap_s} s"
        if battery.misread and abs(battery.misread.boost - 1) > limits.efficiency_band:
            return "telemetry_lost", "the ESCs report a voltage that the IMU contradicts"
        if battery.low:
            return "battery_low", f"the battery is down to {battery.volts:.1f} V"
        if self.overspeed.seconds > limits.fault_s:
            return "lost_control", "the robot moves far faster than its bounds allow"
        return self._estimate_fault() or self.actuators.fault or self._volume_fault()

    def _estimate_fault(self) -> Fault | None:
        finite = self.estimate.finite
        return None if finite else ("estimate_failed", "the state estimate is not finite")

    def _volume_fault(self) -> Fault | None:
        x, y, z = place = self.estimate.state.position
        if self._volume.distance(place) <= 0:
            return None
        return "outside_volume", f"({x:.2f}, {y:.2f}, {z:.2f}) is outside the flight volume"
