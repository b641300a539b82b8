"""The emulated robot: firmware on a pseudo-terminal and Motive on loopback, before any Link."""

import os
import socket
import tty
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from controller.types.rotation import IDENTITY, ZERO, conjugate, rotate, to_rpy
from controller.types.signals import IMU_PERIOD, Command, ImuSample, Sensors
from hw_interface.clock import Clock
from hw_interface.esc import RPM_STEP, EscReading
from hw_interface.link import Link
from hw_interface.mocap.config import Mocap
from hw_interface.spinal import odometry_port
from hw_interface.spinal.emulator.firmware import Firmware
from hw_interface.spinal.emulator.motive import LOOPBACK, Motive
from hw_interface.spinal.motors import MotorTable
from hw_interface.spinal.protocol.endpoints import Receive
from hw_interface.spinal.protocol.messages import Battery, Esc, Escs, Imu, Pwms, Servo, Servos
from hw_interface.spinal.site import Site
from hw_interface.wiring import SOUND, EscReader

_PERIODS_MS = {Receive.SERVOS: 10, Receive.ESCS: 12, Receive.PWMS: 100, Receive.BATTERY: 110}
_STEP_MS = round(IMU_PERIOD * 1000)
_CATCH_UP_SECONDS = 0.1
_MOTORS = MotorTable()  # the motors are the lab's, whatever the host says of them


def _as_message(reading: EscReading) -> Esc:
    rpm = int(round(max(reading.rpm, 0.0) / RPM_STEP) * RPM_STEP)
    return Esc(reading.celsius, round(reading.volts * 100), 0, 0, rpm, int(reading.corrupt))


def _free_port() -> int:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])


def _as_natnet(mocap: Mocap) -> Mocap:
    """The emulator stands in for any system by NatNet, with the site's markers and latencies."""
    local = replace(mocap, server=LOOPBACK, multicast_group=None, interface=None)
    if mocap.system == "natnet":
        return local
    return replace(local, system="natnet", port=None, rigid_body=Mocap.rigid_body)


