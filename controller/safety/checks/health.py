"""Judges from the sensors whether the robot is fit to take off, and to go on flying."""

from math import hypot, inf, isfinite

from controller.estimation.actuators import FRESH
from controller.estimation.estimator import Estimator
from controller.safety.checks.battery import Battery
from controller.safety.checks.rotors import Rotors
from controller.safety.checks.servos import Servos
from controller.types.robot import Robot, Volume
from controller.types.rotation import ZERO, add, tilt
from controller.types.signals import TICK, Sensors
from controller.types.tuning import Limits

Fault = tuple[str, str]  # the ending's name, and a sentence

# Seconds without a good reading.
_MOCAP_GAP = 0.5
_IMU_GAP = 0.1
_TELEMETRY_GAP = 0.5
_BATTERY_GAP = 2.0

_LOAD_SAG = 0.8  # V: the lab's allowance for a pack under load
_LONGEST_GAP = 0.1  # s between two ticks
_MISSED_TICKS = 10.0  # within about a second
_SMOOTHING = 0.3  # s: vibration is no motion


class Health:
    def __init__(self, robot: Robot, limits: Limits, volume: Volume, estimator: Estimator) -> None:
        self._limits, self._volume, self._estimator = limits, volume, estimator
        self._motion, self._actuators = estimator.motion, estimator.actuators
        self.battery = Battery(robot, min(limits.thrust, robot.max_thrust))
        self.rotors, self.servos = Rotors(robot, estimator), Servos(robot, estimator)
        self._verdicts: tuple[list[int], ...] = [], [], []
        self._now = -inf
        self._gap = self._missed = 0.0
        self._velocity = self._rate = ZERO  # smoothed, on the ground

    def update(self, sensors: Sensors, airborne: bool) -> None:
        self._gap, self._now = sensors.time - self._now, sensors.time
        late = round(self._gap / TICK) - 1 if isfinite(self._gap) else 0
        self._missed = self._missed * (1 - TICK) + min(max(late, 0), 2 * _MISSED_TICKS)
        actuators, rotors, servos = self._actuators, self.rotors, self.servos
        if not airborne:
            state, share = self._estimator.state, TICK / _SMOOTHING
            self._velocity = add(self._velocity, add(state.velocity, self._velocity, -1.0), share)
            self._rate = add(self._rate, add(state.rate, self._rate, -1.0), share)

        rotors.update(airborne)
        servos.update(airborne and self._now - actuators.servo_time < _IMU_GAP and not self.numb)
        stale = rotors.stale or self._now - actuators.rpm_time > _IMU_GAP
        self.battery.gauge(actuators.thrust_ahead.tolist(), airborne)
        self.battery.update(sensors, not airborne or max(actuators.rpm_silence) < FRESH, stale)
        verdicts = servos.stuck, servos.frozen + servos.wiggled, rotors.dead
        if verdicts != self._verdicts:
            if rotors.dead != actuators.dead:
                self._estimator.forget_external()
            self._verdicts = verdicts
            actuators.believe(*verdicts)

    @property
    def blind(self) -> bool:
        return self._now - self._motion.mocap_time > _MOCAP_GAP

    @property
    def numb(self) -> bool:
        return self._now - self._motion.imu_time > _IMU_GAP

    @property
    def sensors_agree(self) -> bool:
        """The filter takes a pose only where the IMU has led it to expect one."""
        return self._now - min(self._motion.imu_time, self._motion.mocap_time) <= _IMU_GAP

    @property
    def wild(self) -> bool:
        state, limits = self._estimator.state, self._limits
        fast = hypot(*state.velocity) > 2 * limits.velocity + 2
        return fast or hypot(*state.rate) > 2 * limits.rate

    def refusal(self, armed: bool = False) -> Fault | None:
        """Why the robot must not arm or, once `armed`, take off."""
        now, battery = self._now, self.battery
        if self.numb:
            return "no_imu", "the IMU sends nothing usable"
        if not self.sensors_agree:
            return "no_mocap", "motion capture sends no steady pose"
        if now - self._actuators.servo_time > _TELEMETRY_GAP:
            return "no_servos", "the servos report no angles"
        if now - self._actuators.rpm_time > _TELEMETRY_GAP:
            return "no_rotors", "the ESCs report no speeds"
        if now - battery.time > _BATTERY_GAP:
            return "no_battery", "no battery voltage is reported"
        if battery.volts < (least := battery.empty + (0.0 if armed else _LOAD_SAG)):
            return (
                "battery_low",
                f"the battery has {battery.volts:.1f} V; take-off needs {least:.1f}",
            )
        if self._missed > (_MISSED_TICKS if armed else _MISSED_TICKS / 2):
            return "deadline_missed", "the control loop is running late"
        if tilt(self._estimator.state.orientation) > 0.17:
            return "not_level", "motion capture sees the robot tilted by over 10°"
        if not armed and (hypot(*self._velocity) > 0.05 or hypot(*self._rate) > 0.1):
            return "not_at_rest", "the robot moves, or its IMU and motion capture disagree"
        return self._volume_fault()

    def failsafe(self) -> Fault | None:
        """Why the robot must land now."""
        actuators, battery, now = self._actuators, self.battery, self._now
        if self._gap > _LONGEST_GAP or self._missed > _MISSED_TICKS:
            return "deadline_missed", "the control loop is running late"
        if self.numb:
            return "imu_lost", f"no usable IMU sample for {_IMU_GAP} s"
        if self.blind:
            return "mocap_lost", f"no usable pose for {_MOCAP_GAP} s"
        if now - min(actuators.servo_time, actuators.rpm_time) > _TELEMETRY_GAP:
            return "telemetry_lost", f"no servo angles or rotor speeds for {_TELEMETRY_GAP} s"
        if now - battery.time > _BATTERY_GAP:
            return "telemetry_lost", f"no battery voltage for {_BATTERY_GAP} s"
        if fault := self.servos.fault():
            return fault
        # Speeds that stand still while the servos do too may only mean that no command arrives.
        if battery.garbage or (self.rotors.stale and min(actuators.servo_silence) < FRESH):
            return "telemetry_lost", "the ESCs' readings are stale, or garbage"
        if battery.low:
            return "battery_low", f"the battery is down to {battery.volts:.1f} V"
        if self.wild:
            return "lost_control", "the robot moves far faster than its bounds allow"
        return self.rotors.fault() or self._volume_fault()

    def _volume_fault(self) -> Fault | None:
        x, y, z = place = self._estimator.state.position
        if self._volume.distance(place) <= 0:
            return None
        return "outside_volume", f"({x:.2f}, {y:.2f}, {z:.2f}) is outside the flight volume"
