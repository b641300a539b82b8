"""What the firmware does with the host's frames, as read from its source. Bytes in, bytes out."""

import random
from collections import Counter
from collections.abc import Callable
from math import inf, isfinite
from typing import Protocol

from hw_interface.spinal.motors import STOPPED, MotorTable
from hw_interface.spinal.protocol import endpoints, framing
from hw_interface.spinal.protocol.endpoints import (
    SERVICE_REQUEST,
    SUBSCRIBER,
    Endpoint,
    Receive,
    Send,
)
from hw_interface.spinal.protocol.messages import (
    Config,
    Log,
    ModeReply,
    Reader,
    ServoTargets,
    ServoTorque,
    Thrusts,
    TopicInfo,
    UavInfo,
    pack_time,
)
from hw_interface.spinal.site import CENTRE_TICK

FRAME_SECONDS = 0.02
COMMAND_SECONDS = 0.5
CONNECTION_SECONDS = 11.0
TIME_REQUEST_SECONDS = 2.5
FORCE_LANDING_RATE = 2.5  # N/s
SERVO_TICKS = range(-512, 4609)


# fmt: off
class Forbidden(Endpoint):
    """Announced so that a host that uses one is caught."""

    PWM_TEST = SUBSCRIBER, "pwm_test", "std_msgs/Float32", "73fcbf46b49191e672908e50842a83d4"
    ADC_SCALE = SUBSCRIBER, "set_adc_scale", "std_msgs/Float32", "73fcbf46b49191e672908e50842a83d4"
    GIMBAL_DOF = SUBSCRIBER, "gimbal_dof", "std_msgs/UInt8", "7c8164229e7d2c17eb95e9231617fdee"
    ATTITUDE_CONTROL = (SERVICE_REQUEST, "set_attitude_control", "std_srvs/SetBool",
                        "8b94c1b53db61fb6aed406028ad6332a")
# fmt: on


class Packable(Protocol):
    def pack(self) -> bytes: ...


