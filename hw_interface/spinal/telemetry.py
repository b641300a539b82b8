"""The board's messages as the controller's Sensors, and what they say of the robot's health."""

from collections import deque
from dataclasses import replace
from math import copysign, degrees, inf, isfinite, pi

from controller.types.signals import ImuSample, MocapSample, OdometrySample, Quad, Sensors
from hw_interface.link import LinkError
from hw_interface.spinal.board import Message
from hw_interface.spinal.protocol.messages import Battery, Escs, Imu, Servos
from hw_interface.spinal.site import Site

ESC_SPREAD_VOLTS = 1.0  # all four share one battery
# The board wraps its first reading into one turn. With ±225° of travel, a reading beyond this may
# be a turn off, and the way to zero would then tear the cables.
UNAMBIGUOUS_DEG = 135
_CLOCK_DRIFT = 1e-4  # seconds a sample by which the board's clock may fall behind unnoticed
_LATE = 0.005
_LATE_SECONDS = 0.018  # an adapter may deliver the samples of 16 ms at once
_VOLTAGE_REPORTS = 10  # 1.1 s of them; the board scales thrust by a voltage up to 0.5 s old
_LARGE_ERROR = 0.1  # rad from its target, and the least that a healthy servo then turns in
_LARGE_ERROR_SECONDS = 0.2


def servo_angles(message: Servos, site: Site) -> Quad | None:
    """None unless all four are there: one servo missing at boot shifts the later ones."""
    servos = message.servos
    if [servo.number for servo in servos] != [0, 1, 2, 3] or not all(map(any, servos)):
        return None
    a, b, c, d = (site.servo_angle(servo.number, servo.tick) for servo in servos)
    return (a, b, c, d)


def servo_error(message: Servos) -> str | None:
    for number, _, celsius, _, error in message.servos:
        if error:
            return f"servo {number + 1} reports hardware error {error:#04x} at {celsius} °C"
    return None


class LimpServos:
    """Finds the servos that may have restarted, and whose torque may safely be switched on."""

    def __init__(self) -> None:
        self._angles: Quad | None = None
        self._large_errors: dict[int, tuple[float, float]] = {}  # since when, and the angle then
        self._keep_torque_off: set[int] = set()

    def find(self, now: float, message: Servos, angles: Quad, targets: Quad) -> list[int]:
        """Those that stay far from their targets; each at most once in `_LARGE_ERROR_SECONDS`."""
        found = []
        readings = zip(message.servos, angles, self._angles or angles, targets, strict=True)
        for (number, *_, error), angle, before, target in readings:
            # A servo that restarts beyond ±180° wraps its reading into one turn. With torque it
            # would wind its cables by another. So it is left off once its reading has jumped, and
            # wherever that may be about to happen.
            if error or abs(angle - before) > pi:
                self._keep_torque_off.add(number)
            unsafe = number in self._keep_torque_off or abs(degrees(angle)) > UNAMBIGUOUS_DEG
            if unsafe or abs(target - angle) < _LARGE_ERROR:
                self._large_errors.pop(number, None)
                continue
            since, start = self._large_errors.setdefault(number, (now, angle))
            if now - since >= _LARGE_ERROR_SECONDS:
                self._large_errors[number] = (now, angle)
                if (angle - start) * copysign(1.0, target - angle) < _LARGE_ERROR:
                    found.append(number)
        self._angles = angles
        return found


