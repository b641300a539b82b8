"""Judges from the sensors whether the robot is fit to take off, and to go on flying."""

from math import hypot, inf, isfinite

import numpy as np

from controller.estimation.estimator import Estimator
from controller.types.robot import Robot, Volume
from controller.types.rotation import tilt
from controller.types.signals import IMU_PERIOD, TICK, Command, Sensors
from controller.types.tuning import Limits

# Seconds without a good reading.
_MOCAP_GAP = 0.5
_IMU_GAP = 0.1
_TELEMETRY_GAP = 0.5
_BATTERY_GAP = 2.0

_LOAD_SAG = 0.8  # V: the lab's allowance for a pack under load
_LOW_BATTERY_TICKS = 100
_LONGEST_GAP = 0.1  # s between two ticks
_MISSED_TICKS = 10.0  # within about a second
_SETTLING = 3.0  # s over which the accelerometer's reading at rest is averaged
_MAX_LIFT = 40.0  # m/s²
_LYING = 0.2  # m over its landed height: tilted by a radian, the guard is then on the floor
_ESCAPED = 1.0  # m
_ROTOR_TICKS = 30
_SERVO_DEADBAND = 0.08  # rad of error that a sound servo may ignore
_SERVO_PATIENCE = 0.03  # rad·s of error beyond that without moving
_SERVO_MOVED = 0.005
_SERVO_TICKS = 25  # that it must also have ignored its command: longer than any delay