class Firmware:
    """`now` is in seconds since boot. The ids are shuffled by `seed`, as they shift between builds.

    `host_faults` counts each way in which the host has broken the protocol.
    """

    def __init__(self, seed: int = 0) -> None:
        shuffle = random.Random(seed)
        inputs, outputs = shuffle.sample(range(100, 150), 50), shuffle.sample(range(150, 200), 50)
        self.ids: dict[Endpoint, int] = {
            **dict(zip((*Send, *Forbidden), inputs, strict=False)),
            **dict(zip(Receive, outputs, strict=False)),
        }
        self.host_faults: Counter[str] = Counter()
        self.output = bytearray()
        self.now = 0.0
        self.connected = self.armed = self.force_landing = False
        self.tilt_limit = 3.5
        self.motors = 0
        self.table: MotorTable | None = None
        self.thrusts: tuple[float, ...] = (0.0,) * 4
        self.servo_ticks = [CENTRE_TICK] * 4
        self.servo_torque: set[int] = set()  # the servos that the board believes to be on
        self.limp_servos: set[int] = set()  # those that have lost their torque since
        self._parser = framing.Parser(limit=2**16)
        self._frame_began = inf
        self._commanded = inf
        self._synced = self._time_requested = 0.0
        self._time_wanted = 0
        self._clock_offset_ns = 0
        self._handlers: dict[Endpoint, Callable[[bytes], None]] = {
            Send.UAV_INFO: self._set_uav,
            Send.CONFIG: self._configure,
            Send.THRUSTS: self._set_thrusts,
            Send.MOTOR_TABLE: self._set_table,
            Send.MODE: self._set_mode,
            Send.SERVO_TARGETS: self._set_servos,
            Send.SERVO_TORQUE: self._set_torque,
        }

    @property
    def stamp_ns(self) -> int:
        return self._clock_offset_ns + round(self.now * 1000) * 10**6

    def skip(self, seconds: float) -> None:
        """Time that was not emulated still passes on the stamps, as a real clock loses none."""
        self._clock_offset_ns += round(seconds * 1000) * 10**6

    def publish(self, endpoint: Receive, message: Packable) -> None:
        if self.connected and endpoint in self.ids:
            self.output += framing.encode(self.ids[endpoint], message.pack())

    def duties(self, volts: float) -> list[float]:
        if self.armed and self.table and self.table.rows and volts > 0:
            return self.table.duties(self.thrusts, volts)
        return [STOPPED] * 4

    def advance(self, now: float, tilt: float = 0.0) -> None:
        """Run the timers. `tilt` is the larger of the estimated roll and pitch."""
        elapsed, self.now = now - self.now, now
        if now - self._frame_began > FRAME_SECONDS:
            self.host_faults["a frame was not finished within 20 ms"] += 1
            self._parser, self._frame_began = framing.Parser(limit=2**16), inf
        if now - self._synced > CONNECTION_SECONDS:
            self.connected = False
        if self.connected and now - self._time_requested >= TIME_REQUEST_SECONDS:
            self._request_time()
        if self.force_landing and self.table:
            mean, floor = sum(self.thrusts) / 4, self.table.force_landing_thrust
            if mean > floor:
                share = max(mean - FORCE_LANDING_RATE * elapsed, floor) / mean
                self.thrusts = tuple(thrust * share for thrust in self.thrusts)
        elif self.armed and now - self._commanded > COMMAND_SECONDS:
            self.host_faults["no thrust command for 500 ms while armed"] += 1
            self._failsafe("cannot connect with ROS")
        elif self.armed and tilt > self.tilt_limit:
            self._failsafe("the tilt is too large")

    def receive(self, data: bytes) -> None:
        parser = self._parser
        skipped = parser.skipped_bytes
        frames = parser.feed(data)
        if parser.skipped_bytes > skipped:
            self.host_faults["stray bytes or a wrong checksum"] += 1
        if frames or not parser.pending:
            self._frame_began = inf
        if parser.pending:
            self._frame_began = min(self._frame_began, self.now)
        for topic, payload in frames:
            endpoint = next((e for e, number in self.ids.items() if number == topic), None)
            try:
                if len(payload) > framing.BOARD_INPUT_LIMIT:
                    raise ValueError("a payload of over 512 bytes")
                if endpoint in self._handlers:
                    self._handlers[endpoint](payload)
                elif isinstance(endpoint, Forbidden):
                    raise ValueError("a flight host must never send this")
                else:
                    self._reserved(topic, payload)
            except ValueError as error:
                self.host_faults[f"{endpoint.topic if endpoint else f'id {topic}'}: {error}"] += 1

    def _reserved(self, topic: int, payload: bytes) -> None:
        if topic == endpoints.REQUEST_TOPICS:
            self.connected, self._synced = True, self.now
            self._request_time()
            for endpoint, number in self.ids.items():
                size = framing.BOARD_INPUT_LIMIT if number < 150 else framing.BOARD_OUTPUT_LIMIT
                info = TopicInfo(number, endpoint.topic, endpoint.type, endpoint.md5, size)
                self.output += framing.encode(endpoint.kind, info.pack())
        elif topic == endpoints.TIME:
            with Reader(payload) as reader:
                given = reader.nanoseconds()
            self._clock_offset_ns = given - round(self._time_requested * 1000) * 10**6
            self._synced = self.now
            if not self._time_wanted:
                raise ValueError("a time that was not asked for")
            self._time_wanted -= 1
        elif topic == endpoints.STOP:
            self.connected = False
        else:
            raise ValueError("not an id that the board has announced as an input")

    def _request_time(self) -> None:
        self._time_requested = self.now
        self._time_wanted += 1
        self.output += framing.encode(endpoints.TIME, pack_time(0))

    def _log(self, level: int, text: str) -> None:
        self.output += framing.encode(endpoints.LOG, Log(level, text).pack())

    def _failsafe(self, cause: str) -> None:
        self.force_landing = True
        self._log(3, f"failsafe: {cause}")
        self.publish(Receive.ACK, Config.FORCE_LANDING)

    def _set_uav(self, payload: bytes) -> None:
        info = UavInfo.unpack(payload)
        if self.motors in (0, info.motors):
            self.motors = info.motors
        else:
            self.motors = 0
            self._log(3, "the motor count has changed")
        if (info.motors, info.model) != (4, 0):
            raise ValueError("this robot has 4 motors and is model 0")

    def _set_table(self, payload: bytes) -> None:
        table = MotorTable.unpack(payload)
        if not isfinite(sum(sum(row.polynomial, row.max_thrust) for row in table.rows)):
            raise ValueError("a number that is not finite")
        table.check()
        self.table = table

    def _set_mode(self, payload: bytes) -> None:
        with Reader(payload) as reader:
            reader.take("??")
        self._log(2, "the control mode is set")
        self.publish(Receive.MODE, ModeReply())

    def _configure(self, payload: bytes) -> None:
        if payload in (b"\xa0", b"\xa1"):  # the integrator of the board's own controller
            return
        config = Config.unpack(payload)
        if config is Config.ARM:
            if not (self.motors and self.table):
                raise ValueError("arming before motor_info and uav_info")
            self.armed = True
        elif config is Config.DISARM:
            self.armed, self.thrusts, self._commanded = False, (0.0,) * 4, inf
        self.force_landing = config is Config.FORCE_LANDING
        self.publish(Receive.ACK, config)

    def _set_thrusts(self, payload: bytes) -> None:
        command = Thrusts.unpack(payload)
        if len(command.newtons) != 4:
            self._log(3, "the thrust count is not the motor count")
            raise ValueError(f"{len(command.newtons)} thrusts, not 4")
        if not isfinite(sum(command.newtons) + sum(command.angles)):
            raise ValueError("a number that is not finite")
        if not self.armed or self.force_landing:
            return
        if max(map(abs, command.angles[:2])) > self.tilt_limit:
            self._failsafe("the commanded tilt is too large")
        else:
            self.thrusts, self._commanded = command.newtons, self.now

    def _set_servos(self, payload: bytes) -> None:
        targets = ServoTargets.unpack(payload)
        if len(targets.numbers) != len(targets.ticks) or max(targets.numbers, default=0) > 3:
            raise ValueError("the indices do not fit the angles or the four servos")
        if not all(tick in SERVO_TICKS for tick in targets.ticks):
            raise ValueError("a target beyond the servo's travel")
        for number, tick in zip(targets.numbers, targets.ticks, strict=True):
            self.servo_ticks[number] = tick
            # The board checks only its own flag, so a target does not help a servo that restarted.
            if number not in self.servo_torque:
                self._write_torque(number, on=True)

    def _set_torque(self, payload: bytes) -> None:
        torque = ServoTorque.unpack(payload)
        if len(torque.numbers) != len(torque.on) or max(torque.numbers, default=0) > 3:
            raise ValueError("the indices do not fit the flags or the four servos")
        for number, on in zip(torque.numbers, torque.on, strict=True):
            self._write_torque(number, bool(on))

    def _write_torque(self, number: int, on: bool) -> None:
        if on:
            self.servo_torque.add(number)
            self.limp_servos.discard(number)
        else:
            self.servo_torque.discard(number)
            self.limp_servos.add(number)