class Telemetry:
    """Gathers one tick. Arrival times are on the host's clock; Sensors count from `epoch`."""

    def __init__(self, site: Site, epoch: float) -> None:
        self._site = site
        self._epoch = epoch
        self._offset = self._late_since = self._min_delay = inf
        self._stamp_ns = 0
        self._imu_time = -inf
        self._imu: list[ImuSample] = []
        self._mocap: list[MocapSample] = []
        self._odometry: list[OdometrySample] = []
        self._servo: Quad | None = None
        self._rpm: Quad | None = None
        self._volts: float | None = None
        self.imu_arrival = -inf
        self.board_volts = 0.0  # the latest
        self.recent_volts = deque([0.0], _VOLTAGE_REPORTS)
        self.pose: MocapSample | None = None  # the latest
        self.odometry: OdometrySample | None = None  # likewise
        self.servos: Servos | None = None
        self.escs: Escs | None = None
        self._escs_answered = [False] * 4

    def add(self, message: Message, arrival: float) -> None:
        match message:
            case Imu() if isfinite(sum(message.acc) + sum(message.gyro)):
                self._add_imu(message, arrival)
            case Servos():
                self.servos = message
                self._servo = servo_angles(message, self._site) or self._servo
            case Escs():
                self.escs = message
                for number, esc in enumerate(message.escs):
                    self._escs_answered[number] |= not esc.crc_error
                if not any(esc.crc_error for esc in message.escs):
                    a, b, c, d = (float(esc.rpm) for esc in message.escs)
                    self._rpm = (a, b, c, d)
            case Battery() if isfinite(message.volts):
                self._volts = self.board_volts = message.volts
                self.recent_volts.append(message.volts)

    def add_pose(self, sample: MocapSample) -> None:
        self.pose = MocapSample(sample.time - self._epoch, sample.position, sample.orientation)
        self._mocap.append(self.pose)

    def add_odometry(self, sample: OdometrySample) -> None:
        self.odometry = replace(sample, time=sample.time - self._epoch)
        self._odometry.append(self.odometry)

    def _add_imu(self, message: Imu, arrival: float) -> None:
        # Samples arrive in bursts, while stamps are even but step with each time reply. So
        # the stamp is moved to our clock by the shortest recent delay.
        delay = arrival - self._epoch - message.stamp_ns * 1e-9
        stepped = message.stamp_ns <= self._stamp_ns or delay - self._offset > 1.0
        self._offset = delay if stepped else min(delay, self._offset + _CLOCK_DRIFT)
        # A backlog drains. If no sample has been on time for a while, the board's clock lost time.
        self._min_delay = min(self._min_delay, delay)
        if delay - self._offset < _LATE:
            self._late_since = self._min_delay = inf
        elif arrival - self._late_since > _LATE_SECONDS:
            self._offset = self._min_delay
            self._late_since = self._min_delay = inf
        else:
            self._late_since = min(self._late_since, arrival)
        self._stamp_ns = message.stamp_ns
        self._imu_time = max(self._imu_time, message.stamp_ns * 1e-9 + self._offset)
        self._imu.append(ImuSample(self._imu_time, message.acc, message.gyro))
        self.imu_arrival = arrival

    def take(self, now: float) -> Sensors:
        imu, mocap = tuple(self._imu), tuple(self._mocap)
        readings = self._servo, self._rpm, self._volts
        sensors = Sensors(now - self._epoch, imu, mocap, *readings, tuple(self._odometry))
        self._imu, self._mocap, self._odometry = [], [], []
        self._servo = self._rpm = self._volts = None
        return sensors

    def refusal(self) -> LinkError | None:
        """A reason not to arm that Sensors cannot show the supervisor, if there is one."""
        if self.imu_arrival == -inf:
            return LinkError("the board sends no IMU data", "no_imu")
        if self.servos is None or not (angles := servo_angles(self.servos, self._site)):
            count = sum(map(any, self.servos.servos)) if self.servos else 0
            return LinkError(
                f"the board reports {count} servos, not servos 1 to 4: check their cables and "
                "power, then restart the board",
                "no_servos",
            )
        if error := servo_error(self.servos):
            return LinkError(f"{error}: find the cause, then switch it off and on", "servo_error")
        for number, angle in enumerate(map(degrees, angles)):
            if abs(angle) > UNAMBIGUOUS_DEG:
                return LinkError(
                    f"servo {number + 1} reads {angle:.0f}°, which may be a whole turn off: "
                    "switch off, turn it upright the way that unwinds its cables, and switch on",
                    "servo_turned",
                )
        if self.escs is None:
            return LinkError("the board sends no ESC telemetry", "no_rotors")
        volts = [esc.centivolts / 100 for esc in self.escs.escs]
        for number, reading in enumerate(volts):
            if not self._escs_answered[number]:
                return LinkError(f"ESC {number + 1} sends only corrupt telemetry", "no_rotors")
            if not reading or max(volts) - reading > ESC_SPREAD_VOLTS:
                return LinkError(
                    f"ESC {number + 1} reads {reading:.1f} V and the highest {max(volts):.1f} V: "
                    "the board would over-drive every motor; check its telemetry wire",
                    "esc_voltage",
                )
        return None