class Emulator:
    """`site` gives this robot's servo zeros and markers; `.site` is what a host needs to fly it.

    Where `robot` has a `wiring`, the board has its faults, and where it has `limp_servos`, it
    is told which have no torque. `motors` is how the robot's really answer a duty, whatever table
    the host sends. If it `has_odometry`, that goes to the `odometry_port` of `.site`, which
    names no motion capture unless it `has_mocap`.
    """

    def __init__(
        self,
        robot: Link,
        site: Site,
        mocap_port: int = 0,
        seed: int = 0,
        motors: MotorTable = _MOTORS,
    ) -> None:
        self.robot, self._motors = robot, motors
        self.firmware = Firmware(seed)
        mocap = _as_natnet(site.mocap)
        self.motive = Motive(mocap, mocap_port)
        # The far end stays open here too, or this end would fail between one host and the next.
        self._board_end, self._host_end = os.openpty()
        tty.setraw(self._host_end)
        os.set_blocking(self._board_end, False)
        self.port = os.ttyname(self._host_end)
        self._sender = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        listener = _free_port() if getattr(robot, "has_odometry", False) else None
        mocap = replace(mocap, command_port=self.motive.port)
        if not getattr(robot, "has_mocap", True):
            mocap = replace(mocap, system="none")
        self.site = replace(site, port=self.port, mocap=mocap, odometry_port=listener)
        self.steps = 0
        self._skipped = 0.0  # s that were not emulated, but passed on Motive's clock
        self._plugged = True
        self._armed = False
        self._sensors = Sensors(0.0)
        self._orientation = IDENTITY
        self._angles: Sequence[float] = (0.0,) * 4
        self._rpm: Sequence[float] = (0.0,) * 4
        self._volts = 0.0
        self._seed, self._wiring = seed, SOUND
        self._escs = EscReader(self._rpm, self._volts, seed)

    def unplug(self) -> None:
        if self._plugged:
            self._plugged = False
            os.close(self._board_end)
            os.close(self._host_end)

    def close(self) -> None:
        self.unplug()
        self.motive.socket.close()
        self._sender.close()

    def run(self, until: Callable[[], bool]) -> None:
        """In real time. It catches up after a short stall, and skips the rest of a long one."""
        clock = Clock()
        due = clock.now()
        while not until():
            lost = max(clock.now() - due - _CATCH_UP_SECONDS, 0.0)
            self.firmware.skip(lost)
            self._skipped += lost
            due += IMU_PERIOD + lost
            while clock.wait([self._board_end], due) and clock.now() < due:
                self.serve()
            self.step()

    def serve(self) -> None:
        """Take in what the host has sent, and answer."""
        firmware = self.firmware
        self.motive.serve(firmware.now + self._skipped)
        if self._plugged:
            with suppress(BlockingIOError):
                while True:
                    firmware.receive(os.read(self._board_end, 4096))
            with suppress(BlockingIOError):  # nobody reads: as on a wire, the bytes are lost
                os.write(self._board_end, firmware.output)
        firmware.output.clear()

    def step(self) -> None:
        """Half a tick, which ends with an IMU sample."""
        self.serve()
        self.steps += 1
        firmware = self.firmware
        roll, pitch, _ = to_rpy(self._orientation)
        firmware.advance(self.steps * IMU_PERIOD, max(abs(roll), abs(pitch)))
        if self.steps % 2:
            self._fly_one_tick()
            samples = self._sensors.imu[:-1]
        else:
            samples = self._sensors.imu[-1:]
            for pose in self._sensors.mocap or (None,):
                age = self._sensors.time - pose.time if pose else 0.0
                self.motive.stream(pose, firmware.now + self._skipped, age)
                self._orientation = pose.orientation if pose else self._orientation
            self._send_odometry()
        for endpoint, period in _PERIODS_MS.items():
            if self.steps * _STEP_MS % period < _STEP_MS:
                firmware.publish(endpoint, self.measure(endpoint))
        for sample in samples:
            firmware.publish(Receive.IMU, self.measure_imu(sample))
        self.serve()

    def _send_odometry(self) -> None:
        for sample in self._sensors.odometry if self.site.odometry_port else ():
            self._orientation = sample.orientation
            data = odometry_port.encode(sample, max(self._sensors.time - sample.time, 0.0))
            self._sender.sendto(data, (LOOPBACK, self.site.odometry_port))

    def measure(self, endpoint: Receive) -> Servos | Escs | Pwms | Battery:
        stamp = self.firmware.stamp_ns
        if endpoint is Receive.SERVOS:
            ticks = (self.site.servo_tick(i, angle, 20.0) for i, angle in enumerate(self._angles))
            return Servos(stamp, tuple(Servo(i, tick, 35, 0, 0) for i, tick in enumerate(ticks)))
        if endpoint is Receive.ESCS:
            self._escs.poll(self._rpm, self._volts, self._wiring)
            return Escs(stamp, tuple(map(_as_message, self._escs.readings)))
        if endpoint is Receive.PWMS:
            duties = self.firmware.duties(self._escs.scaling_volts)[: self.firmware.motors]
            return Pwms(tuple(int(duty * 2000) for duty in duties))
        return Battery(self._escs.volts)

    def _fly_one_tick(self) -> None:
        firmware = self.firmware
        if firmware.armed != self._armed:
            self._armed = firmware.armed
            self.robot.arm() if self._armed else self.robot.disarm()
        duties = firmware.duties(self._escs.scaling_volts)
        f1, f2, f3, f4 = (self._motors.thrust(duty, max(self._volts, 1.0)) for duty in duties)
        a1, a2, a3, a4 = (
            self.site.servo_angle(i, tick) if i in firmware.servo_torque else 0.0
            for i, tick in enumerate(firmware.servo_ticks)
        )
        if hasattr(self.robot, "limp_servos"):
            self.robot.limp_servos = frozenset(firmware.limp_servos)
        self._sensors = sensors = self.robot.exchange(Command((f1, f2, f3, f4), (a1, a2, a3, a4)))
        self._wiring = getattr(self.robot, "wiring", SOUND)
        firmware.limp_servos |= self._wiring.restarting_servos
        self._angles = self._wiring.servo_angles(sensors.servo or self._angles, self._angles)
        self._rpm = sensors.rpm or self._rpm
        if sensors.volts is not None:
            self._volts = sensors.volts
            if not self._escs.volts:  # the board's filter starts from its first reading
                self._escs = EscReader(self._rpm, sensors.volts, self._seed)

    def measure_imu(self, sample: ImuSample) -> Imu:
        up = rotate(conjugate(self._orientation), (0.0, 0.0, 9.8))
        return Imu(self.firmware.stamp_ns, sample.acc, sample.gyro, ZERO, up)
