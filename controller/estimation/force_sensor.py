"""Reads a force-torque sensor behind the tool, for as long as the IMU bears it out."""

from math import hypot, isfinite

from controller.estimation.estimate import SensedContact
from controller.native.kernel import Kernel
from controller.types.layout import FORCE, TORQUE
from controller.types.robot import ForceSensorMount
from controller.types.signals import TICK, ForceTorqueSample
from controller.types.thresholds import Thresholds

_TARE_S = 1.0
_SMOOTHING_S = 0.3


class ForceSensor:
    """Once it has been given up, the estimate of the wrench serves in its place."""

    def __init__(self, kernel: Kernel, mount: ForceSensorMount, limits: Thresholds) -> None:
        kernel.set(force_origin=mount.position, load_mass=mount.mass, load_centre=mount.centre)
        self._reading, self._tare = kernel["force_reading"], kernel["tare_gain"]
        self._run, self._get = (
            kernel.function("read_force_sensor"),
            kernel.reader(*SensedContact._fields),
        )
        self._limits = limits
        self._last: ForceTorqueSample | None = None
        self._tared = 0  # ticks
        self._silent_s = self._force = self._torque = 0.0
        self._fault: str | None = None
        self._told = False

    def news(self) -> str | None:
        """Once, why it has been given up."""
        told, self._told = self._told, self._fault is not None
        return None if told else self._fault

    def update(self, sample: ForceTorqueSample | None, tare: bool) -> SensedContact | None:
        """With `tare`, nothing touches the tool."""
        if sample and sample != self._last and isfinite(sum(sample.force) + sum(sample.torque)):
            self._reading[:], self._last, self._silent_s = sample.force + sample.torque, sample, 0.0
        elif not self._tared:
            return None
        else:
            self._silent_s += TICK
        if self._fault or not (tare or self._tared):
            return None
        self._tared += tare
        self._tare[...] = tare * max(1 / self._tared, TICK / _TARE_S)
        self._run()
        contact = SensedContact(*self._get())
        if tare:
            return None
        self._check(contact)
        return None if self._fault else contact

    def _check(self, contact: SensedContact) -> None:
        limits, gain = self._limits, TICK / _SMOOTHING_S
        self._force += gain * (hypot(*contact.unsensed[FORCE]) - self._force)
        self._torque += gain * (hypot(*contact.unsensed[TORQUE]) - self._torque)
        if self._silent_s > limits.force_gap_s:
            self._fault = "it gives no new readings"
        elif not (self._force < limits.unsensed_force and self._torque < limits.unsensed_torque):
            self._fault = (
                f"the IMU feels {self._force:.1f} N and {self._torque:.1f} N·m that it does not"
            )