class Health:
    def __init__(self, robot: Robot, limits: Limits, volume: Volume, estimator: Estimator) -> None:
        self._limits, self._volume, self._estimator = limits, volume, estimator
        self._ceiling = np.array(robot.thrust_ceiling).T
        self._empty = robot.thrust_ceiling[0][0]  # below it the board's thrust table ends
        self._rated = self.max_thrust = min(limits.thrust, robot.max_thrust)
        self._now = self._volts_time = -inf
        self._volts, self._low_ticks = 0.0, 0
        self._gap = self._missed = self._doomed = 0.0
        self._standing = self._stood = 0.0  # the mean reading on the ground, and its seconds
        self.climb = 0.0  # m/s before lift-off, by the accelerometer alone
        self._rotor_ticks = [0] * robot.rotors
        self._servo_rest, self._servo_strain = [0.0] * robot.rotors, [0.0] * robot.rotors
        self._servo_ticks = [0] * robot.rotors
        self.stuck_servos: list[int] = []

    def update(self, sensors: Sensors, command: Command, airborne: bool) -> None:
        self._gap, self._now = sensors.time - self._now, sensors.time
        late = round(self._gap / TICK) - 1 if isfinite(self._gap) else 0
        self._missed = self._missed * (1 - TICK) + min(max(late, 0), 2 * _MISSED_TICKS)
        if not airborne:
            self._feel_climb(sensors)
        if sensors.volts is not None and isfinite(sensors.volts):
            self._volts_time = sensors.time
            if abs(sensors.volts - self._volts) > 0.02:
                self._volts = sensors.volts
                volts, newtons = self._ceiling
                # Below its table the board scales the last row by the voltage to the power 1.5.
                below = min(max(self._volts, 0.0) / self._empty, 1.0) ** 1.5
                ceiling = float(np.interp(self._volts, volts, newtons)) * below
                self.max_thrust = min(self._rated, max(ceiling, self._rated / 2))
        self._low_ticks = self._low_ticks + 1 if self._volts < self._empty else 0

        estimator = self._estimator
        asked, made = estimator.expected_thrust.tolist(), estimator.measured_thrust.tolist()
        for i in range(len(asked)):
            wrong = abs(asked[i] - made[i]) > 0.8 + 0.35 * asked[i]
            self._rotor_ticks[i] = self._rotor_ticks[i] + 1 if wrong else 0
        if airborne and estimator.servo_time == sensors.time:
            for i, angle in enumerate(estimator.servo_reading.tolist()):
                self._watch_servo(i, angle, command.servo[i])

    def _feel_climb(self, sensors: Sensors) -> None:
        for sample in sensors.imu:
            if abs(upward := sample.acc[2]) < _MAX_LIFT:
                self._stood = min(self._stood + IMU_PERIOD, _SETTLING)
                self._standing += (upward - self._standing) * IMU_PERIOD / self._stood
                excess = upward - self._standing
                self.climb += (excess - self.climb / _SETTLING) * IMU_PERIOD

    def _watch_servo(self, index: int, angle: float, command: float) -> None:
        if abs(angle - self._servo_rest[index]) > _SERVO_MOVED:
            self._servo_rest[index], self._servo_strain[index] = angle, 0.0
            self._servo_ticks[index] = 0
            if index in self.stuck_servos:
                self.stuck_servos.remove(index)  # the landing goes on, but may use it again
        elif abs(command - angle) > _SERVO_DEADBAND:
            self._servo_strain[index] += abs(command - angle) * TICK
            self._servo_ticks[index] += 1
            strained = self._servo_strain[index] > _SERVO_PATIENCE
            if strained and self._servo_ticks[index] >= _SERVO_TICKS:
                self.stuck_servos = sorted({*self.stuck_servos, index})

    def refusal(self, armed: bool = False) -> tuple[str, str] | None:
        """Why the robot must not arm or, once `armed`, take off: a name and a sentence."""
        estimator, now, state = self._estimator, self._now, self._estimator.state
        if now - estimator.imu_time > _IMU_GAP:
            return "no_imu", "the IMU sends nothing usable"
        if now - estimator.mocap_time > _IMU_GAP:
            return "no_mocap", "motion capture sends no steady pose"
        if now - estimator.servo_time > _TELEMETRY_GAP:
            return "no_servos", "the servos report no angles"
        if now - estimator.rpm_time > _TELEMETRY_GAP:
            return "no_rotors", "the ESCs report no speeds"
        if now - self._volts_time > _BATTERY_GAP:
            return "no_battery", "no battery voltage is reported"
        if self._volts < (least := self._empty + (0.0 if armed else _LOAD_SAG)):
            return "battery_low", f"the battery has {self._volts:.1f} V; take-off needs {least:.1f}"
        if self._missed > (_MISSED_TICKS if armed else _MISSED_TICKS / 2):
            return "deadline_missed", "the control loop is running late"
        if tilt(state.orientation) > 0.17:
            return "not_level", "motion capture sees the robot tilted by over 10°"
        if not armed and (hypot(*state.velocity) > 0.05 or hypot(*state.rate) > 0.1):
            return "not_at_rest", "the robot moves, or its IMU and motion capture disagree"
        return self._volume_fault()

    def rotor_fault(self) -> tuple[str, str] | None:
        ticks = max(self._rotor_ticks)
        if ticks < _ROTOR_TICKS:
            return None
        return "rotor_stuck", f"rotor {self._rotor_ticks.index(ticks) + 1} is far off its speed"

    def failsafe(self) -> tuple[str, str] | None:
        """Why the robot must land now."""
        estimator, now = self._estimator, self._now
        if self._gap > _LONGEST_GAP or self._missed > _MISSED_TICKS:
            return "deadline_missed", "the control loop is running late"
        if now - estimator.imu_time > _IMU_GAP:
            return "imu_lost", f"no usable IMU sample for {_IMU_GAP} s"
        if now - estimator.mocap_time > _MOCAP_GAP:
            return "mocap_lost", f"no usable pose for {_MOCAP_GAP} s"
        if now - min(estimator.servo_time, estimator.rpm_time) > _TELEMETRY_GAP:
            return "telemetry_lost", f"no servo angles or rotor speeds for {_TELEMETRY_GAP} s"
        if now - self._volts_time > _BATTERY_GAP:
            return "telemetry_lost", f"no battery voltage for {_BATTERY_GAP} s"
        if self._low_ticks >= _LOW_BATTERY_TICKS:
            return "battery_low", f"the battery is down to {self._volts:.1f} V"
        if self.stuck_servos and sum(ticks > _SERVO_TICKS // 5 for ticks in self._servo_ticks) >= 3:
            return "commands_lost", "the servos do not answer: commands are not arriving"
        if self.stuck_servos:
            return "servo_stuck", f"servo {self.stuck_servos[0] + 1} does not follow its command"
        if self._wild():
            return "lost_control", "the robot moves far faster than its bounds allow"
        return self.rotor_fault() or self._volume_fault()

    def _wild(self) -> bool:
        state, limits = self._estimator.state, self._limits
        fast = hypot(*state.velocity) > 2 * limits.velocity + 2
        return fast or hypot(*state.rate) > 2 * limits.rate

    def hopeless(self, ground: float) -> str | None:
        """Why the rotors must stop although the robot has not landed. Call it once a tick."""
        seen, cause, patience = self._estimator.seen, None, 0.0
        if seen and self._now - seen.time < _MOCAP_GAP:
            # A jumped pose or a diverged estimate alone must not drop the robot.
            places = (seen.position, self._estimator.state.position)
            if seen.position[2] < ground + _LYING and tilt(seen.orientation) > 1.0:
                cause, patience = "the robot lies on the floor", 0.2
            elif min(map(self._volume.distance, places)) > _ESCAPED:
                cause, patience = f"the robot is over {_ESCAPED} m outside the flight volume", 0.1
        if cause is None and self._wild():
            cause, patience = "the robot does not slow down", 1.0
        self._doomed = self._doomed + TICK if cause else 0.0
        return cause if self._doomed >= patience else None

    def _volume_fault(self) -> tuple[str, str] | None:
        x, y, z = place = self._estimator.state.position
        if self._volume.distance(place) <= 0:
            return None
        return "outside_volume", f"({x:.2f}, {y:.2f}, {z:.2f}) is outside the flight volume"

    @property
    def blind(self) -> bool:
        return self._now - self._estimator.mocap_time > _MOCAP_GAP
